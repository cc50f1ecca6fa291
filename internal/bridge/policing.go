package bridge

import (
	"fmt"
	"slices"

	"cncd/internal/model"
	"cncd/internal/yang"
)

const (
	psfpModule = "ieee802-dot1q-psfp-bridge"

	// Below a component.
	streamFilters = "stream-filters/stream-filter-instance-table"
	streamGates   = "stream-gates/stream-gate-instance-table"
	flowMeters    = "flow-meters/flow-meter-instance-table"

	gateRef     = "stream-gate-ref"
	meterRef    = "flow-meter-ref"
	anyPriority = "wildcard"

	// etherType is what a service data unit has beyond a frame's payload.
	etherType model.Bytes = 2
	// blockSize is the max-sdu-size that marks a wildcard filter as cncd's. No frame is so small.
	blockSize = 1
)

var priorityNames = [model.Queues]string{"zero", "one", "two", "three", "four", "five", "six", "seven"}

func psfpFeature() feature {
	return feature{
		name:     model.FeaturePSFP,
		modules:  map[model.Dialect]module{model.IEEE2023: {name: psfpModule, with: identityModule}},
		ports:    func(*model.Plan, string) []string { return nil }, // those that it needs are in its streams' VLANs
		optional: func(sw *model.SwitchPlan) bool { return sw.Policing != nil },
	}
}

// Polices reports whether the device can take a plan's policing.
func (v *Device) Polices() bool { return v.lacks(psfpFeature()) == "" }

// A purpose is what a filter, a gate or a meter is for: the stream with a handle,
// or blocking. The zero purpose is that of an entry which is no longer wanted.
type purpose struct {
	handle handle
	blocks string // a priority's name, or anyPriority
}

var openGate, closedGate = purpose{handle: passHandle}, purpose{blocks: anyPriority}

func purposeOf(filter *yang.Node) (_ purpose, own bool) {
	if filter.Get("wildcard") != nil {
		return purpose{blocks: filter.Text("priority-spec")}, number(filter, "max-sdu-size") == blockSize
	}
	h := handleAt(filter, "stream-handle")
	return purpose{handle: h}, h.own()
}

// policer edits the policing tables of one component.
type policer struct {
	*draft
	component *yang.Node
	// passes and blocks are the wanted filters. A pass with no plan checks nothing.
	passes, blocks []purpose
	plans          map[purpose]*model.Filter
}

// writePolicing takes cncd's policing off the switch if there is to be none.
func (c *draft) writePolicing(sw *model.SwitchPlan, policing *model.Policing) error {
	var chosen *yang.Node
	if policing != nil {
		var err error
		if chosen, err = c.attach(c.tree, c.used); err != nil {
			return err
		}
	}
	for _, component := range components(c.tree) {
		p := &policer{draft: c, component: component, plans: map[purpose]*model.Filter{}}
		if component == chosen {
			if err := p.admit(sw, policing); err != nil {
				return err
			}
		}
		if err := p.write(); err != nil {
			return err
		}
	}
	return nil
}

// admit works out the filters, and asks for the identities that lead to them.
func (p *policer) admit(sw *model.SwitchPlan, policing *model.Policing) error {
	passed := map[handle]bool{}
	pass := func(h handle, plan *model.Filter) {
		if !passed[h] {
			passed[h], p.passes, p.plans[purpose{handle: h}] = true, append(p.passes, purpose{handle: h}), plan
		}
	}
	var ports []string
	for i, f := range policing.Filters {
		ports = append(ports, f.Port)
		pass(p.streams.admit(streamAddress{f.VLAN, f.Destination}, f.Port), &policing.Filters[i])
	}
	for _, in := range policing.Unpoliced {
		ports = append(ports, in.Port)
		pass(p.streams.admit(streamAddress{in.VLAN, in.Destination}, in.Port), nil)
	}
	// A frame has one handle, so a replicated stream cannot share the others' filter.
	for _, r := range sw.Replication {
		pass(p.streams.handles[streamAddress{r.VLAN, r.Inputs[0].Destination}], nil)
	}
	trusted := slices.DeleteFunc(slices.Clone(policing.Trusted), func(port string) bool { return p.tree.Lookup(interfaces, port) == nil })
	for _, e := range sw.Forwarding {
		if a := (streamAddress{e.VLAN, e.Destination}); len(trusted) > 0 && p.streams.handles[a] == 0 {
			pass(p.streams.admit(a, trusted...), nil)
		}
	}
	for priority, name := range priorityNames {
		if policing.Protected&(1<<priority) != 0 {
			p.blocks = append(p.blocks, purpose{blocks: name})
		}
	}
	slices.Sort(ports)
	return p.checkPorts(slices.Compact(ports))
}

// gateOf and meterOf say which a filter is to have.
func (p *policer) gateOf(filter purpose) purpose {
	switch plan, passes := p.plans[filter]; {
	case passes && plan != nil && plan.Gate != nil:
		return filter
	case passes:
		return openGate
	case slices.Contains(p.blocks, filter):
		return closedGate
	}
	return purpose{}
}

func (p *policer) meterOf(filter purpose) purpose {
	if plan := p.plans[filter]; plan != nil && plan.Meter != (model.Meter{}) {
		return filter
	}
	return purpose{}
}

// claimReferred returns the gates or meters that the filters are to have. Those are
// cncd's that only its filters refer to, and any that lost a stream's filter and
// still holds just what the stream needs.
func (p *policer) claimReferred(path, ref string, of func(purpose) purpose, holds func(*yang.Node, *model.Filter) bool) map[purpose]*yang.Node {
	own, foreign, present := map[uint64]purpose{}, map[uint64]bool{}, map[purpose]bool{}
	for _, filter := range p.component.List(streamFilters) {
		name, ours := purposeOf(filter)
		id, refers := filter.Uint(ref)
		present[name] = present[name] || ours
		if refers && !ours {
			foreign[id] = true
		} else if refers && own[id] == (purpose{}) {
			own[id] = of(name)
		}
	}
	var wanted, lost []purpose
	for _, filter := range slices.Concat(p.passes, p.blocks) {
		if of(filter) != (purpose{}) {
			wanted = append(wanted, of(filter))
		}
		if of(filter) == filter && p.plans[filter] != nil && !present[filter] && len(p.previous) > 0 {
			lost = append(lost, filter)
		}
	}
	return claim(numbered{p.component, path}, wanted, 0, func(entry *yang.Node) (purpose, bool) {
		name, ours := own[instance(entry)]
		if foreign[instance(entry)] || ours {
			return name, !foreign[instance(entry)]
		}
		i := slices.IndexFunc(lost, func(filter purpose) bool { return holds(entry, p.plans[filter]) })
		if i >= 0 {
			name, lost = lost[i], slices.Delete(lost, i, i+1)
		}
		return name, i >= 0
	})
}

func (p *policer) write() error {
	limits := p.policingLimits(p.component)
	gates := p.claimReferred(streamGates, gateRef, p.gateOf, func(gate *yang.Node, f *model.Filter) bool {
		want, err := limits.listOf(f)
		return err == nil && want.entries != nil && want.same(p.dialect.streamList(gate))
	})
	meters := p.claimReferred(flowMeters, meterRef, p.meterOf, func(meter *yang.Node, f *model.Filter) bool { return meterOf(meter) == f.Meter })

	table := numbered{p.component, streamFilters}
	for _, filter := range p.component.List(streamFilters) {
		// A block gives way, so that the streams' filters stay together below it.
		if name, own := purposeOf(filter); own && name.blocks != "" && !p.settled() {
			filter.Delete()
		}
	}
	filters := claim(table, p.passes, 0, func(filter *yang.Node) (purpose, bool) {
		name, own := purposeOf(filter)
		return name, own && name.blocks == ""
	})
	var after uint64
	for _, filter := range filters {
		after = max(after, instance(filter)+1)
	}
	for name, filter := range claim(table, p.blocks, after, func(filter *yang.Node) (purpose, bool) {
		name, own := purposeOf(filter)
		return name, own && name.blocks != ""
	}) {
		filters[name] = filter
	}
	if len(filters) == 0 {
		return nil
	}
	if err := limits.checkSizes(p.component, len(filters), len(gates), len(meters)); err != nil {
		return err
	}
	p.writePolicingLimits(p.component, len(meters) > 0)
	for name, state := range map[purpose]string{openGate: "open", closedGate: "closed"} {
		if gates[name] != nil {
			limits.writeFixedGate(gates[name], state)
		}
	}
	for _, name := range slices.Concat(p.passes, p.blocks) {
		if err := p.writeFilter(name, filters[name], gates[p.gateOf(name)], meters[name], limits); err != nil {
			return err
		}
	}
	p.warnOfEarlierFilters(filters)
	return nil
}

// settled reports whether each stream's filter is there already.
func (p *policer) settled() bool {
	present := map[purpose]bool{}
	for _, filter := range p.component.List(streamFilters) {
		name, own := purposeOf(filter)
		present[name] = present[name] || own
	}
	return !slices.ContainsFunc(p.passes, func(name purpose) bool { return !present[name] })
}

func (p *policer) writeFilter(name purpose, filter, gate, meter *yang.Node, limits policingLimits) error {
	blank(filter).SetUint(gateRef, instance(gate)).SetBool("flow-meter-enable", meter != nil)
	plan := p.plans[name]
	switch {
	case name.blocks != "":
		filter.Set("wildcard", "").Set("priority-spec", name.blocks).SetUint("max-sdu-size", blockSize)
		return nil
	case plan == nil:
		filter.Set("stream-handle", name.handle.String()).Set("priority-spec", anyPriority).SetUint("max-sdu-size", 0)
		return nil
	}
	filter.Set("stream-handle", name.handle.String()).Set("priority-spec", priorityNames[plan.Priority%model.Queues]).
		SetInt("max-sdu-size", int64(plan.MaxPayload+etherType))
	if meter != nil {
		filter.SetUint(meterRef, instance(meter))
		blank(meter).SetInt("committed-information-rate", int64(plan.Meter.Rate)).SetInt("committed-burst-size", int64(plan.Meter.Burst)).
			SetUint("excess-information-rate", 0).SetUint("excess-burst-size", 0).
			Set("coupling-flag", "zero").Set("color-mode", "color-blind").SetBool("drop-on-yellow", true)
	}
	if plan.Gate == nil {
		return nil
	}
	return p.writeStreamGate(gate, plan, limits)
}

// warnOfEarlierFilters names others' wildcard filters that take frames before cncd's do.
func (p *policer) warnOfEarlierFilters(own map[purpose]*yang.Node) {
	var last uint64
	for _, filter := range own {
		last = max(last, instance(filter))
	}
	for _, filter := range p.component.List(streamFilters) {
		name, ours := purposeOf(filter)
		if !ours && instance(filter) < last && (name.blocks == anyPriority || slices.Contains(p.blocks, name)) {
			p.warnings = append(p.warnings, fmt.Sprintf("stream filter %d is not cncd's, and takes frames of a protected priority before cncd's filters do", instance(filter)))
		}
	}
}

func meterOf(meter *yang.Node) model.Meter {
	return model.Meter{Rate: model.Speed(number(meter, "committed-information-rate")), Burst: model.Bytes(number(meter, "committed-burst-size"))}
}

func readPolicing(d *dialect, tree *yang.Node, s streamWords, into map[Setting]string) {
	for _, component := range components(tree) {
		var lastPass uint64
		for _, filter := range component.List(streamFilters) {
			if name, own := purposeOf(filter); own && name.blocks == "" {
				lastPass = max(lastPass, instance(filter))
			}
		}
		for _, filter := range component.List(streamFilters) {
			name, own := purposeOf(filter)
			if !own {
				continue
			}
			priority, words := "any priority", d.gateWords(component.Lookup(streamGates, filter.Text(gateRef)))
			if i := slices.Index(priorityNames[:], filter.Text("priority-spec")); i >= 0 {
				priority = fmt.Sprint("priority ", i)
			}
			if filter.Text("flow-meter-enable") == "true" {
				words += ", " + meterWords(component.Lookup(flowMeters, filter.Text(meterRef)))
			}
			if name.blocks != "" {
				if instance(filter) < lastPass {
					words += ", ahead of a stream's filter"
				}
				into[Setting{What: "the filter for other frames of " + priority}] += words
				continue
			}
			if size := number(filter, "max-sdu-size"); size > 0 {
				priority += fmt.Sprintf(", SDUs up to %d bytes", size)
			}
			s.add(name.handle, "passed with %s, %s", priority, words)
		}
	}
}

func meterWords(meter *yang.Node) string {
	words := fmt.Sprintf("a meter of %v and %d bytes", meterOf(meter).Rate, meterOf(meter).Burst)
	if number(meter, "excess-information-rate") != 0 || number(meter, "excess-burst-size") != 0 ||
		meter.Text("coupling-flag") != "zero" || meter.Text("color-mode") != "color-blind" || meter.Text("drop-on-yellow") != "true" {
		words += " that allows for yellow frames"
	}
	return words
}
