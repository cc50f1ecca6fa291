package sim

// An action is what an event does. At one instant, actions happen in this
// order, so that a port chooses among all the frames that are there.
type action uint64

const (
	actChange  action = iota // a switch is told something new
	actRelease               // a talker hands a burst to its ports
	actEnqueue               // a frame reaches a queue of a switch
	actFinish                // the last part of a preemptable frame leaves
	actFallDue               // a held frame may go
	actServe                 // a port chooses a frame to send
)

const actionShift = 60

type event struct {
	at picos
	// order has the action in its top bits, over a serial number.
	order uint64
	// target is a change for actChange, a flow for actRelease, and otherwise a port.
	target int32
	frame  frameID
}

func (e *event) action() action { return action(e.order >> actionShift) }

func (e *event) before(o *event) bool { return e.at < o.at || e.at == o.at && e.order < o.order }

// An agenda is a heap of events. It does without container/heap, which would
// allocate for each of them.
type agenda struct {
	events []event
	serial uint64
}

func (a *agenda) add(at picos, act action, target int32, frame frameID) {
	a.serial++
	e := event{at, uint64(act)<<actionShift | a.serial, target, frame}
	a.events = append(a.events, e)
	i := len(a.events) - 1
	for ; i > 0 && e.before(&a.events[(i-1)/2]); i = (i - 1) / 2 {
		a.events[i] = a.events[(i-1)/2]
	}
	a.events[i] = e
}

// next takes out the first event of an agenda that is not empty.
func (a *agenda) next() event {
	n := len(a.events) - 1
	first, last, events := a.events[0], a.events[n], a.events
	i := 0
	for child := 1; child < n; child = 2*i + 1 {
		if child+1 < n && events[child+1].before(&events[child]) {
			child++
		}
		if !events[child].before(&last) {
			break
		}
		events[i], i = events[child], child
	}
	events[i], a.events = last, events[:n]
	return first
}
