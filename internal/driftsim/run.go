package driftsim

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"cncd/internal/drift"
	"cncd/internal/model"
	"cncd/internal/planning"
	"cncd/internal/verify"
)

// Mode is a way to carry a legacy stream.
type Mode string

// The modes.
const (
	// Free has no gates, and so no protection from other traffic.
	Free Mode = "free"
	// Scheduled has the fixed lists that a talker on gPTP would get, and starts in
	// phase with them.
	Scheduled Mode = "scheduled"
	// RateOnly resizes the lists by reports that have no phase. It too starts in phase.
	RateOnly Mode = "rate-only"
	// TALESS steers on rate and phase, from a phase that it does not know.
	TALESS Mode = "taless"
)

// Scenario is a legacy system's clock, and how it is watched.
type Scenario struct {
	System string
	// Drift gives the clock's drift after some time. It is asked at each report.
	Drift    func(elapsed model.Duration) model.Drift
	Duration model.Duration
	Seed     uint64
	// ReportEvery is a second unless it is set, or the stream's period is longer.
	// Activation, from a report to its lists, is two seconds unless it is set.
	ReportEvery, Activation model.Duration
	// Window is the detector's.
	Window int
	// QueueSize is the frames that a queue holds; zero means 8 more than a burst.
	QueueSize int
	// Progress, if set, hears of the time simulated so far.
	Progress func(elapsed model.Duration)
}

// epoch is the PTP time at which a run starts, in the year 2027.
const epoch = 1_800_000_000 * model.Second

// Watched returns the stream that a detector must watch: the first of those with
// the system's longest period.
func Watched(network *model.Network, system string) (*model.Stream, error) {
	var watched *model.Stream
	for i := range network.Streams {
		s := &network.Streams[i]
		ours := slices.ContainsFunc(network.Stations, func(o model.Station) bool { return o.Name == s.Talker && o.Clock == model.Clock(system) })
		if ours && s.Period > 0 && (watched == nil || s.Period > watched.Period) {
			watched = s
		}
	}
	if watched == nil || !slices.ContainsFunc(network.LegacySystems, func(s model.LegacySystem) bool { return s.Name == system }) {
		return nil, fmt.Errorf("the network has no legacy system %q with a periodic stream", system)
	}
	return watched, nil
}

type run struct {
	Scenario
	*tally
	network  *model.Network
	topology *model.Topology
	plan     *model.Plan
	path     *path
	// The rest is nil in the modes that correct nothing.
	grid     *drift.Grid
	detector *drift.Detector
	loop     drift.Loop
	// lists is the correction that runs, and coming those that wait for their
	// time. listTime is the system's time at its origin, by the lists.
	lists    model.Correction
	coming   []model.Correction
	listTime model.Duration
}

// Run plans the system's watched stream alone, to its first listener, and follows it.
func Run(ctx context.Context, network *model.Network, mode Mode, s Scenario) (*Result, error) {
	r := &run{Scenario: s}
	if err := r.prepare(ctx, network, mode); err != nil {
		return nil, err
	}
	stream, answer, dice := &r.network.Streams[0], &r.plan.Streams[0], rand.New(rand.NewPCG(s.Seed, 1))
	r.ReportEvery, r.Activation = cmp.Or(s.ReportEvery, max(model.Second, stream.Period)), cmp.Or(s.Activation, 2*model.Second)
	r.QueueSize = cmp.Or(s.QueueSize, stream.FrameCount()+8)

	due := epoch - epoch%stream.Period + answer.Offset
	if mode == TALESS {
		due += model.Duration(dice.Int64N(int64(stream.Period)))
	}
	var period model.Duration
	var fraction, carried float64
	for own, report := model.Duration(0), due; due < epoch+s.Duration; own += stream.Period {
		if due >= report {
			if err := r.report(ctx, due, own); err != nil {
				return nil, err
			}
			whole, rest := math.Modf(float64(stream.Period) * (1 + float64(s.Drift(max(0, due-epoch)))/1e9))
			period, fraction, report = max(1, model.Duration(whole)), rest, report+r.ReportEvery
		}
		r.send(due+model.Duration(dice.Int64N(int64(stream.ReleaseJitter)+1)), stream)
		if due, carried = due+period, carried+fraction; carried >= 1 {
			due, carried = due+1, carried-1
		}
	}
	r.MinLatency = min(r.MinLatency, r.MaxLatency)
	return &r.Result, nil
}

func (r *run) prepare(ctx context.Context, network *model.Network, mode Mode) error {
	watched, err := Watched(network, r.System)
	if err != nil {
		return err
	}
	alone, stream := *network, *watched
	stream.Listeners, stream.Destination, stream.Mechanism = stream.Listeners[:1], model.MAC{}, model.MechanismTALESS
	if mode == Free || mode == Scheduled {
		stream.Mechanism, alone.Stations = model.MechanismScheduled, slices.Clone(alone.Stations)
		for i := range alone.Stations {
			alone.Stations[i].Clock = model.ClockTSN
		}
	}
	alone.Streams, r.network = []model.Stream{stream}, &alone
	if r.topology, err = alone.Topology(); err != nil {
		return err
	}
	if r.plan, err = new(planning.Planner).Plan(ctx, &alone, planning.Options{}); err != nil {
		return err
	}
	answer := &r.plan.Streams[0]
	if !answer.Admitted {
		return fmt.Errorf("%s is refused even alone: %s", answer.Name, answer.Reason.Message)
	} else if len(answer.Hops) == 1 {
		return fmt.Errorf("%s passes no switch, so there is nothing to compare", answer.Name)
	}
	r.path = newPath(r.topology, &stream, answer)
	if r.tally = newTally(mode, r.Duration, 0); mode == Free {
		return nil
	}
	r.Guarantee = answer.Latency
	if r.path.deploy(r.topology, r.plan, 0); mode == Scheduled {
		return nil
	}
	if r.grid, err = drift.NewGrid(r.topology, r.plan, r.System); err != nil {
		return err
	}
	r.detector, err = drift.NewDetector(drift.DetectorOptions{Period: stream.Period, Window: r.Window})
	return err
}

// send carries one period's frames.
func (r *run) send(at model.Duration, stream *model.Stream) {
	if r.detector != nil {
		r.detector.Add(at)
	}
	first := &r.path.hops[0]
	before, whole := first.window, true
	var end model.Duration
	for i := range model.Duration(stream.FrameCount()) {
		var ok bool
		if end, ok = r.path.carry(at+i*r.path.slot, r.QueueSize); !ok {
			r.Lost, whole = r.Lost+1, false
		}
		r.Sent++
	}
	if g := &first.gates[0]; before != 0 && len(g.opens) > 0 {
		if pitch := g.cycle / model.Duration(len(g.opens)); first.window-before > pitch*3/2 {
			r.EmptyWindows += int64((first.window - before - pitch/2) / pitch)
		}
	}
	if whole {
		r.delivered(max(0, at-epoch), end-at)
	}
}

// report runs the agent and the daemon once, at a PTP time and the talker's own.
func (r *run) report(ctx context.Context, now, own model.Duration) error {
	if r.Progress != nil {
		r.Progress(now - epoch)
	}
	for ; len(r.coming) > 0 && r.coming[0].Origin <= now; r.coming = r.coming[1:] {
		// A jump in phase shows as skew, and whole periods do not.
		passed := r.lists.Nominal(r.coming[0].Origin) + r.grid.Period/2
		r.lists, r.listTime = r.coming[0], r.listTime+passed-passed.Mod(r.grid.Period)
	}
	if r.Mode != Free {
		r.skewed(own - r.listTime - r.lists.Nominal(now))
	}
	if r.detector == nil {
		return ctx.Err()
	}
	estimate, ok := r.detector.Estimate()
	if !ok {
		return ctx.Err()
	}
	if max(estimate.Drift, -estimate.Drift) > r.grid.MaxDrift {
		r.OverMaxDrift, r.MaxDrift = r.OverMaxDrift+1, r.grid.MaxDrift
		return ctx.Err()
	}
	report := drift.Report{At: now, Drift: estimate.Drift, Uncertainty: estimate.Uncertainty}
	if r.Mode == TALESS {
		report = report.WithFrame(estimate.Frame, &r.network.Streams[0], &r.plan.Streams[0])
	}
	next, needed := r.loop.Steer(r.grid, report, now+r.Activation)
	if r.LockedAfter == nil && r.loop.State(r.grid.System, now) == drift.Locked && r.caughtUp(now) {
		r.LockedAfter = new(now - epoch)
		r.forget()
	}
	// Like the daemon, this lets one correction start before it sends the next.
	if !needed || len(r.coming) > 0 {
		return ctx.Err()
	}
	resized, err := drift.Resize(r.topology, r.plan, next)
	if err == nil {
		err = verify.Plan(r.network, resized)
	}
	if err != nil {
		return err
	}
	r.path.deploy(r.topology, resized, next.Origin)
	r.loop.Correction, r.coming = next, append(r.coming, next)
	r.corrected(max(0, now-epoch))
	return ctx.Err()
}

// caughtUp reports whether the frames that queued up before the lock have left.
func (r *run) caughtUp(now model.Duration) bool { return r.path.hops[0].free <= now }
