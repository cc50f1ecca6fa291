package schedule

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"slices"

	"cncd/internal/classify"
	"cncd/internal/model"
)

// never is later than any time, yet safe to add a few times to.
const never model.Duration = 1 << 60

// streamID indexes the tables that hold something for each stream.
type streamID int32

// A demand is a stream with its names resolved. Its form changes only while it is
// off the board, and never in the repair.
type demand struct {
	// Stream is the request as the links see it: with any redundancy tag, and without
	// the listeners that are cutOff.
	*model.Stream
	request   *model.Stream
	cutOff    []string
	envelope  model.Envelope
	id        streamID
	topology  *model.Topology
	talker    *model.Node
	listeners []*model.Node
	// mechanisms has those to try, in order.
	mechanisms []model.Mechanism
	why        string
	// whyNotFirst is why it cannot have the first, where that has no route.
	whyNotFirst *model.Refusal
	// incumbent is set for a stream that had a place before it was edited.
	incumbent bool
	// stricken is set for a redundant stream that ran before, while any part is down.
	// It may go on with a single path.
	stricken bool
	// queueing is how long the other streams of its talker can delay a stream that
	// has no window there.
	queueing model.Duration
	// events has, by port, the event streams that windows must allow for.
	events [][]*demand
	curfew *curfew
	// Period is that of the windows, and hides the stream's own.
	Period model.Duration
	form
}

// A form is one way to carry a stream.
type form struct {
	mechanism model.Mechanism
	// timed is set for a stream that gets windows. Its rule gives their times.
	timed bool
	rule  rule
	// shaped is set for a CBS or event stream, which has a bound but no windows.
	shaped bool
	// sharing is set for a stream that lets event frames into its windows. reserves
	// has, by port, the time that a running one keeps for them.
	sharing  bool
	reserves map[model.PortID]model.Duration
	// system is the legacy system whose time the windows are in, or nil for PTP
	// time. drift is how far that time may run from PTP time.
	system *model.System
	drift  model.Drift
	// lead is how long before its first window the talker may release a frame.
	lead model.Duration
	// entry is the talker's port, where the rule depends on it.
	entry *model.Port
	// The bounds, which are never where the stream has none.
	deadline, jitter        model.Duration
	firstOffset, lastOffset model.Duration
}

func newDemand(t *model.Topology, s *model.Stream, id streamID) *demand {
	d := &demand{request: s, envelope: t.Envelope(s), id: id, topology: t, talker: t.Node(s.Talker)}
	d.Stream, d.cutOff = withinReach(t, t.Tagged(s))
	for _, name := range d.Listeners {
		d.listeners = append(d.listeners, t.Node(name))
	}
	d.mechanisms, d.why = classify.Mechanisms(s, d.talker.Clock)
	d.become(d.mechanisms[0], 0)
	return d
}

// become gives a stream that is off the board another form. Only ADA reads the
// scheduling period, and takes zero for the shortest.
func (d *demand) become(m model.Mechanism, schedulingPeriod model.Duration) {
	d.Period, d.form = d.Stream.Period, form{mechanism: m, rule: periodic{}, deadline: never, jitter: never}
	if d.shaped = classify.Class(m) == model.ClassAVB; d.shaped {
		d.rule, d.deadline = unhindered{}, cmp.Or(d.Deadline, d.loosestLimit(), d.topology.Spacing(d.Stream))
	}
	if d.timed = classify.Class(m) == model.ClassST; !d.timed {
		return
	}
	d.sharing = m == model.MechanismScheduled && (d.Share == nil || *d.Share)
	d.deadline, d.firstOffset, d.lastOffset = cmp.Or(d.Deadline, never), d.EarliestOffset, d.Period-1
	if d.Jitter != nil {
		d.jitter = *d.Jitter
	}
	if d.LatestOffset != nil {
		d.lastOffset = min(d.lastOffset, *d.LatestOffset)
	}
	switch {
	case m == model.MechanismTALESS && d.talker.System != nil:
		d.system, d.drift = d.talker.System, d.talker.System.MaxDrift
	case m == model.MechanismADA:
		d.becomeAsync(schedulingPeriod)
	}
}

// with returns the demand of an edited copy of the stream.
func (d *demand) with(edit func(*model.Stream)) *demand {
	s := *d.request
	s.Mechanism = d.mechanism
	edit(&s)
	edited := newDemand(d.topology, &s, d.id)
	edited.queueing, edited.events, edited.curfew = d.queueing, d.events, d.curfew
	return edited
}

// queues returns the queues that the stream may use, the preferred one first.
func (d *demand) queues() []model.Priority {
	all := d.classes()
	if d.Priority != nil {
		i := slices.Index(all, *d.Priority)
		return all[max(i, 0) : i+1]
	}
	return all
}

// classes returns the queues of the stream's mechanism.
func (d *demand) classes() []model.Priority {
	switch classes := &d.topology.Classes; {
	case d.timed:
		return classes.Scheduled
	case d.mechanism == model.MechanismCBS:
		return classes.CBS[:min(len(classes.CBS), 2)]
	case d.mechanism == model.MechanismEvent:
		return classes.Event[:min(len(classes.Event), 1)]
	default:
		return classes.BestEffort
	}
}

// digest identifies a request.
func digest(s *model.Stream) string {
	text, _ := json.Marshal(s) // a stream holds nothing that JSON cannot
	sum := sha256.Sum256(text)
	return hex.EncodeToString(sum[:8])
}

func (d *demand) isShaped() bool { return d.shaped }
