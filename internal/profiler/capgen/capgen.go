// Package capgen writes captures whose truth is known, for tests and benchmarks.
package capgen

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"io"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"cncd/internal/model"
)

// Station returns the address 02:00:00:00:00:n.
func Station(n byte) model.MAC { return model.MAC{2, 0, 0, 0, 0, n} }

// A Flow is one talker's frames.
type Flow struct {
	From, To model.MAC
	// A flow with no EtherType is UDP, to Port. One that Scans uses new ports
	// for every frame.
	VLAN, EtherType, Port uint16
	Scans                 bool
	// Each burst is late by up to Jitter, and puts the later ones off by up to Idle.
	Period, Jitter, Idle model.Duration
	Drift                model.Drift
	// Payloads run from Payload, which is at least 46, to Payload + Spread.
	Payload, Spread model.Bytes
	Frames          int
	// Loss and Doubling are probabilities for each frame.
	Loss, Doubling float64
}

// A Capture is flows, and how they are recorded.
type Capture struct {
	Flows  []Flow
	Length model.Duration
	Seed   uint64
	// NG picks pcapng, and Micro a pcap with times in microseconds.
	NG, Micro bool
	Snap      int
	// Step is added to the capture's clock half way through.
	Step model.Duration
}

// A talker is a flow under way.
type talker struct {
	Flow
	origin, next   model.Duration
	burst, inBurst int
	serial         uint32
}

// Write writes the capture.
func (c Capture) Write(w io.Writer) error {
	write, flush, err := c.open(w)
	if err != nil {
		return err
	}
	random := rand.New(rand.NewPCG(c.Seed, 0))
	upTo := func(most model.Duration) model.Duration { return model.Duration(random.Int64N(int64(most) + 1)) }
	var talkers []*talker
	for _, f := range c.Flows {
		origin := upTo(f.Period)
		talkers = append(talkers, &talker{Flow: f, origin: origin, next: origin})
	}
	buffer := make([]byte, 1<<14)
	for {
		t := slices.MinFunc(talkers, func(a, b *talker) int { return cmp.Compare(a.next, b.next) })
		if t.next >= c.Length && t.inBurst == 0 {
			return flush()
		}
		frame := t.frame(buffer, t.Payload+model.Bytes(random.IntN(int(t.Spread)+1)))
		at := 1_700_000_000*model.Second + t.next
		if t.next > c.Length/2 {
			at += c.Step
		}
		copies := 1
		if luck := random.Float64(); luck < t.Loss {
			copies = 0
		} else if luck < t.Loss+t.Doubling {
			copies = 2
		}
		kept := frame[:min(len(frame), cmp.Or(c.Snap, len(frame)))]
		for range copies {
			if err := write(gopacket.CaptureInfo{Timestamp: time.Unix(0, int64(at)), CaptureLength: len(kept), Length: len(frame)}, kept); err != nil {
				return err
			}
		}
		if t.inBurst++; t.inBurst < t.Frames {
			t.next += model.Gbps.Time(model.Bytes(len(frame) + 24))
			continue
		}
		t.burst, t.inBurst, t.origin = t.burst+1, 0, t.origin+upTo(t.Idle)
		t.next = t.origin + t.Drift.Observed(model.Duration(t.burst)*t.Period) + upTo(t.Jitter)
	}
}

func (c Capture) open(w io.Writer) (write func(gopacket.CaptureInfo, []byte) error, flush func() error, err error) {
	if c.NG {
		ng, err := pcapgo.NewNgWriter(w, layers.LinkTypeEthernet)
		return ng.WritePacket, ng.Flush, err
	}
	buffer := bufio.NewWriterSize(w, 1<<16)
	pcap := pcapgo.NewWriterNanos(buffer)
	if c.Micro {
		pcap = pcapgo.NewWriter(buffer)
	}
	return pcap.WritePacket, buffer.Flush, pcap.WriteFileHeader(65535, layers.LinkTypeEthernet)
}

func (t *talker) frame(buffer []byte, size model.Bytes) []byte {
	be := binary.BigEndian
	header := append(append(buffer[:0], t.To[:]...), t.From[:]...)
	if t.VLAN != 0 {
		header = be.AppendUint16(be.AppendUint16(header, 0x8100), t.VLAN)
	}
	header = be.AppendUint16(header, cmp.Or(t.EtherType, 0x0800))
	payload := buffer[len(header):][:size]
	clear(payload[:46])
	if t.serial++; t.EtherType == 0 {
		payload[0], payload[9] = 0x45, 17
		be.PutUint32(payload[20:], 5000<<16|uint32(t.Port))
		if t.Scans {
			be.PutUint32(payload[20:], t.serial<<1|1<<15)
		}
	}
	be.PutUint32(payload[28:], t.serial)
	return buffer[:len(header)+int(size)]
}
