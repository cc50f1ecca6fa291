package sim

import (
	"context"
	"fmt"
	"math/rand/v2"

	"cncd/internal/model"
)

// Options steer one run. The zero value is a short run with saturating
// best-effort traffic and no injected loss.
type Options struct {
	// Duration is how long talkers send, over all rounds. Zero gives each round
	// four of the longest cycles, or less where that is over two million frames.
	Duration model.Duration
	Seed     uint64
	// TalkerLoss is the chance that a talker leaves a frame out, and LinkLoss
	// the chance that a frame is damaged on each link.
	TalkerLoss, LinkLoss float64
	NoBestEffort         bool
	// NoPolicing has the switches ignore their filters.
	NoPolicing bool
	// Cut names links that fail, as [model.Topology.LinkNamed] takes them.
	Cut []string
	// Babble has, by stream, how its talker breaks the plan.
	Babble map[string]Babble
	// Fair leaves every round to chance, for means that are not biased to the worst.
	Fair bool
	// QueueSize is the number of frames that a queue holds. Zero means 1024 and
	// two of the longest bursts.
	QueueSize int
	// Changes are made as their times come. A run that has any is one round long,
	// with clocks that the seed picks.
	Changes []Change
	// Progress, if set, hears now and then how much time has been simulated.
	Progress func(done, total model.Duration)
}

// Validate reports an option that is out of range.
func (o *Options) Validate() error {
	for _, loss := range []float64{o.TalkerLoss, o.LinkLoss} {
		if inRange := loss >= 0 && loss <= 1; !inRange {
			return fmt.Errorf("a loss of %v is not between 0 and 1", loss)
		}
	}
	switch {
	case o.Duration < 0 || o.Duration > MaxDuration:
		return fmt.Errorf("a duration of %s is not between 1ns and 30 days", o.Duration)
	case o.QueueSize < 0:
		return fmt.Errorf("a queue cannot hold %d frames", o.QueueSize)
	}
	return nil
}

const (
	cyclesPerRound   = 4
	defaultFrames    = 2_000_000
	defaultQueueSize = 1024
	// maxFrames bounds the frames under way, and so the memory of a run.
	maxFrames = 1 << 21
	// checkEvery is how much work is done between looks at the context.
	checkEvery = 1 << 16
)

type simulator struct {
	opts      Options
	topology  *model.Topology
	scheduled model.Gates
	switches  int
	tables
	ports        []port
	flows        []flow
	longestCycle picos
	// answers is for judging only.
	answers map[string]*model.StreamPlan

	dice  *rand.Rand
	round round
	// lag is how far each node's clock is behind true time.
	lag    []picos
	now    picos
	agenda agenda
	pool   pool
	hops   int64
}

// Run simulates a plan, which need not be a right one. It fails for a network
// that is not valid and for a plan that no device could be told; a broken
// guarantee is no error, and is in the report.
func Run(ctx context.Context, network *model.Network, plan *model.Plan, opts Options) (*Report, error) {
	if err := opts.Validate(); err != nil {
		return nil, err
	}
	topology, err := network.Topology()
	if err != nil {
		return nil, err
	}
	s := &simulator{
		opts: opts, topology: topology, answers: map[string]*model.StreamPlan{},
		dice: rand.New(rand.NewPCG(opts.Seed, 0x73696d)), lag: make([]picos, len(topology.Nodes)),
	}
	if err := s.load(network, plan); err != nil {
		return nil, err
	}
	s.fillDefaults()
	total, cycle := toPicos(s.opts.Duration), max(s.longestCycle, 1)
	rounds := min(max(total/cycle, 1), maxRounds)
	first := 0
	if len(opts.Changes) > 0 {
		rounds, first = 1, int(opts.Seed%maxRounds)
	}
	for i, c := range opts.Changes {
		s.agenda.add(toPicos(c.At), actChange, int32(i), 0)
	}
	length := total / cycle / rounds * cycle
	for n := range rounds {
		if s.round = nthRound(first + int(n)); opts.Fair {
			s.round = round{clocks: anywhere, payload: mixed, release: mixed}
		}
		s.round.from, s.round.until = n*length, (n+1)*length
		if n == rounds-1 {
			s.round.until = total
		}
		if err := s.runRound(ctx); err != nil {
			return nil, err
		}
	}
	return s.report(network, int(rounds)), nil
}

func (s *simulator) fillDefaults() {
	burst, rate := 0, 0.0
	for i := range s.flows {
		if f := &s.flows[i]; f.period > 0 {
			burst = max(burst, f.frames)
			rate += float64(f.frames) / float64(f.period.duration())
		}
	}
	if s.opts.QueueSize == 0 {
		s.opts.QueueSize = defaultQueueSize + 2*burst
	}
	if s.opts.Duration == 0 && rate > 0 {
		cycle := s.longestCycle.duration()
		d := model.Duration(min(float64(min(maxRounds*cyclesPerRound*cycle, MaxDuration)), defaultFrames/rate))
		if d > cycle {
			d -= d % cycle
		}
		s.opts.Duration = max(d, 1)
	}
}

func (s *simulator) runRound(ctx context.Context) error {
	s.setClocks()
	s.round.phase = s.dice.Uint64()
	s.now = longAgo
	for i := range s.ports {
		p := &s.ports[i]
		p.base, p.free, p.wake = p.phase+s.lag[p.Node], longAgo, never
		p.wire, p.rest = transmission{}, transmission{}
		if p.guard != nil {
			p.guard.reset()
		}
		for _, c := range p.credits {
			c.reset()
		}
	}
	for i := range s.flows {
		s.start(&s.flows[i])
	}
	end := s.round.until + s.patience()
	for work := 0; len(s.agenda.events) > 0 && s.agenda.events[0].at <= end; work-- {
		if work <= 0 {
			work = checkEvery
			if err := ctx.Err(); err != nil {
				return err
			}
			if s.opts.Progress != nil {
				s.opts.Progress(min(max(s.now, s.round.from), s.round.until).duration(), s.opts.Duration)
			}
		}
		if len(s.pool.frames) > maxFrames {
			return fmt.Errorf("the plan cannot be run: over %d frames are under way at once", maxFrames)
		}
		e := s.agenda.next()
		s.now = e.at
		switch e.action() {
		case actChange:
			if err := s.change(s.opts.Changes[e.target]); err != nil {
				return err
			}
		case actRelease:
			work -= s.flows[e.target].frames
			s.release(&s.flows[e.target])
		case actEnqueue:
			s.enqueue(&s.ports[e.target], e.frame)
		case actFinish:
			s.finish(&s.ports[e.target], e.frame)
		case actFallDue:
			s.fallDue(&s.ports[e.target], e.frame)
		case actServe:
			s.serve(&s.ports[e.target])
		}
	}
	s.sweep()
	return nil
}

// patience is how long a round waits for its last frames: well past every
// promise, so that a frame which is only late is reported as late.
func (s *simulator) patience() picos {
	var longest model.Duration
	for i := range s.flows {
		f := &s.flows[i]
		promise := min(s.answers[f.stream.Name].Latency, 2*longestTime)
		longest = max(longest, max(promise, f.stream.Deadline)+f.stream.ReleaseJitter+f.talker.SyncError)
	}
	return toPicos(longest+100*model.Millisecond) + 2*cyclesPerRound*s.longestCycle
}

// sweep gives up on the frames that are still under way.
func (s *simulator) sweep() {
	for _, e := range s.agenda.events {
		if e.action() == actEnqueue || e.action() == actFallDue {
			s.flows[s.pool.take(e.frame).flow].drop(model.PortID(e.target), CauseStuck)
		}
	}
	s.agenda.events = s.agenda.events[:0]
	for i := range s.ports {
		p := &s.ports[i]
		for class := range p.queues {
			for q := &p.queues[class]; q.length > 0; {
				s.flows[q.pop(&s.pool).flow].drop(p.ID, CauseStuck)
			}
		}
		for p.due.length > 0 {
			s.flows[p.due.pop(&s.pool).flow].drop(p.ID, CauseStuck)
		}
		p.launches = nil
		p.waiting, p.missed = 0, 0
	}
}
