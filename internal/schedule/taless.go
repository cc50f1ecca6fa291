package schedule

import (
	"fmt"

	"cncd/internal/model"
)

// The windows of a legacy system's stream are planned in the system's own time,
// and later resized to follow its clock: their starts move, but they keep their
// length, and frames travel no faster. So each time that must last is planned for
// the fastest clock, and each that is promised is worked out for the slowest.
// Starts are then rounded down to a tick. For any other stream the drift is zero,
// and these functions change nothing.

// lasting returns a nominal time that lasts at least the given time.
func (d *demand) lasting(t model.Duration) model.Duration {
	if d.system == nil {
		return t
	} else if t < 0 {
		return -d.within(-t)
	}
	return -(-d.drift).Nominal(-t)
}

// within returns a nominal time that lasts at most the given time.
func (d *demand) within(t model.Duration) model.Duration {
	if d.system == nil {
		return t
	} else if t < 0 {
		return -d.lasting(-t)
	}
	return d.drift.Nominal(t)
}

// longest returns the most that a nominal time can last.
func (d *demand) longest(nominal model.Duration) model.Duration {
	if d.system == nil {
		return nominal
	}
	return -d.drift.Observed(-nominal)
}

// wobble returns how much the length of a nominal time can vary.
func (d *demand) wobble(nominal model.Duration) model.Duration {
	return 2 * (d.longest(nominal) - nominal)
}

// rounding is how much earlier than it should a resized window can start.
func (d *demand) rounding(p *model.Port) model.Duration {
	if d.system == nil || p.Node == d.talker.ID {
		return 0
	}
	return p.Limits.Tick
}

// steadyFor returns the longest nominal time that varies by no more than the given.
func (d *demand) steadyFor(wobble model.Duration) model.Duration {
	if d.drift == 0 || wobble > model.Hour {
		return never
	}
	return (wobble / 2).Scaled(model.Unity, model.Duration(d.drift))
}

// domain names a stream's time domain.
func (d *demand) domain() string {
	if d.system == nil {
		return "gPTP"
	}
	return "the legacy system " + d.system.Name
}

// mixedDomains proves that a port would need two clocks.
func mixedDomains(d *demand, port *model.Port, others []*demand) *model.Refusal {
	for _, o := range others {
		if o.system != d.system {
			return blockedBy([]*demand{o}, impossible(model.CodeBridgeResources, "%s, and neither has another way", twoDomains(d, o, port)))
		}
	}
	return nil
}

func twoDomains(d, other *demand, port *model.Port) string {
	return fmt.Sprintf("the gate list of %s can follow one clock only: this stream is on the time of %s, and %s on that of %s",
		d.topology.Endpoint(port.ID), d.domain(), other.Name, other.domain())
}

// offBeat refuses a legacy stream whose period neither divides nor is a multiple of
// that of another stream of its system. No one stream would then show where in its
// schedule the system is.
func (s *Scheduler) offBeat(d *demand) *model.Refusal {
	for i := 0; d.system != nil && i < len(s.mates); i++ {
		for _, o := range s.mates[i] {
			if o.system != d.system {
				break
			}
			if o.id != d.id && max(o.Period, d.Period)%min(o.Period, d.Period) != 0 {
				return blockedBy([]*demand{o}, impossible(model.CodeNotSupported,
					"the periods of one legacy system must divide each other, and %s has a period of %s", o.Name, o.Period))
			}
		}
	}
	return nil
}
