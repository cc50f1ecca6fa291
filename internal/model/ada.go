package model

// ADA holds the settings for talkers that have no usable clock.
type ADA struct {
	MinSchedulingPeriod *Duration `json:"min_scheduling_period,omitempty"`
	Hold                Hold      `json:"hold,omitempty"`
}

const defaultMinSchedulingPeriod = 500 * Microsecond

// Hold says for how long a stream's last switch may hold a frame.
type Hold string

// The kinds of hold. The empty value is HoldSafetyDistance.
const (
	// HoldSafetyDistance keeps each frame clear of the next stream's window.
	HoldSafetyDistance Hold = "safety-distance"
	// HoldFull allows a whole scheduling period on a link that has only held
	// streams. Frames that fall due together then take turns.
	HoldFull Hold = "full"
)

// freeDrift is how much faster than it should a free-running talker may send.
const freeDrift = 10_000 * PPM

// Spacing is the least time from one of a stream's bursts being due to the next.
func (t *Topology) Spacing(s *Stream) Duration {
	switch talker := t.Node(s.Talker); {
	case s.Period == 0:
		return s.MinInterval
	case talker.System != nil:
		return (-talker.System.MaxDrift).Observed(s.Period)
	case talker.Clock == ClockFree:
		return (-freeDrift).Observed(s.Period)
	}
	return s.Period
}

// ADAEntry tells a switch with the ada feature what to do with one stream's
// frames on their way out of one port. The stream's window opens there at
// Offset + k × Period.
type ADAEntry struct {
	VLAN        VLAN     `json:"vlan"`
	Destination MAC      `json:"destination"`
	Port        string   `json:"port"`
	Period      Duration `json:"scheduling_period_ns"`
	Offset      Duration `json:"offset_ns"`
	// Wait keeps each frame in a buffer of the stream's own until the next window
	// opens, and stamps it with how long that took.
	Wait bool `json:"wait,omitempty"`
	// Hold sends each frame Period less its stamp after the next window opens, but
	// at most MaxHold after. It then goes whatever the gates say, and the port
	// starts no unscheduled frame that would be in its way.
	Hold    bool     `json:"hold,omitempty"`
	MaxHold Duration `json:"max_hold_ns,omitempty"`
}
