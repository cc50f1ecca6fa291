package control

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"time"

	"go.uber.org/zap"

	"cncd/internal/model"
	"cncd/internal/planning"
	"cncd/internal/store"
)

// Outage is what is down in a domain.
type Outage struct {
	Failures []store.Failure
	// Interrupted names the deployed streams that failures keep from some listener now.
	Interrupted []string
}

// Failures lists a domain's failures, the oldest first.
func (c *Control) Failures(ctx context.Context, domain string) (Outage, error) {
	f, err := c.fleet(ctx, domain)
	if err != nil {
		return Outage{}, err
	}
	return c.outage(ctx, f)
}

func (c *Control) outage(ctx context.Context, f fleet) (Outage, error) {
	o, deployed := Outage{Failures: f.failures}, f.history.deployed()
	if len(f.failures) == 0 && len(deployed.Stopped) == 0 && !deployed.Degraded {
		return o, nil
	}
	snapshot, err := c.plan(ctx, f.domain, deployed.Plan)
	if err != nil {
		return o, err
	}
	broken, err := f.severed(snapshot.Plan)
	for i := range snapshot.Plan.Streams {
		if s := &snapshot.Plan.Streams[i]; broken[s.Name] || len(s.CutOff) > 0 || deployed.Stopped[s.Name] != 0 {
			o.Interrupted = append(o.Interrupted, s.Name)
		}
	}
	return o, err
}

// severed has the streams of a plan that cross a part which is down, and have no other copy.
func (f *fleet) severed(plan *model.Plan) (map[string]bool, error) {
	if len(f.failures) == 0 {
		return nil, nil
	}
	l, err := layoutOf(f.network)
	if err != nil {
		return nil, err
	}
	down, broken := map[string]bool{}, map[string]bool{}
	for i := range f.failures {
		down[f.failures[i].Part] = true
	}
	t, err := l.without(down)
	for i := 0; err == nil && i < len(plan.Streams); i++ {
		broken[plan.Streams[i].Name] = severed(t, &plan.Streams[i])
	}
	return broken, err
}

func declared(l layout, part, by, reason string) store.Failure {
	return store.Failure{
		Part: part, Switch: l.network.Switch(part) != nil, Source: store.SourceOperator, By: by, Reason: reason,
		Since: time.Now().UTC().Truncate(time.Microsecond), Marked: true,
	}
}

// DeclareFailure marks a link or a switch down until [Control.ClearFailure]. It takes
// over a failure that a check has found.
func (c *Control) DeclareFailure(ctx context.Context, domain, text, by, reason string) error {
	return c.changeFailures(ctx, domain, func(l layout, failures []store.Failure) ([]store.Failure, error) {
		part, err := l.find(text)
		if err != nil {
			return nil, model.Problems{{Field: "part", Message: err.Error()}}
		}
		failure, i := declared(l, part, by, reason), indexOf(failures, part)
		if i < 0 {
			return append(failures, failure), nil
		}
		old := failures[i]
		failure.Since, failure.Impact, failure.Reason = old.Since, old.Impact, cmp.Or(reason, old.Reason)
		failures[i] = failure
		return failures, nil
	})
}

// ClearFailure takes a part back into use. Checks learn its LLDP neighbours afresh, and
// mark it again if it is still down.
func (c *Control) ClearFailure(ctx context.Context, domain, text string) error {
	return c.changeFailures(ctx, domain, func(l layout, failures []store.Failure) ([]store.Failure, error) {
		part, err := l.find(text)
		if err != nil {
			return nil, store.Errorf(ErrNotFound, "%v", err)
		}
		i := indexOf(failures, part)
		if i < 0 {
			return nil, store.Errorf(ErrNotFound, "%s is not listed as down", part)
		}
		return slices.Delete(failures, i, i+1), c.store.UpdateVigil(ctx, domain, func(v store.Vigil) { delete(v, part) })
	})
}

// changeFailures stores another list of failures and admits the streams under it. If the
// marks change, it stores the admissions as a plan.
func (c *Control) changeFailures(ctx context.Context, name string, change func(layout, []store.Failure) ([]store.Failure, error)) error {
	defer c.wake(topicFailures)
	return c.edit(ctx, name, func(d *domain) error {
		before := d.stored
		l, err := layoutOf(before.Network)
		if err != nil {
			return err
		}
		failures, err := change(l, slices.Clone(before.Failures))
		if err != nil || reflect.DeepEqual(failures, before.Failures) {
			return err
		}
		network, plan := l.marked(marksOf(failures)), d.plan
		remarked := !reflect.DeepEqual(network.Links, before.Network.Links) || !reflect.DeepEqual(network.Switches, before.Network.Switches)
		if remarked {
			var ran []model.StreamPlan
			if plan, ran, err = c.replan(ctx, d, network); err != nil {
				return err
			} else if err := l.reassess(failures, &model.Plan{Streams: ran}, plan); err != nil {
				return err
			}
		}
		if err := d.saveFailures(ctx, c.store, network, plan, failures); err != nil {
			return err
		}
		c.logFailures(name, before.Failures, failures)
		if !remarked {
			return nil
		}
		// After another writer, the next deployment makes its own plan.
		if _, err = c.store.AddPlan(ctx, d.stored, plan); errors.Is(err, store.ErrStale) {
			return nil
		}
		return err
	})
}

func (c *Control) logFailures(domain string, before, after []store.Failure) {
	model.Pair(before, after, func(f *store.Failure) string { return f.Part }, func(was, is *store.Failure) {
		if was.Part == "" {
			c.log.Warn("a part is down", zap.String("domain", domain), zap.String("part", is.Part), zap.String("source", string(is.Source)), zap.String("reason", is.Reason))
		} else if is.Part == "" {
			c.log.Info("a part is back", zap.String("domain", domain), zap.String("part", was.Part))
		}
	})
}

// replan admits a domain's streams under other marks. Those that failures have hit start
// from where they last ran, which is what their talkers know. It returns those answers too.
func (c *Control) replan(ctx context.Context, d *domain, network *model.Network) (*model.Plan, []model.StreamPlan, error) {
	h, err := c.history(ctx, d.stored.Name)
	if err != nil {
		return nil, nil, err
	}
	_, ran, err := c.lastRun(ctx, d.stored.Name, h.deployed())
	if err != nil {
		return nil, nil, err
	}
	hit := map[string]bool{}
	for _, f := range d.stored.Failures {
		for _, name := range slices.Concat(f.Impact.Hit, f.Impact.Displaced) {
			hit[name] = true
		}
	}
	ran = slices.DeleteFunc(ran, func(s model.StreamPlan) bool { return !hit[s.Name] })
	plan, err := d.planNear(ctx, network, ran, d.plan)
	return plan, ran, err
}

// planNear plans with some answers in place of the admissions of the same requests.
// If they do not fit among the others, it keeps the fallback instead.
func (d *domain) planNear(ctx context.Context, network *model.Network, wanted []model.StreamPlan, fallback *model.Plan) (*model.Plan, error) {
	keep := &model.Plan{Version: model.Version, Streams: slices.Clone(d.plan.Streams)}
	model.Pair(keep.Streams, wanted, streamName, func(is, want *model.StreamPlan) {
		if want.Admitted && is.Request == want.Request {
			*is = *want
		}
	})
	plan, err := d.planner.Plan(ctx, network, planning.Options{Keep: keep})
	if err == nil && evicts(keep, plan) {
		plan, err = d.planner.Plan(ctx, network, planning.Options{Keep: fallback})
	}
	if err != nil {
		return nil, fmt.Errorf("plan: %w", err)
	}
	return plan, nil
}

// withFailures returns a new document with the domain's marks, and its failures. A mark
// that the document brings is an operator's.
func withFailures(network *model.Network, old []store.Failure) (*model.Network, []store.Failure, error) {
	l, err := layoutOf(network)
	if err != nil {
		return nil, nil, err
	}
	written, known := l.marks(), marksOf(old)
	failures := slices.DeleteFunc(slices.Clone(old), func(f store.Failure) bool {
		down, exists := written[f.Part]
		return !exists || down && !f.Marked
	})
	for _, part := range slices.Sorted(maps.Keys(written)) {
		if written[part] && !known[part] {
			failures = append(failures, declared(l, part, "", "the network file marks it down"))
		}
	}
	return l.marked(marksOf(failures)), failures, nil
}

// assess works out, for each failure that is new or newly marked, what the next plan
// does about it.
func (d *domain) assess(network *model.Network, plan *model.Plan, failures []store.Failure) error {
	for i := range failures {
		f := &failures[i]
		if old := indexOf(d.stored.Failures, f.Part); old >= 0 && d.stored.Failures[old].Marked == f.Marked {
			continue
		}
		l, err := layoutOf(network)
		if err != nil {
			return err
		}
		t, err := l.without(map[string]bool{f.Part: true})
		if err != nil {
			return err
		}
		after := slices.Clone(plan.Streams)
		for j := range after {
			after[j].Admitted = after[j].Admitted && !severed(t, &after[j])
		}
		f.Impact = t.Impact(d.stored.Answers, after)
	}
	return nil
}

// reassess lists anew the streams that other marks have lost or brought back.
func (l layout) reassess(failures []store.Failure, ran, plan *model.Plan) error {
	for i := range failures {
		impact := &failures[i].Impact
		t, err := l.without(map[string]bool{failures[i].Part: true})
		if err != nil {
			return err
		}
		for _, name := range impact.Hit {
			was, is, list := ran.Stream(name), plan.Stream(name), &impact.Moved
			switch {
			case is == nil:
				continue
			case !is.Admitted || len(is.CutOff) > 0 || severed(t, is):
				list = &impact.Lost
			case t.Hits(is):
				list = &impact.Protected
			case !slices.Contains(impact.Lost, name) && !slices.Contains(impact.Protected, name):
				continue
			case was != nil && was.Admitted && sendsAlike(was, is):
				list = &impact.Rerouted
			}
			if slices.Contains(*list, name) {
				continue
			}
			for _, other := range []*[]string{&impact.Protected, &impact.Rerouted, &impact.Moved, &impact.Lost} {
				*other = slices.DeleteFunc(slices.Clone(*other), func(o string) bool { return o == name })
			}
			*list = append(*list, name)
		}
	}
	return nil
}
