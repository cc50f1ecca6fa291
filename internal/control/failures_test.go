package control

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"

	"cncd/internal/bridge"
	"cncd/internal/model"
	"cncd/internal/netfile"
	"cncd/internal/planning"
	"cncd/internal/rollout"
	"cncd/internal/store"
	"cncd/internal/testenv/postgres"
)

// In the ring, servo goes from sw1 straight to sw2, and sensor ends at sw3.
const (
	ring = `version: 1
switches: [{name: sw1, address: '127.0.0.1:1'}, {name: sw2, address: '127.0.0.1:2'}, {name: sw3, address: '127.0.0.1:3'}]
stations: [{name: plc}, {name: drive}, {name: io}]
links: [{a: "sw1:p2", b: "sw2:p1"}, {a: "sw2:p3", b: "sw3:p2"}, {a: "sw3:p1", b: "sw1:p3"},
  {a: plc, b: "sw1:s"}, {a: drive, b: "sw2:s"}, {a: io, b: "sw3:s"}]
streams:
  - {name: servo, talker: plc, listeners: [drive], period: 1ms, payload: 100, deadline: 200us}
  - {name: sensor, talker: plc, listeners: [io], period: 1ms, payload: 100, deadline: 200us, earliest_offset: 500us, latest_offset: 600us}
`
	direct    = "sw1:p2-sw2:p1"
	waiting   = ring + "policy: {reconcile: off, check_interval: 100ms}\n"
	automatic = ring + "policy: {reconcile: off, failure: deploy}\n"
)

// end waits for the next deployment, and ends it.
func (d daemon) end(state model.DeploymentState) (job rollout.Job) {
	d.t.Helper()
	select {
	case job = <-d.jobs:
	case <-time.After(20 * time.Second):
		d.t.Fatal("no deployment started")
	}
	outcome := model.Outcome{State: state}
	for _, s := range job.Network.Switches {
		r := model.SwitchResult{Name: s.Name, State: model.SwitchRunning}
		if s.Down || state != model.DeploymentActive {
			r.State = model.SwitchUntouched
		}
		outcome.Switches = append(outcome.Switches, r)
	}
	h, err := d.history(d.t.Context(), "plant")
	must(d.t, err)
	d.outcomes <- outcome
	for ended := h[0]; !ended.State.Ended(); time.Sleep(2 * time.Millisecond) {
		ended, err = d.Deployment(d.t.Context(), "plant", ended.ID)
		must(d.t, err)
	}
	return job
}

func deployedRing(t *testing.T, s *store.Store, text string) (daemon, *model.Plan) {
	d := start(t, s)
	d.deploy(d.apply(text).ID)
	return d, d.end(model.DeploymentActive).Plan
}

func (d daemon) down() (o Outage, parts []string) {
	o, err := d.Failures(d.t.Context(), "plant")
	must(d.t, err)
	for _, f := range o.Failures {
		parts = append(parts, f.Part)
	}
	return o, parts
}

// readings has the down ports of each switch that answers.
type readings map[string][]string

func TestWhatReadingsMakeAFailure(t *testing.T) {
	network, err := netfile.Parse("ring", []byte(ring))
	must(t, err)
	l, err := layoutOf(network)
	must(t, err)
	type step struct {
		ports readings
		// hears is the chassis at sw1:p2.
		hears string
	}
	up, cut := step{readings{"sw1": nil, "sw2": nil, "sw3": nil}, "b"}, step{readings{"sw1": nil, "sw2": {"p1"}, "sw3": nil}, "b"}
	twice := func(ports readings, hears string) []step { return []step{up, {ports, hears}, {ports, hears}} }
	for name, c := range map[string]struct {
		steps []step
		want  []string
	}{
		"single bad readings":   {[]step{cut, up, cut, up, cut}, nil},
		"cut":                   {[]step{cut, cut}, []string{direct}},
		"not yet steady":        {[]step{cut, cut, up, up}, []string{direct}},
		"back":                  {[]step{cut, cut, up, up, up}, nil},
		"flapping waits longer": {[]step{cut, cut, up, up, up, cut, cut, up, up, up, up}, []string{direct}},
		"flapping ends":         {[]step{cut, cut, up, up, up, cut, cut, up, up, up, up, up}, nil},
		"neighbour gone":        {twice(up.ports, ""), []string{direct}},
		"another neighbour":     {twice(up.ports, "c"), []string{direct}},
		"never a neighbour":     {twice(up.ports, "")[1:], nil},
		"management only":       {twice(readings{"sw1": nil, "sw3": nil}, ""), nil},
		"silent with one link":  {twice(readings{"sw1": {"p2"}, "sw3": nil}, ""), []string{direct}},
		"dead switch":           {twice(readings{"sw1": {"p2"}, "sw3": {"p2"}}, ""), []string{"sw2"}},
		"two dead switches":     {twice(readings{"sw1": {"p2", "p3"}}, ""), []string{"sw2", "sw3"}},
		"alive behind another":  {twice(readings{"sw1": {"p2"}}, ""), []string{direct}},
		"nothing answers":       {twice(readings{}, ""), nil},
	} {
		t.Run(name, func(t *testing.T) {
			e, vigil := evidence{layout: l, now: time.Now(), interval: time.Second}, store.Vigil{}
			var failures []store.Failure
			for _, s := range c.steps {
				e.now, e.read, e.lldp = e.now.Add(e.interval), map[string]model.Inspection{}, map[string]bridge.LLDP{"sw1": {}}
				for _, sw := range network.Switches {
					e.read[sw.Name] = model.Inspection{Name: sw.Name, State: model.SwitchUnreachable}
					if ports, ok := s.ports[sw.Name]; ok {
						e.read[sw.Name] = model.Inspection{Name: sw.Name, DownPorts: ports}
					}
				}
				if s.hears != "" {
					e.lldp["sw1"] = bridge.LLDP{Ports: []bridge.LLDPPort{{Name: "p2", Neighbours: []bridge.Neighbour{{System: bridge.System{Chassis: s.hears}}}}}}
				}
				e.observe(vigil)
				failures = e.judge(vigil, failures)
			}
			var parts []string
			for _, f := range failures {
				parts = append(parts, f.Part)
			}
			equal(t, parts, c.want)
		})
	}
}

func (d daemon) checkUntil(ports readings, want ...string) Outage {
	d.t.Helper()
	for i := 1; i <= 3; i++ {
		d.found.Store(fmt.Sprint("127.0.0.1:", i), model.Inspection{State: model.SwitchRunning, DownPorts: ports[fmt.Sprint("sw", i)]})
	}
	for deadline := time.Now().Add(20 * time.Second); ; time.Sleep(20 * time.Millisecond) {
		d.check()
		if o, parts := d.down(); slices.Equal(parts, want) {
			return o
		} else if time.Now().After(deadline) {
			d.t.Fatalf("down: %v, want %v", parts, want)
		}
	}
}

func TestNewRoutesWaitForAnOperator(t *testing.T) {
	s, ctx := sqlite(t), t.Context()
	d, first := deployedRing(t, s, waiting)
	o := d.checkUntil(readings{"sw1": {"p2"}, "sw3": {"s"}}, direct, "io-sw3:s")
	equal(t, o.Failures[0].Impact.Rerouted, []string{"servo"})
	equal(t, o.Failures[1].Impact.Lost, []string{"sensor"})
	equal(t, o.Interrupted, []string{"servo", "sensor"})
	running, err := d.Running(ctx, "plant")
	must(t, err)
	equal(t, running.Severed, map[string]bool{"servo": true, "sensor": true})
	d.Close()

	d = start(t, s)
	plan := d.apply(waiting)
	equal(t, []bool{plan.Network.Links[0].Down, plan.Network.Links[5].Down}, []bool{true, false})
	equal(t, model.Compare(first, plan.Plan).Moved, []model.Move{{Name: "servo", Changes: []string{"route"}}})
	equal(t, d.deploy(plan.ID), 2)
	d.end(model.DeploymentActive)
	must(t, d.DeclareFailure(ctx, "plant", "sw3-io", "admin", ""))
	equal(t, d.checkUntil(readings{}, "io-sw3:s").Interrupted, []string{"sensor"})
	d.deploy(d.apply(waiting).ID) // it stops sensor, with no objection
	d.end(model.DeploymentActive)
	must(t, d.ClearFailure(ctx, "plant", "sw3:s"))
	equal(t, model.Compare(plan.Plan, d.apply(waiting).Plan).Unchanged, 2)
	if err := d.ClearFailure(ctx, "plant", "sw3:s"); !errors.Is(err, ErrNotFound) {
		t.Fatalf("clearing twice: %v", err)
	}
}

func TestAnAutomaticDeploymentCarriesOnlyTheRerouting(t *testing.T) {
	d, first := deployedRing(t, sqlite(t), automatic)
	ctx := t.Context()
	_, err := d.add("unapproved")
	must(t, err)
	must(t, d.DeclareFailure(ctx, "plant", "sw3", "admin", ""))
	tried := d.end(model.DeploymentFailed)
	degraded := d.end(model.DeploymentActive).Plan
	equal(t, degraded, tried.Plan)
	diff := model.Compare(first, degraded)
	equal(t, [][]string{diff.Added, diff.Removed}, [][]string{{}, {"sensor"}})

	must(t, d.ClearFailure(ctx, "plant", "sw3"))
	back := d.end(model.DeploymentActive)
	equal(t, back.Previous, []*model.Plan{degraded, first}) // sw3 still holds the first
	equal(t, []int{len(back.Plan.Streams), model.Compare(first, back.Plan).Unchanged}, []int{2, 2})

	must(t, d.DeclareFailure(ctx, "plant", "sw2-sw1", "admin", ""))
	rerouted := d.end(model.DeploymentActive).Plan
	equal(t, model.Compare(first, rerouted).Moved, []model.Move{{Name: "servo", Changes: []string{"route"}}})
	next, err := d.CreatePlan(ctx, "plant", nil, Condition{})
	must(t, err)
	diff = model.Compare(rerouted, next.Plan)
	equal(t, diff.Added, []string{"unapproved"})
	equal(t, diff.Unchanged, 2)
	equal(t, d.check().Cause, store.CauseFailure)
}

func TestATalkerIsNeverRetimedWithoutAnOperator(t *testing.T) {
	// The detour's first link is taken when video's frames reach it, and video cannot wait.
	const stream = "  - {name: %s, talker: %s, listeners: [%s], period: 1ms, payload: 1500, frames: 10, deadline: 170us}\n"
	text := strings.NewReplacer("{name: io}]", "{name: io}, {name: cam}]", "{a: plc,", `{a: cam, b: "sw1:c"}, {a: plc,`).Replace(ring)
	text, _, _ = strings.Cut(text, "  - {name: servo")
	text += fmt.Sprintf(stream, "bulk", "plc", "io") + fmt.Sprintf(stream, "video", "cam", "drive") + "policy: {reconcile: off, failure: deploy}"
	d, first := deployedRing(t, sqlite(t), strings.ReplaceAll(text, "170us", "170us, mechanism: scheduled"))
	must(t, d.DeclareFailure(t.Context(), "plant", direct, "admin", ""))
	equal(t, model.Compare(first, d.end(model.DeploymentActive).Plan).Removed, []string{"video"})
	o, _ := d.down()
	equal(t, [][]string{o.Failures[0].Impact.Moved, o.Interrupted}, [][]string{{"video"}, {"video"}})
	must(t, d.ClearFailure(t.Context(), "plant", direct))
	equal(t, model.Compare(first, d.end(model.DeploymentActive).Plan).Unchanged, 2)
}

func TestASwitchThatReturnsIsRepaired(t *testing.T) {
	text := ring + "policy: {reconcile: repair, check_interval: 1h}"
	d, first := deployedRing(t, sqlite(t), text)
	must(t, d.DeclareFailure(t.Context(), "plant", "sw3", "admin", ""))
	d.deploy(d.apply(text).ID)
	degraded := d.end(model.DeploymentActive).Plan
	d.found.Store("127.0.0.1:3", model.Inspection{State: model.SwitchDiffers})
	equal(t, d.check().Cause, store.CauseOperator)
	must(t, d.ClearFailure(t.Context(), "plant", "sw3"))
	d.check()
	job := d.end(model.DeploymentActive)
	equal(t, job.Only, []string{"sw3"})
	equal(t, job.Network.Switch("sw3").Down, false)
	equal(t, job.Previous, []*model.Plan{degraded, first})
}

func TestACUCHearsOfARefusalAndLosesItsTokenWithTheDomain(t *testing.T) {
	d, ctx := start(t, sqlite(t)), t.Context()
	plan, key := d.apply(waiting), model.RequestKey{CUC: "cell", ID: "02-00-00-00-00-01:00-01"}
	must(t, d.edit(ctx, "plant", func(dom *domain) error {
		uni := model.UNI{Requests: []model.Request{{RequestKey: key, Name: "sensor", Applied: plan.Plan.Stream("sensor").Request}}}
		return dom.save(ctx, d.store, dom.stored.Network, dom.plan, uni)
	}))
	must(t, d.DeclareFailure(ctx, "plant", "sw3", "admin", ""))
	sensor, at, err := d.Stream(ctx, "plant", "sensor")
	must(t, err)
	notices, err := d.store.Notices(ctx, "plant", 0, at)
	must(t, err)
	equal(t, notices[0].List, []model.Notice{{Kind: model.NoticeConfigured, Streams: []model.StreamResult{{RequestKey: key, Code: sensor.Answer.Reason.Code}}}})

	secret, err := d.CreateToken(ctx, store.Token{Name: "cell", Role: store.RoleCUC, Domain: "plant", Subject: "cell"})
	must(t, err)
	must(t, d.DeleteDomain(ctx, "plant", Condition{}))
	if _, err := d.Authenticate(ctx, secret); !errors.Is(err, ErrNotFound) {
		t.Fatalf("the token of a deleted domain: %v", err)
	}
	equal(t, d.apply(waiting).Refused, 0)
}

func TestTwoDaemonsRecoverOnce(t *testing.T) {
	url, ctx := postgres.Start(t).Database(t), t.Context()
	var stores [2]*store.Store
	for i := range stores {
		s, err := store.OpenPostgres(ctx, url)
		must(t, err)
		t.Cleanup(func() { s.Close() })
		stores[i] = s
	}
	text := strings.Replace(ring, "[drive]", "[drive, io]", 1) + "policy: {reconcile: off, check_interval: 100ms, failure: deploy}"
	a, first := deployedRing(t, stores[0], text)
	b := daemon{Start(stores[1], a.scripted, nil, zap.NewNop()), a.scripted, t}
	t.Cleanup(b.Close)
	b.checkUntil(readings{"sw1": {"p3"}, "sw2": {"p3"}}, "sw2:p3-sw3:p2", "sw1:p3-sw3:p1")
	equal(t, a.end(model.DeploymentActive).Plan.Stream("servo").CutOff, []string{"io"})
	a.checkUntil(readings{})
	equal(t, model.Compare(first, b.end(model.DeploymentActive).Plan).Unchanged, 2)
	equal(t, a.check().ID, 3)
}

func TestCopiesThatCrossInASwitchDoNotStandInForEachOther(t *testing.T) {
	// Both paths cross m, which forwards each on its own.
	network, err := netfile.Parse("eight", []byte(`version: 1
switches: [{name: s}, {name: m}, {name: t}]
stations: [{name: plc}, {name: drive}]
links: [{a: plc, b: s}, {a: "s:a", b: "m:a"}, {a: "s:b", b: "m:b"}, {a: "m:c", b: "t:c"}, {a: "m:d", b: "t:d"}, {a: t, b: drive}]
streams: [{name: safe, talker: plc, listeners: [drive], period: 1ms, payload: 100, deadline: 200us, redundancy: 2}]`))
	must(t, err)
	plan, err := new(planning.Planner).Plan(t.Context(), network, planning.Options{})
	must(t, err)
	l, err := layoutOf(network)
	must(t, err)
	var cut []bool
	for _, second := range []string{"m:c-t:c", "m:d-t:d"} {
		topology, err := l.without(map[string]bool{"m:a-s:a": true, second: true})
		must(t, err)
		cut = append(cut, severed(topology, &plan.Streams[0]))
	}
	if cut[0] == cut[1] {
		t.Errorf("one pair of links cuts one path and the other both, but severed says %v", cut)
	}
}

func TestAStreamThatAnotherRepairBringsBackIsNoLongerListedAsLost(t *testing.T) {
	d, _ := deployedRing(t, sqlite(t), waiting)
	for _, part := range []string{"sw2-sw3", direct} {
		must(t, d.DeclareFailure(t.Context(), "plant", part, "admin", ""))
	}
	impact := func() model.Impact {
		o, parts := d.down()
		return o.Failures[slices.Index(parts, direct)].Impact
	}
	equal(t, impact().Lost, []string{"servo"})
	must(t, d.ClearFailure(t.Context(), "plant", "sw2-sw3"))
	equal(t, [][]string{impact().Lost, impact().Rerouted}, [][]string{{}, {"servo"}})
	must(t, d.DeclareFailure(t.Context(), "plant", "sw2-sw3", "admin", ""))
	equal(t, [][]string{impact().Lost, impact().Rerouted}, [][]string{{"servo"}, {}})
}
