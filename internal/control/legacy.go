package control

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"cncd/internal/drift"
	"cncd/internal/model"
	"cncd/internal/store"
)

// LegacySystem is a legacy system and the latest that is known of it.
type LegacySystem struct {
	model.System
	State drift.State
	// Reason is a sentence that says why.
	Reason  string
	Watched WatchedStream
	// Latest, InForce and Alarm are zero if there is none.
	Latest  store.DriftReport
	InForce store.Correction
	Alarm   store.Alarm
	// Reports and Corrections have the newest first.
	Reports     []store.DriftReport
	Corrections []store.Correction
}

// WatchedStream is the stream that an agent must time. It is zero if there is none.
type WatchedStream struct {
	Name, Talker           string
	Period                 model.Duration
	TalkerMAC, Destination model.MAC
	VLAN                   model.VLAN
}

// LegacySystems lists a domain's legacy systems, each with up to so many reports and corrections.
func (c *Control) LegacySystems(ctx context.Context, domain string, recent int) ([]LegacySystem, error) {
	return c.legacySystems(ctx, domain, "", recent)
}

// LegacySystem returns one, with all its reports and corrections.
func (c *Control) LegacySystem(ctx context.Context, domain, name string) (LegacySystem, error) {
	list, err := c.legacySystems(ctx, domain, name, store.Retention)
	if err != nil || len(list) == 0 {
		return LegacySystem{}, cmp.Or(err, noSystem(domain, name))
	}
	return list[0], nil
}

func noSystem(domain, name string) error {
	return store.Errorf(ErrNotFound, "domain %q has no legacy system %q", domain, name)
}

func (c *Control) legacySystems(ctx context.Context, domain, only string, recent int) (list []LegacySystem, err error) {
	v, err := c.legacyView(ctx, domain)
	if err != nil || len(v.systems) == 0 {
		return nil, err
	}
	all, err := c.store.Steerings(ctx, domain)
	if err != nil {
		return nil, err
	}
	for _, s := range v.systems {
		if only != "" && s.Name != only {
			continue
		}
		st := all[s.Name]
		l := LegacySystem{System: s.System, Watched: s.watched, Latest: st.Latest, InForce: st.InForce, Alarm: cmp.Or(st.Excess, st.Fault)}
		l.State, l.Reason = s.state(&st, time.Now())
		if recent > 0 {
			if l.Reports, err = c.store.DriftReports(ctx, domain, s.Name, recent); err != nil {
				return nil, err
			}
			if l.Corrections, err = c.store.Corrections(ctx, domain, s.Name, recent); err != nil {
				return nil, err
			}
		}
		list = append(list, l)
	}
	return list, nil
}

// A legacyView is a domain as its legacy systems see it. It never changes.
type legacyView struct {
	stamp   store.Stamp
	fleet   fleet
	systems []*system
	// The rest is as deployed, and nil unless a plan is.
	network  *model.Network
	topology *model.Topology
	nominal  *model.Plan
}

// A system is a legacy system as deployed, or else as the document has it.
type system struct {
	model.System
	watched  WatchedStream
	requests []model.Stream
	answers  []model.StreamPlan
	// grid is nil unless the deployed plan has lists for it.
	grid *drift.Grid
	// doubtful names its switches that are not known to run the deployed plan on gPTP time.
	doubtful []string
}

func (v *legacyView) system(name string) *system {
	if i := slices.IndexFunc(v.systems, func(s *system) bool { return s.Name == name }); i >= 0 {
		return v.systems[i]
	}
	return nil
}

// legacyView returns the view of a domain, which is kept for as long as its stamp stays.
func (c *Control) legacyView(ctx context.Context, domain string) (*legacyView, error) {
	stamp, err := c.store.Stamp(ctx, domain)
	c.mu.Lock()
	v := c.views[domain]
	if err != nil {
		delete(c.views, domain)
	}
	c.mu.Unlock()
	if err != nil || v != nil && v.stamp == stamp {
		return v, err
	}
	v = &legacyView{stamp: stamp}
	if v.fleet, err = c.fleet(ctx, domain); err != nil {
		return nil, err
	}
	if err := c.addDeployed(ctx, v); err != nil {
		return nil, err
	}
	if err := c.addRequested(ctx, v); err != nil {
		return nil, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.views[domain] = v
	return v, nil
}

// addDeployed adds the systems that the deployed plan has lists for.
func (c *Control) addDeployed(ctx context.Context, v *legacyView) (err error) {
	id := v.fleet.history.deployed().Plan
	if id == 0 {
		return nil
	}
	if v.network, err = c.asDeployed(ctx, v.fleet); err != nil || len(v.network.LegacySystems) == 0 {
		return err
	}
	deployed, err := c.plan(ctx, v.fleet.domain, id)
	if err != nil {
		return err
	}
	v.network.Streams, v.nominal = deployed.Network.Streams, deployed.Plan
	if v.topology, err = v.network.Topology(); err != nil {
		return err
	}
	for _, settings := range v.topology.Systems {
		s := newSystem(settings, v.network, v.nominal.Streams)
		if s.grid, err = drift.NewGrid(v.topology, v.nominal, s.Name); err != nil {
			return err
		} else if s.grid == nil {
			continue
		}
		for _, sw := range v.fleet.switches {
			if slices.Contains(s.grid.Switches, sw.Name) && (!holdsPlan(sw.State) || sw.Check.Sync == model.SyncOutOfSync) {
				s.doubtful = append(s.doubtful, sw.Name)
			}
		}
		v.systems = append(v.systems, s)
	}
	return nil
}

// addRequested adds the document's other systems.
func (c *Control) addRequested(ctx context.Context, v *legacyView) error {
	if !slices.ContainsFunc(v.fleet.network.LegacySystems, func(s model.LegacySystem) bool { return v.system(s.Name) == nil }) {
		return nil
	}
	d, err := c.Domain(ctx, v.fleet.domain)
	if err != nil {
		return err
	}
	topology, err := d.Network.Topology()
	if err != nil {
		return err
	}
	for _, settings := range topology.Systems {
		if v.system(settings.Name) == nil {
			v.systems = append(v.systems, newSystem(settings, d.Network, d.Answers))
		}
	}
	return nil
}

func newSystem(settings model.System, network *model.Network, answers []model.StreamPlan) *system {
	s := &system{System: settings}
	for i := range answers {
		a := &answers[i]
		if !a.Admitted || a.System != s.Name {
			continue
		}
		request := network.Streams[slices.IndexFunc(network.Streams, func(r model.Stream) bool { return r.Name == a.Name })]
		s.requests, s.answers = append(s.requests, request), append(s.answers, *a)
		if a.Period > s.watched.Period {
			s.watched = WatchedStream{Name: a.Name, Talker: request.Talker, Period: a.Period, Destination: a.Destination, VLAN: a.VLAN}
		}
	}
	for i := range network.Stations {
		if network.Stations[i].Name == s.watched.Talker {
			s.watched.TalkerMAC = network.Stations[i].MAC
		}
	}
	return s
}

// silentFrom is when the system goes to holdover, unless a report comes.
func (s *system) silentFrom(st *store.Steering) time.Time {
	return st.Latest.Received.Add(time.Duration(s.HoldoverAfter))
}

// lockEnds is when a locked system's frames leave the margin, by its latest report.
// It is zero if the system is not locked, or goes to holdover first.
func (s *system) lockEnds(st *store.Steering) time.Time {
	if s.grid == nil || !st.Loop.Within {
		return time.Time{}
	}
	at, leaves := st.Loop.Leaves(s.grid, measurement(st.Latest))
	if !leaves {
		return time.Time{}
	}
	return st.Latest.Measured.Add(time.Duration(at - st.Latest.At))
}

// within reports whether the frames are still within the margin, by the latest report.
func (s *system) within(st *store.Steering, now time.Time) bool {
	end := s.lockEnds(st)
	return st.Loop.Within && now.Before(s.silentFrom(st)) && (end.IsZero() || now.Before(end))
}

func (s *system) state(st *store.Steering, now time.Time) (drift.State, string) {
	switch {
	case st.Latest.ID != 0 && !now.Before(s.silentFrom(st)):
		return drift.Holdover, fmt.Sprintf("No usable report has come for over %s, so its lists stay as they are.", s.HoldoverAfter)
	case s.grid == nil:
		return drift.Acquiring, "No deployed plan has gate lists for it."
	case st.Excess.Message != "":
		return drift.Acquiring, "Its drift is beyond max_drift."
	case st.Latest.ID == 0:
		return drift.Acquiring, "No report has come yet."
	case len(s.doubtful) > 0:
		return drift.Acquiring, fmt.Sprintf("The deployed plan is not known to run, on gPTP time, on %s.", model.JoinAnd(s.doubtful))
	case s.within(st, now):
		return drift.Locked, fmt.Sprintf("Its frames come within the margin of %s.", s.Margin)
	case st.Fault.Message != "":
		return drift.Acquiring, "Its lists could not be corrected."
	case !st.Latest.Phased:
		return drift.Acquiring, "Its lists follow its rate alone: locking takes reports with a phase."
	case st.Unconfirmed:
		return drift.Acquiring, "Its corrected lists have not been seen to start yet."
	}
	return drift.Acquiring, fmt.Sprintf("Its frames are not known to stay within %s of the lists that run.", s.Margin)
}
