package schedule

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"

	"cncd/internal/classify"
	"cncd/internal/model"
)

// never is later than any time, yet safe to add a few times to.
const never model.Duration = 1 << 60

// streamID indexes the tables that hold something for each stream.
type streamID int32

// A demand is a stream with its names resolved. The search does not change it.
type demand struct {
	*model.Stream
	id        streamID
	topology  *model.Topology
	talker    *model.Node
	listeners []*model.Node
	mechanism model.Mechanism
	// incumbent is set for a stream that had a place before it was edited.
	incumbent bool
	// timed is false for a best-effort stream, which gets a route and no windows.
	timed bool
	// system is the legacy system whose time the stream's windows are in, or nil
	// for PTP time. drift is how far that time may run from PTP time.
	system *model.System
	drift  model.Drift
	// The bounds, which are never where the stream has none.
	deadline, jitter model.Duration
	lastOffset       model.Duration
}

func newDemand(t *model.Topology, s *model.Stream, id streamID) *demand {
	d := &demand{Stream: s, id: id, topology: t, talker: t.Node(s.Talker), deadline: never, jitter: never}
	for _, name := range s.Listeners {
		d.listeners = append(d.listeners, t.Node(name))
	}
	d.mechanism = classify.Mechanism(s, d.talker.Clock)
	if d.timed = d.mechanism != model.MechanismBestEffort; !d.timed {
		return d
	}
	if d.mechanism == model.MechanismTALESS && d.talker.System != nil {
		d.system, d.drift = d.talker.System, d.talker.System.MaxDrift
	}
	d.deadline, d.lastOffset = cmp.Or(s.Deadline, never), s.Period-1
	if s.Jitter != nil {
		d.jitter = *s.Jitter
	}
	if s.LatestOffset != nil {
		d.lastOffset = min(d.lastOffset, *s.LatestOffset)
	}
	return d
}

// with returns the demand of an edited copy of the stream.
func (d *demand) with(edit func(*model.Stream)) *demand {
	s := *d.Stream
	s.Mechanism = d.mechanism
	edit(&s)
	return newDemand(d.topology, &s, d.id)
}

// queues returns the queues that the stream may use, the preferred one first.
func (d *demand) queues() []model.Priority {
	if d.timed {
		return d.topology.Classes.Scheduled
	}
	return d.topology.Classes.BestEffort
}

// digest identifies a request.
func digest(s *model.Stream) string {
	text, _ := json.Marshal(s) // a stream holds nothing that JSON cannot
	sum := sha256.Sum256(text)
	return hex.EncodeToString(sum[:8])
}
