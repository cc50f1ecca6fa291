package profiler

import (
	"cmp"
	"context"
	"errors"
	"hash/crc32"
	"io"
	"maps"
	"slices"

	"cncd/internal/capture"
	"cncd/internal/model"
)

const (
	// mostFlows are followed at once.
	mostFlows = 1 << 14
	// A flow's way of sending is learnt from its first fullSample frames, or from
	// as few as leastSample while all samples together exceed sampleBudget.
	fullSample, leastSample, sampleBudget = 8192, 128, 1 << 20
)

// Options set a profile up.
type Options struct {
	// Network, if given, names the stations.
	Network *model.Network
	// MinFrames is the least number of frames of a flow that is listed.
	MinFrames int
}

// A flow is what is known so far of the frames with one key.
type flow struct {
	key key
	// tap is the interface on which it is measured.
	tap, frames, elsewhere, cut int
	// serial is the number of its latest frame in the capture.
	serial            int
	smallest, largest model.Bytes
	// Frames go to sample until there is a timing.
	sample []arrival
	timing *timing
}

type collector struct {
	sorter
	Summary
	flows   map[key]*flow
	sampled int
	// stepped is the number of the latest frame whose time went backwards.
	stepped                int
	earliest, latest, last model.Duration
	// fine is set once a time is not a whole microsecond.
	fine bool
}

// Read profiles a capture. Where that is damaged part of the way through, it
// profiles the frames before, and says so in the summary.
func Read(ctx context.Context, r *capture.Reader, opts Options) (*Profile, error) {
	c := &collector{flows: map[key]*flow{}, Summary: Summary{Control: map[string]int{}}}
	for {
		f, err := r.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil && c.Frames == 0 {
			return nil, err
		} else if err != nil {
			c.Damage = err.Error()
			break
		}
		if c.add(&f, r.Payload()); c.Frames%4096 == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
	}
	if c.Frames == 0 {
		return nil, errors.New("it holds no whole frame")
	}
	c.Span, c.Truncated, c.NotEthernet = c.latest-c.earliest, r.Truncated(), r.Skipped()
	return c.profile(opts), nil
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func (c *collector) add(f *capture.Frame, payload []byte) {
	if c.Frames++; c.Frames == 1 {
		c.earliest = f.Time
	}
	if f.Time < c.last {
		c.Backwards, c.stepped = c.Backwards+1, c.Frames
	}
	c.earliest, c.latest, c.last = min(c.earliest, f.Time), max(c.latest, f.Time), f.Time
	c.fine = c.fine || f.Time%model.Microsecond != 0

	k := c.key(f, payload)
	w := c.flows[k]
	if w == nil {
		if name := k.control(); name != "" {
			c.Control[name]++
			return
		}
		if len(c.flows) == mostFlows {
			c.forget()
		}
		w = &flow{key: k, tap: f.Interface, smallest: f.Payload}
		c.flows[k] = w
	}
	if f.Interface != w.tap {
		w.elsewhere++
		return
	}
	if len(payload) < int(f.Payload) {
		w.cut++
		c.Cut++
	}
	a := arrival{f.Time, crc32.Checksum(payload, castagnoli) + uint32(f.Payload), c.stepped > w.serial}
	w.frames, w.serial, w.smallest, w.largest = w.frames+1, c.Frames, min(w.smallest, f.Payload), max(w.largest, f.Payload)
	if w.timing != nil {
		w.timing.add(a)
		return
	}
	w.sample = append(w.sample, a)
	if c.sampled++; len(w.sample) >= fullSample || len(w.sample) >= leastSample && c.sampled > sampleBudget {
		c.settle(w)
	}
}

func (c *collector) settle(w *flow) {
	c.sampled -= len(w.sample)
	w.timing, w.sample = newTiming(w.sample, w.largest), nil
}

// forget drops the quarter of the flows with the fewest frames, the stalest first.
func (c *collector) forget() {
	flows := slices.SortedFunc(maps.Values(c.flows), func(a, b *flow) int {
		return cmp.Or(a.frames-b.frames, a.serial-b.serial)
	})
	for _, w := range flows[:len(flows)/4] {
		c.Forgotten, c.sampled = c.Forgotten+w.frames, c.sampled-len(w.sample)
		delete(c.flows, w.key)
	}
}
