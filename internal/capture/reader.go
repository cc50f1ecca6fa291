package capture

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"sync/atomic"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"cncd/internal/model"
)

// Format is a kind of file.
type Format string

// The formats.
const (
	Pcap       Format = "pcap"
	PcapNG     Format = "pcapng"
	Timestamps Format = "timestamps"
)

const (
	bufferSize = 1 << 16
	// longestPacket is libpcap's own limit.
	longestPacket = 1 << 18
	// latest, in the year 2223, leaves room to add offsets to any time.
	latest = 8_000_000_000 * model.Second
)

// A Reader reads a file of any Format, plain or compressed with gzip. It makes no
// allocation for a packet, except that pcapgo does for one of a pcapng that has
// options or a cooked header of version 2.
type Reader struct {
	format Format
	input  counter
	pcap   *pcapgo.Reader
	ng     *pcapgo.NgReader
	list   *list
	// payload is what was captured of the latest frame's.
	payload []byte

	packets, skipped int
	truncated        bool
}

// NewReader tells the format from the first bytes.
func NewReader(input io.Reader) (*Reader, error) { return newReader(input, true) }

// NewPacketReader is [NewReader] for those who need more than times.
func NewPacketReader(input io.Reader) (*Reader, error) { return newReader(input, false) }

func newReader(input io.Reader, takeList bool) (*Reader, error) {
	r := &Reader{input: counter{Reader: input}}
	buffer := bufio.NewReaderSize(&r.input, bufferSize)
	if magic, _ := buffer.Peek(2); bytes.Equal(magic, []byte{0x1f, 0x8b}) {
		plain, err := gzip.NewReader(buffer)
		if err != nil {
			return nil, fmt.Errorf("the gzip header is damaged: %w", err)
		}
		buffer = bufio.NewReaderSize(cutShort{plain, &r.truncated}, bufferSize)
	}
	magic, err := buffer.Peek(4)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	switch string(magic) {
	case "":
		return nil, errors.New("it is empty")
	case "\xa1\xb2\xc3\xd4", "\xd4\xc3\xb2\xa1", "\xa1\xb2\x3c\x4d", "\x4d\x3c\xb2\xa1":
		r.format = Pcap
		if r.pcap, err = pcapgo.NewReader(buffer); err == nil {
			r.pcap.SetSnaplen(longestPacket) // some writers understate theirs
		}
	case "\x0a\x0d\x0d\x0a":
		r.format = PcapNG
		r.ng, err = pcapgo.NewNgReader(buffer, pcapgo.NgReaderOptions{WantMixedLinkType: true})
	default:
		if !takeList {
			return nil, errors.New("it is neither a pcap nor a pcapng file")
		}
		r.format = Timestamps
		if r.list, err = newList(buffer, &r.truncated); err != nil {
			return nil, err
		}
	}
	if err != nil {
		return nil, fmt.Errorf("the %s header is damaged: %w", r.format, err)
	}
	return r, nil
}

// Format is the format of the file.
func (r *Reader) Format() Format { return r.format }

// Offset is how many bytes of the file, as stored, have been read. Over the
// file's size that is the progress. Any goroutine may ask.
func (r *Reader) Offset() int64 { return r.input.n.Load() }

// Skipped counts the packets so far that had no Ethernet header or no time.
func (r *Reader) Skipped() int { return r.skipped }

// Truncated reports, after io.EOF, whether the file ended within a packet, as it
// does when its writer is killed. The packets before that one are good.
func (r *Reader) Truncated() bool { return r.truncated }

// Payload is as much of the latest frame's payload as was captured. The next
// call of Next overwrites it.
func (r *Reader) Payload() []byte { return r.payload }

// Next implements [Source].
func (r *Reader) Next() (Frame, error) {
	if r.list != nil {
		at, err := r.list.next()
		return Frame{Time: at}, err
	}
	for {
		data, info, link, err := r.packet()
		switch {
		case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
			r.truncated = r.truncated || errors.Is(err, io.ErrUnexpectedEOF) || info.CaptureLength > 0
			if r.packets > 0 && r.skipped == r.packets {
				return Frame{}, fmt.Errorf("none of its %d packets is an Ethernet frame with a time", r.packets)
			}
			return Frame{}, io.EOF
		case err != nil:
			return Frame{}, fmt.Errorf("packet %d: %w", r.packets+1, err)
		}
		r.packets++
		f, seconds := Frame{Time: model.Duration(info.Timestamp.UnixNano()), Interface: info.InterfaceIndex}, info.Timestamp.Unix()
		if seconds >= 0 && seconds < int64(latest/model.Second) && f.decode(link, data, info.Length) {
			r.payload = data[max(info.Length, len(data))-int(f.Payload):]
			return f, nil
		}
		r.skipped++
	}
}

func (r *Reader) packet() (data []byte, info gopacket.CaptureInfo, link layers.LinkType, err error) {
	if r.pcap != nil {
		data, info, err = r.pcap.ZeroCopyReadPacketData()
		return data, info, r.pcap.LinkType(), err
	}
	if data, info, err = r.ng.ZeroCopyReadPacketData(); err != nil {
		return nil, info, 0, err
	}
	tap, err := r.ng.Interface(info.InterfaceIndex)
	if err == nil && tap.TimestampResolution.Binary() {
		// pcapgo rounds a tick down to whole nanoseconds, which would pass for drift.
		bits := tap.TimestampResolution.Exponent()
		if time.Second>>bits == 0 {
			return nil, info, 0, fmt.Errorf("times in units of 2^-%d s cannot be read: convert the file with editcap -F nsecpcap", bits)
		}
		ticks := int64(info.Timestamp.Nanosecond()) / (int64(time.Second) >> bits)
		info.Timestamp = time.Unix(info.Timestamp.Unix(), ticks*int64(time.Second)>>bits)
	}
	return data, info, tap.LinkType, err
}

type counter struct {
	io.Reader
	n atomic.Int64
}

func (c *counter) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	c.n.Add(int64(n))
	return n, err
}

// cutShort gives a gzip stream that was cut short an ordinary end, and notes it.
type cutShort struct {
	io.Reader
	truncated *bool
}

func (c cutShort) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	if errors.Is(err, io.ErrUnexpectedEOF) {
		*c.truncated, err = true, io.EOF
	}
	return n, err
}
