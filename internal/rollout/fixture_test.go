package rollout

import (
	"fmt"
	"testing"
	"time"

	"go.uber.org/goleak"

	"cncd/internal/bridge"
	"cncd/internal/emulator"
	"cncd/internal/model"
	"cncd/internal/netconf"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var ports = []string{"Gi 1/1", "Gi 1/2", "Gi 1/3"}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// line is a network of switches with a station on each port.
func line(switches int) *model.Network {
	n := &model.Network{Version: 1}
	for i := range switches {
		name := fmt.Sprint("sw", i+1)
		n.Switches = append(n.Switches, model.Switch{Name: name, Credential: "lab"})
		for j, port := range ports {
			station := fmt.Sprint(name, "-", j)
			n.Stations = append(n.Stations, model.Station{Name: station})
			n.Links = append(n.Links, model.Link{A: model.Endpoint{Node: name, Port: port}, B: model.Endpoint{Node: station}})
		}
	}
	return n
}

// planOf gives each switch as many lists, VLANs and forwarding entries as size.
func planOf(n *model.Network, size int) *model.Plan {
	plan := &model.Plan{Version: 1}
	for _, sw := range n.Switches {
		forwarding := model.SwitchPlan{Node: sw.Name}
		for i, port := range ports[:size] {
			list := model.GateList{Node: sw.Name, Port: port, Phase: 1234}
			for k := range 2 * size {
				list.Entries = append(list.Entries, model.GateEntry{Gates: 1 << k, Interval: 175 * model.Microsecond})
				list.Cycle += 175 * model.Microsecond
			}
			plan.Ports = append(plan.Ports, list)
			vlan := model.VLAN(100 + i)
			forwarding.VLANs = append(forwarding.VLANs, model.VLANMembership{VLAN: vlan, Ports: ports[:size]})
			forwarding.Forwarding = append(forwarding.Forwarding, model.ForwardingEntry{VLAN: vlan, Destination: model.MAC{0x91, 0xe0, 5: byte(size)}, Ports: []string{port}})
		}
		plan.Switches = append(plan.Switches, forwarding)
	}
	return plan
}

// A plant is a network of live switches and the means to deploy to it.
type plant struct {
	*testing.T
	*Deployer
	network *model.Network
	fleet   *emulator.Fleet // nil for other switches
}

func newPlant(t *testing.T, n *model.Network, credential func(string) (netconf.Credential, error)) *plant {
	return &plant{T: t, Deployer: &Deployer{Credential: credential, Lead: 100 * time.Millisecond}, network: n}
}

// deploy expects the deployment, and each switch in turn, to end in these states.
func (p *plant) deploy(plan, previous *model.Plan, want model.DeploymentState, switches ...model.SwitchState) model.Outcome {
	p.Helper()
	reported := map[string]model.SwitchResult{}
	outcome := p.patiently(Job{
		Network: p.network, Plan: plan, Previous: []*model.Plan{previous},
		Report: func(r model.SwitchResult) { reported[r.Name] = r },
	})
	if outcome.State != want || len(outcome.Switches) != len(switches) {
		p.Fatalf("got %+v, want %s", outcome, want)
	}
	for i, got := range outcome.Switches {
		if got.State != switches[i] || got != reported[got.Name] {
			p.Fatalf("got %+v, last reported as %+v; want %s", got, reported[got.Name], switches[i])
		}
	}
	return outcome
}

func (p *plant) dial(sw model.Switch) *netconf.Client {
	p.Helper()
	credential, err := p.Credential(sw.Credential)
	check(p.T, err)
	client, err := netconf.Dial(p.Context(), netconf.Config{Address: sw.Address, HostKey: sw.HostKey, Credential: credential})
	check(p.T, err)
	p.Cleanup(client.Close)
	return client
}

func (p *plant) read(sw model.Switch) *bridge.Switch {
	p.Helper()
	topology, err := p.network.Topology()
	check(p.T, err)
	device, err := bridge.NewSwitch(topology, sw.Name)
	check(p.T, err)
	client := p.dial(sw)
	defer client.Close()
	config, err := client.GetConfig(p.Context(), netconf.Running, []byte(bridge.ConfigFilter))
	check(p.T, err)
	check(p.T, device.ReadConfig(config))
	state, err := client.Get(p.Context(), []byte(bridge.StateFilter))
	check(p.T, err)
	check(p.T, device.ReadState(state))
	return device
}

// holds expects a switch to have a plan of planOf and, beside a number of
// foreign VLANs, nothing more.
func (p *plant) holds(sw model.Switch, plan *model.Plan, foreignVLANs int) {
	p.Helper()
	device, lists := p.read(sw), plan.Lists(sw.Name)
	config, state := device.Config(), device.State()
	if len(config.VLANs) != len(lists)+foreignVLANs || len(config.Forwarding) != len(lists) {
		p.Fatalf("%s has VLANs %v and entries %v for %d streams", sw.Name, config.VLANs, config.Forwarding, len(lists))
	}
	for key, entry := range config.Forwarding {
		if len(entry) != len(lists) || int(key.Address[5]) != len(lists) {
			p.Fatalf("%s has %v with ports %v", sw.Name, key, entry)
		}
	}
	for i, name := range ports {
		var want model.GateList
		if i < len(lists) {
			want = lists[i]
		}
		schedules := []bridge.Schedule{config.Ports[name].Admin}
		if state.Operational() {
			schedules = append(schedules, state.Ports[name].Oper)
		}
		for _, s := range schedules {
			var entries []model.GateEntry
			for _, e := range s.Entries {
				entries = append(entries, e.GateEntry)
			}
			if fmt.Sprint(entries) != fmt.Sprint(want.Entries) || config.Ports[name].GateEnabled != (want.Cycle > 0) || want.Cycle > 0 && s.Base%want.Cycle != want.Phase {
				p.Fatalf("%s port %s has %+v, want %+v", sw.Name, name, s, want)
			}
		}
	}
}
