package store

import (
	"slices"
	"time"

	"cncd/internal/model"
)

// What the daemon's waits between attempts are worked out from.
const (
	// RepairMemory is for how long a repair counts towards the wait before the next.
	RepairMemory = time.Hour
	// RecoveryMemory is how many failed recoveries it takes to reach the longest wait.
	RecoveryMemory = 6
)

// sift divides all of a domain's deployments, the newest first, into those that stay
// and those that may go. The latter have the oldest first.
func sift(all []Deployment, unaudited []DeploymentID, keep Keep, now time.Time) (kept []Deployment, spare []DeploymentID) {
	needed, newer := neededDeployments(all, now), map[bool]int{}
	for _, id := range unaudited {
		needed[id] = true
	}
	for _, d := range all {
		repair := d.Cause == CauseRepair
		if needed[d.ID] || keep.holds(newer[repair], d.Created, now) {
			kept = append(kept, d)
		} else {
			spare = append(spare, d.ID)
		}
		newer[repair]++
	}
	slices.Reverse(spare)
	return kept, spare
}

// neededDeployments finds those that the daemon's answers rest on. [Store.SinceActive] grows
// with each repair and each failed attempt, so of those it picks only the ones that decide
// something. However a deployment that is under way ends, the choice holds.
func neededDeployments(all []Deployment, now time.Time) map[DeploymentID]bool {
	needed := map[DeploymentID]bool{}
	if len(all) > 0 && !all[0].State.Ended() {
		needed[all[0].ID], all = true, all[1:]
	}
	if len(all) == 0 {
		return needed
	}
	needed[all[0].ID] = true
	// newest needs the first few that match.
	newest := func(list []Deployment, count int, match func(*Deployment) bool) {
		for i := 0; i < len(list) && count > 0; i++ {
			if match(&list[i]) {
				needed[list[i].ID] = true
				count--
			}
		}
	}
	since := all
	if i := slices.IndexFunc(all, func(d Deployment) bool { return d.Decides() }); i >= 0 {
		needed[all[i].ID], since = true, all[:i]
		// A rollback goes to this one's plan.
		newest(all, 1, func(d *Deployment) bool {
			return d.State == model.DeploymentActive && d.Plan != 0 && d.Plan != all[i].Plan
		})
	}
	// CUCs are told of this failure.
	newest(since, 1, func(d *Deployment) bool { return d.Cause != CauseRepair && d.Cause != CauseFailure })
	newest(since, RecoveryMemory, func(d *Deployment) bool { return d.Cause == CauseFailure })
	newest(since, len(since), func(d *Deployment) bool { return d.Cause == CauseRepair && now.Sub(d.Created) < RepairMemory })

	// A switch's state is from the last deployment that changed it, and the time when it was
	// read from the last that found a plan on it. A plan's first trace puts it among those to clean up.
	type trace struct {
		name, address string
		read          bool
	}
	seen, first := map[trace]bool{}, map[PlanID]DeploymentID{}
	for _, d := range since {
		for _, r := range d.Switches {
			if !MayHaveChanged(r) {
				continue
			}
			first[d.Plan] = d.ID
			if t := (trace{r.Name, d.Addresses[r.Name], r.State == model.SwitchRunning || r.State == model.SwitchConfigured}); !seen[t] {
				seen[t], needed[d.ID] = true, true
			}
		}
	}
	for _, id := range first {
		needed[id] = true
	}
	return needed
}

// namedPlans finds the plans that deployments are of, that skipped switches may still
// hold, and that last carried a stream which a failure has stopped.
func namedPlans(deployments []Deployment) map[PlanID]bool {
	named := map[PlanID]bool{}
	for _, d := range deployments {
		named[d.Plan] = true
		for _, id := range d.Lingering {
			named[id] = true
		}
		for _, id := range d.Stopped {
			named[id] = true
		}
	}
	return named
}
