package capture

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"cncd/internal/model"
)

const epoch = 1_700_000_000 * model.Second

var (
	talker, group = model.MAC{2, 0, 0, 0, 0, 1}, model.MAC{0x91, 0xe0, 0xf0, 0, 0, 7}
	// A PROFINET frame in VLAN 77 with priority 5.
	tagged = slices.Concat(group[:], talker[:], []byte{0x81, 0, 0xa0, 77, 0x88, 0x92}, make([]byte, 46))
	sample = Frame{Time: epoch + 123_456_000, Source: talker, Destination: group, Tagged: true, VLAN: 77, Priority: 5, EtherType: 0x8892, Payload: 46}
)

func pack(order binary.ByteOrder, values ...any) (data []byte) {
	for _, v := range values {
		data, _ = binary.Append(data, order, v)
	}
	return data
}

func pcap(order binary.ByteOrder, magic, link, fraction uint32, packets ...[]byte) []byte {
	file := pack(order, magic, []uint16{2, 4}, []uint32{0, 0, 65535, link})
	for _, p := range packets {
		file = append(file, pack(order, []uint32{1_700_000_000, fraction, uint32(len(p)), uint32(len(p))}, p)...)
	}
	return file
}

func nanoPcap(link uint32, packets ...[]byte) []byte {
	return pcap(binary.LittleEndian, 0xa1b23c4d, link, 123_456_000, packets...)
}

// pcapng has a raw IP interface, and then an Ethernet one of the given resolution.
func pcapng(order binary.ByteOrder, resolution byte, ticks uint64, count int) []byte {
	block := func(kind uint32, body ...any) []byte {
		data := pack(order, body...)
		return pack(order, kind, uint32(len(data)+12), data, uint32(len(data)+12))
	}
	packet := func(tap uint32) []byte {
		return block(6, []uint32{tap, uint32(ticks >> 32), uint32(ticks), 20, uint32(len(tagged))}, tagged[:20])
	}
	return slices.Concat(
		block(0x0a0d0d0a, uint32(0x1a2b3c4d), []uint16{1, 0}, int64(-1)),
		block(1, []uint16{101, 0}, uint32(0)),
		block(1, []uint16{1, 0}, uint32(0), []uint16{9, 1}, []byte{resolution, 0, 0, 0}, uint32(0)),
		packet(0), bytes.Repeat(packet(1), count))
}

func zipped(data []byte) []byte {
	var out bytes.Buffer
	w, _ := gzip.NewWriterLevel(&out, gzip.NoCompression)
	_, _ = w.Write(data)
	w.Close()
	return out.Bytes()
}

func readAll(data []byte) (r *Reader, frames []Frame, err error) {
	for r, err = NewReader(bytes.NewReader(data)); err == nil; {
		var f Frame
		if f, err = r.Next(); err == nil {
			frames = append(frames, f)
		} else if errors.Is(err, io.EOF) {
			return r, frames, nil
		}
	}
	return r, frames, err
}

func TestFormats(t *testing.T) {
	le, be := binary.LittleEndian, binary.BigEndian
	same, second := func(*Frame) {}, func(f *Frame) { f.Interface = 1 }
	for name, c := range map[string]struct {
		file   []byte
		change func(*Frame)
	}{
		"microseconds":             {pcap(le, 0xa1b2c3d4, 1, 123_456, tagged), same},
		"microseconds, big-endian": {pcap(be, 0xa1b2c3d4, 1, 123_456, tagged), same},
		"nanoseconds, big-endian":  {pcap(be, 0xa1b23c4d, 1, 123_456_789, tagged), func(f *Frame) { f.Time += 789 }},
		"a runt first":             {nanoPcap(1, tagged[:5], tagged[:16], tagged), same},
		"two tags": {nanoPcap(1, slices.Concat(tagged[:12], []byte{0x88, 0xa8, 0x20, 9}, tagged[12:])),
			func(f *Frame) { f.VLAN, f.Priority = 9, 1 }},
		"cooked": {nanoPcap(113, slices.Concat([]byte{0, 2, 0, 1, 0, 6}, talker[:], []byte{0, 0}, tagged[12:])),
			func(f *Frame) { f.Destination = model.MAC{} }},
		"cooked, version 2": {nanoPcap(276, slices.Concat([]byte{0x88, 0x92, 0, 0, 0, 0, 0, 3, 0, 1, 2, 6}, talker[:], make([]byte, 48))),
			func(f *Frame) { *f = Frame{Time: f.Time, Interface: 3, Source: talker, EtherType: 0x8892, Payload: 46} }},
		"pcapng":             {pcapng(le, 9, uint64(sample.Time), 1), second},
		"pcapng, big-endian": {pcapng(be, 6, uint64(sample.Time/1000), 1), second},
		"pcapng, binary ticks": {pcapng(le, 0x80|20, 1_700_000_000<<20|3<<18, 1),
			func(f *Frame) { f.Interface, f.Time = 1, epoch+750*model.Millisecond }},
	} {
		want := sample
		c.change(&want)
		for _, file := range [][]byte{c.file, zipped(c.file)} {
			r, got, err := readAll(file)
			if diff := cmp.Diff([]Frame{want}, got); err != nil || diff != "" {
				t.Errorf("%s: %v\n%s", name, err, diff)
			} else if r.Truncated() || r.Offset() != int64(len(file)) {
				t.Errorf("%s: truncated %v, at byte %d of %d", name, r.Truncated(), r.Offset(), len(file))
			}
		}
	}
}

func TestTruncatedLastPacket(t *testing.T) {
	plain := nanoPcap(1, tagged, tagged, tagged)
	text := zipped([]byte("1.5\n2.5\n3.123456789\n"))
	for name, c := range map[string]struct {
		file []byte
		last int
	}{
		"pcap":      {plain, 16 + len(tagged)},
		"pcapng":    {pcapng(binary.LittleEndian, 9, 1, 3), 52},
		"gzip":      {zipped(plain)[:bytes.LastIndex(zipped(plain), tagged)+len(tagged)], 16 + len(tagged)},
		"gzip text": {text[:bytes.Index(text, []byte("789\n"))+4], 12},
	} {
		for cut := 1; cut < c.last; cut++ {
			if r, got, err := readAll(c.file[:len(c.file)-cut]); err != nil || len(got) != 2 || !r.Truncated() {
				t.Fatalf("%s less %d bytes: %d frames, %v; want 2 and a truncation", name, cut, len(got), err)
			}
		}
	}
}

func TestNoAllocationForAPacket(t *testing.T) {
	plain := nanoPcap(1, slices.Repeat([][]byte{tagged}, 2000)...)
	for i, file := range [][]byte{plain, zipped(plain), pcapng(binary.LittleEndian, 9, 1, 2000)} {
		r, err := NewReader(bytes.NewReader(file))
		if err != nil {
			t.Fatal(err)
		}
		if n := testing.AllocsPerRun(1500, func() { _, err = r.Next() }); n != 0 || err != nil {
			t.Errorf("file %d: %v allocations for a packet, %v", i, n, err)
		}
	}
}

var lists = map[string]string{
	"1700000000.000000001\n1700000000.5":                     "[1700000000.000000001s 1700000000.5s]",
	"# tap 1\n\n1000\r\n2000 # late\r3000\n":                 "[1us 2us 3us]",
	"1\n1.001\n":                                             "[1s 1.001s]",
	"1.000000000000000021e-03\n2E-3\n":                       "[1ms 2ms]",
	"\ufeff\"No.\",\"Info\",\"Time\"\n1,\"a, b\",\"0.25\"\n": "[250ms]",
	"Press\nn;Time (ms)\n1;1,5\n2;3\n;\n":                    "[1.5ms 3ms]",
	"frame.time_epoch\tframe.len\n7.5\t60\n":                 "[7.5s]",
	"\xff\xfe1\x00.\x005\x00\r\x00\n\x00":                    "[1.5s]",
	"time (\xb5s)\n5\n":                                      "[5us]",
	"":                                                       "it is empty",
	"time,note\n1.5,a;b\n2.5,c\n":                            "[1.5s 2.5s]",
	"time\nsoon\n2.5\n":                                      `line 2: "soon" is not a time`,
	"# nothing\n":                                            "it has no timestamps",
	"1.5\n\n# x\n2.x\n":                                      `line 4: "2.x" is not a time`,
	"1x\n2\n":                                                `line 1: "1x" is neither a time nor a header`,
	"1,5\n":                                                  `line 1: "1,5" has 2 columns`,
	"a,time\n1,2\n3\n":                                       `line 3: "3" has no column 2`,
	"tx_time,rx_time\n1,2\n":                                 `line 1: the columns "tx_time" and "rx_time"`,
	"2\n1\n":                                                 "line 2: 1 is earlier",
	"-1\n":                                                   `line 1: "-1" is not a time`,
	"1.7E+18\n":                                              "line 1: 1.7E+18 is too large",
	strings.Repeat("1\n", preview) + "1.5\n":                 "line 17: 1.5 has a fraction",
	"\x7fELF\x02\x01\x01\x00":                                "line 1 is not text",
	"\xd4\xc3\xb2\xa1\x02":                                   "the pcap header is damaged",
	string(nanoPcap(105, tagged)):                            "none of its 1 packets is an Ethernet frame",
	string(nanoPcap(1, tagged)) + strings.Repeat("\x7f", 20):    "packet 2: capture length",
	string(pcapng(binary.LittleEndian, 0x80|32, 1<<40|1<<9, 1)): "packet 2: times in units of 2^-32 s",
}

func TestListsAndErrors(t *testing.T) {
	for text, want := range lists {
		_, frames, err := readAll([]byte(text))
		var times []model.Duration
		for _, f := range frames {
			times = append(times, f.Time)
		}
		got := fmt.Sprint(times)
		if err != nil {
			got = err.Error()
		}
		if !strings.HasPrefix(got, want) {
			t.Errorf("%q gives %s, want %s", text, got, want)
		}
	}
}

func FuzzReader(f *testing.F) {
	for text := range lists {
		f.Add([]byte(text))
	}
	f.Add(pcapng(binary.BigEndian, 9, 1, 2))
	f.Fuzz(func(t *testing.T, data []byte) {
		r, frames, _ := readAll(data)
		for i, frame := range frames {
			if frame.Time < 0 || frame.Time >= latest || frame.Payload < 0 || r.Format() == Timestamps && i > 0 && frame.Time < frames[i-1].Time {
				t.Fatalf("frame %d is %+v", i, frame)
			}
		}
	})
}
