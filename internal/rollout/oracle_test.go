package rollout

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"cncd/internal/emulator"
	"cncd/internal/model"
	"cncd/internal/yang"
)

func emulatedFleet(t *testing.T, n *model.Network, opts emulator.Options) *plant {
	fleet, err := emulator.Start(n, opts)
	check(t, err)
	t.Cleanup(fleet.Close)
	p := newPlant(t, fleet.Network(), fleet.Credential)
	p.fleet = fleet
	return p
}

// hitlessPair returns two plans with other lists, in which one stream stays, one
// moves to another port, one goes and one comes.
func hitlessPair(n *model.Network) (old, next *model.Plan) {
	build := func(size int, exits map[byte]int) *model.Plan {
		plan := planOf(n, size)
		var entries []model.ForwardingEntry
		for id := range byte(5) {
			if exit, ok := exits[id]; ok {
				address := model.MAC{0x91, 0xe0, 5: id}
				entries = append(entries, model.ForwardingEntry{VLAN: 100, Destination: address, Ports: ports[exit : exit+1]})
				plan.Streams = append(plan.Streams, model.StreamPlan{
					Name: fmt.Sprint("s", id), Admitted: true, VLAN: 100, Destination: address, Hops: []model.Hop{{Port: ports[exit]}},
				})
			}
		}
		for i := range plan.Switches {
			plan.Switches[i].VLANs, plan.Switches[i].Forwarding = []model.VLANMembership{{VLAN: 100, Ports: ports[:2]}}, entries
		}
		return plan
	}
	return build(2, map[byte]int{1: 0, 2: 0, 3: 1}), build(1, map[byte]int{1: 0, 2: 1, 4: 1})
}

func tooLate(o model.Outcome) bool {
	return strings.Contains(o.Message, "too late") || strings.Contains(o.Message, "config-change-error") || strings.Contains(o.Message, "getting slower")
}

// patiently deploys again if a busy machine made a commit miss a test's short lead.
func (p *plant) patiently(job Job) model.Outcome {
	for try := 1; ; try++ {
		if outcome := p.Deploy(p.Context(), job); !tooLate(outcome) || try == 8 {
			return outcome
		}
	}
}

func (p *plant) establish(plan *model.Plan) {
	p.Helper()
	if outcome := p.patiently(Job{Network: p.network, Plan: plan}); outcome.State != model.DeploymentActive {
		p.Fatalf("%+v", outcome)
	}
}

// idle waits until no switch has a session.
func (p *plant) idle() {
	p.Helper()
	for _, sw := range p.network.Switches {
		for deadline := time.Now().Add(20 * time.Second); p.fleet.Switch(sw.Name).Sessions() > 0; time.Sleep(time.Millisecond) {
			if time.Now().After(deadline) {
				p.Fatalf("%s still has a session", sw.Name)
			}
		}
	}
}

// runs looks inside an emulated switch, past NETCONF and the bridge package.
func (p *plant) runs(name string, plan *model.Plan) error {
	tree := p.fleet.Switch(name).Operational()
	if err := holds(tree, name, plan, "admin"); err != nil {
		return err
	}
	return holds(tree, name, plan, "oper")
}

// below returns the nodes of some names, at any depth, which suits every dialect.
func below(n *yang.Node, names ...string) []*yang.Node {
	var found []*yang.Node
	for child := range n.Children() {
		if slices.Contains(names, child.Def().Name) {
			found = append(found, child)
		}
		found = append(found, below(child, names...)...)
	}
	return found
}

func numbers(n *yang.Node, names ...string) []model.Duration {
	var found []model.Duration
	for _, leaf := range below(n, names...) {
		value, _ := strconv.ParseInt(leaf.Text(""), 10, 64)
		found = append(found, model.Duration(value))
	}
	return found
}

// holds compares a tree's forwarding, and its "admin" or "oper" lists, with a plan.
func holds(tree *yang.Node, name string, plan *model.Plan, side string) error {
	var got, want []string
	for _, list := range plan.Lists(name) {
		var gates, intervals []model.Duration
		for _, e := range list.Entries {
			gates, intervals = append(gates, model.Duration(e.Gates)), append(intervals, e.Interval)
		}
		want = append(want, fmt.Sprint(list.Port, gates, intervals, list.Phase))
	}
	for _, port := range tree.List("interfaces/interface") {
		var gates, intervals []model.Duration
		var cycle model.Duration
		for _, list := range below(port, side+"-control-list") {
			gates = append(gates, numbers(list, "gate-states-value", "gate-state-value")...)
			intervals = append(intervals, numbers(list, "time-interval-value")...)
		}
		for _, interval := range intervals {
			cycle += interval
		}
		if cycle > 0 {
			base := below(port, side+"-base-time")[0]
			start := numbers(base, "seconds")[0]*model.Second + numbers(base, "nanoseconds", "fractional-seconds")[0]
			got = append(got, fmt.Sprint(port.Text("name"), gates, intervals, start%cycle))
		}
	}
	if sw := plan.Switch(name); sw != nil {
		for _, e := range sw.Forwarding {
			want = append(want, fmt.Sprint(e.Destination.IEEE(), e.Ports))
		}
	}
	for _, entry := range below(tree, "filtering-entry") {
		var exits []string
		for _, port := range entry.List("port-map") {
			if port.Text("static-filtering-entries/control-element") == "forward" {
				exits = append(exits, ports[numbers(port, "port-ref")[0]-1])
			}
		}
		got = append(got, fmt.Sprint(entry.Text("address"), exits))
	}
	slices.Sort(got)
	slices.Sort(want)
	if !slices.EqualFunc(got, want, strings.EqualFold) {
		return fmt.Errorf("%s has %s %q, want %q", name, side, got, want)
	}
	return nil
}
