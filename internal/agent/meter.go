package agent

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"cncd/internal/capture"
	"cncd/internal/drift"
	"cncd/internal/model"
)

const (
	// mostStreams bounds the streams, matching or not, that a meter keeps track of.
	mostStreams = 1024
	mostListed  = 20
)

// errNoEstimate is what more frames may cure.
var errNoEstimate = errors.New("no estimate")

// A meter times each stream that matches a watch on its own, since frames of two
// streams in one detector would give a wrong answer. It is safe for concurrent use.
type meter struct {
	mu      sync.Mutex
	watch   Watch
	options drift.DetectorOptions
	streams map[Filter]*stream
	// chosen is the stream that gave the first estimate. It stays the only one.
	chosen *stream
}

type stream struct {
	Filter
	// detector is nil if the stream does not match.
	detector *drift.Detector
	// tap is the interface that saw it first. Another would see each frame again.
	tap, frames int
	first, last model.Duration
	hardware    bool
	heard       time.Time
}

// aim starts anew if the watch is another than before.
func (m *meter) aim(w Watch) (changed bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if changed = w.Filter != m.watch.Filter || w.Period != m.watch.Period; changed {
		m.options.Period, m.streams, m.chosen = w.Period, map[Filter]*stream{}, nil
	}
	m.watch = w
	return changed
}

func (m *meter) add(f capture.Frame, ptp model.Duration) (err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	key := filterOf(f)
	s := m.streams[key]
	if s == nil {
		if m.watch.Period == 0 || m.chosen != nil || len(m.streams) >= mostStreams && !m.watch.matches(key) {
			return nil
		}
		if len(m.streams) >= 2*mostStreams {
			return fmt.Errorf("over %d streams match %s: narrow that with --source, --destination and --vlan", mostStreams, m.watch.Filter)
		}
		s = &stream{Filter: key, tap: f.Interface, first: ptp}
		if m.watch.matches(key) {
			if s.detector, err = drift.NewDetector(m.options); err != nil {
				return err
			}
		}
		m.streams[key] = s
	}
	if f.Interface != s.tap {
		return nil
	}
	s.frames++
	if s.last, s.hardware = ptp, f.Hardware; s.detector != nil {
		s.heard = time.Now()
		s.detector.Add(ptp)
	}
	return nil
}

// A reading is the meter's latest estimate.
type reading struct {
	drift.Estimate
	Watch
	hardware bool
	// heard is when the stream's latest frame was read.
	heard time.Time
}

func (m *meter) read() (reading, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.chosen == nil {
		var timed []*stream
		matched := 0
		for _, s := range m.streams {
			if s.detector == nil {
				continue
			}
			matched += s.frames
			if _, ok := s.detector.Estimate(); ok {
				timed = append(timed, s)
			}
		}
		switch {
		case len(timed) > 1:
			return reading{}, fmt.Errorf("%d streams match; choose one:%s", len(timed), describe(timed))
		case len(m.streams) == 0:
			return reading{}, fmt.Errorf("%w: there are no frames", errNoEstimate)
		case matched == 0:
			return reading{}, fmt.Errorf("%w: no frame matches %s; there are:%s", errNoEstimate, m.watch.Filter, describe(slices.Collect(maps.Values(m.streams))))
		case len(timed) == 0:
			return reading{}, fmt.Errorf("%w: %d frames are too few, or are not %s apart", errNoEstimate, matched, m.watch.Period)
		}
		m.chosen = timed[0]
	}
	estimate, _ := m.chosen.detector.Estimate()
	return reading{estimate, m.watch, m.chosen.hardware, m.chosen.heard}, nil
}

// describe lists streams, the busiest first.
func describe(streams []*stream) string {
	slices.SortFunc(streams, func(a, b *stream) int {
		return cmp.Or(b.frames-a.frames, strings.Compare(a.String(), b.String()))
	})
	var text strings.Builder
	for _, s := range streams[:min(len(streams), mostListed)] {
		if s.frames == 1 {
			fmt.Fprintf(&text, "\n  %s  (1 frame)", s.Filter)
		} else {
			apart := time.Duration(s.last-s.first) / time.Duration(s.frames-1)
			fmt.Fprintf(&text, "\n  %s  (%d frames, about every %s)", s.Filter, s.frames, model.Duration(apart.Round(time.Microsecond)))
		}
	}
	if len(streams) > mostListed {
		fmt.Fprintf(&text, "\n  and %d more", len(streams)-mostListed)
	}
	return text.String()
}
