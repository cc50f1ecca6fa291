package rollout

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"cncd/internal/model"
)

const forced = "forced, although "

// fit checks, before or after a change, what the plan's proof takes for granted.
// A forced deployment only notes what it finds. A port that is down does not stop
// a job for some switches only, which would leave their other streams broken too.
// Nor does one whose link is marked down, which the plan has allowed for.
func (d *deployment) fit(before bool) error {
	fleet := d.fleetClock()
	return d.all(func(t *target) error {
		found := t.unfit(fleet, before && len(d.job.Only) == 0)
		switch {
		case len(found) == 0:
			return nil
		case d.job.Force:
			for _, f := range found {
				if note := forced + f; !slices.Contains(t.notes, note) {
					t.notes = append(t.notes, note)
				}
			}
			return nil
		case before:
			return errors.New(sentence(found) + "; only a forced deployment goes ahead")
		}
		return errors.New("after the change, " + sentence(found))
	})
}

// unfit lists why the plan's promises would not hold on the switch as last read.
func (t *target) unfit(fleet clock, links bool) []string {
	var found []string
	if t.used {
		if t.device.Sync() == model.SyncOutOfSync {
			found = append(found, "its gPTP clock is out of sync")
		}
		now := time.Now()
		if gap := t.clock.at(now).gap(fleet.at(now)); t.clock.known() && gap > clockTolerance {
			found = append(found, fmt.Sprintf("its clock is %v away from the other switches'", time.Duration(gap).Round(time.Millisecond)))
		}
	}
	if links {
		for _, port := range t.device.DownPorts() {
			if t.onRoute(port) && !t.topology.Port(t.spec.Name, port).Down {
				found = append(found, fmt.Sprintf("port %s is on a route, and is down", port))
			}
		}
	}
	return found
}

func (t *target) onRoute(port string) bool {
	sw := t.job.Plan.Switch(t.spec.Name)
	return sw != nil && slices.ContainsFunc(sw.VLANs, func(v model.VLANMembership) bool { return slices.Contains(v.Ports, port) })
}
