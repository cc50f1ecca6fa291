package render

import (
	"sync"

	"cncd/internal/model"
)

// A Scene is a plan in its network, ready to be drawn. It is safe for concurrent use.
type Scene struct {
	topology *model.Topology
	plan     *model.Plan
	// ports is indexed by [model.PortID].
	ports []portUse
	chart func() *networkMap
}

// portUse is what a plan puts on one port.
type portUse struct {
	list *model.GateList
	// load is the share of the port's speed that admitted streams may use.
	load    float64
	passing []passage
}

type passage struct {
	stream *model.StreamPlan
	hop    *model.Hop
}

// NewScene prepares the pictures of a plan that answers the given streams.
func NewScene(t *model.Topology, streams []model.Stream, plan *model.Plan) *Scene {
	s := &Scene{topology: t, plan: plan, ports: make([]portUse, len(t.Ports))}
	s.chart = sync.OnceValue(func() *networkMap { return newNetworkMap(t) })
	for i := range plan.Ports {
		if p := t.Port(plan.Ports[i].Node, plan.Ports[i].Port); p != nil {
			s.ports[p.ID].list = &plan.Ports[i]
		}
	}
	requests := make(map[string]*model.Stream, len(streams))
	for i := range streams {
		requests[streams[i].Name] = &streams[i]
	}
	for i := range plan.Streams {
		answer := &plan.Streams[i]
		if !answer.Admitted {
			continue
		}
		request := t.Tagged(requests[answer.Name])
		for k := range answer.Hops {
			p := t.Port(answer.Hops[k].From, answer.Hops[k].Port)
			if p == nil {
				continue
			}
			use := &s.ports[p.ID]
			use.passing = append(use.passing, passage{answer, &answer.Hops[k]})
			if interval := max(request.Period, request.MinInterval); interval > 0 {
				use.load += float64(request.FrameCount()) * float64(p.Speed.Time(t.Framing.Held(request.Payload))) / float64(interval)
			}
		}
	}
	return s
}

// Plan returns the plan that the scene shows.
func (s *Scene) Plan() *model.Plan { return s.plan }

// Topology returns the network that the scene shows.
func (s *Scene) Topology() *model.Topology { return s.topology }

// linkLoad is the load of a link's busier direction.
func (s *Scene) linkLoad(p *model.Port) float64 {
	return max(s.ports[p.ID].load, s.ports[p.Opposite].load)
}
