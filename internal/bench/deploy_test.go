package bench

import (
	"fmt"
	"sync/atomic"
	"testing"
	"time"

	"cncd/internal/emulator"
	"cncd/internal/model"
	"cncd/internal/rollout"
)

// deployFleet is a network of switches with four stations each.
func deployFleet(switches int) *model.Network {
	n := &model.Network{Version: 1}
	for i := range switches {
		name := fmt.Sprint("sw", i)
		n.Switches = append(n.Switches, model.Switch{Name: name})
		for j := range 4 {
			station := fmt.Sprint(name, "-", j)
			n.Stations = append(n.Stations, model.Station{Name: station})
			n.Links = append(n.Links, model.Link{A: model.Endpoint{Node: name, Port: fmt.Sprint("p", j)}, B: model.Endpoint{Node: station}})
		}
	}
	return n
}

// deployPlan gives every port a list of eight entries and a forwarding entry.
func deployPlan(n *model.Network) *model.Plan {
	plan := &model.Plan{Version: 1}
	ports := []string{"p0", "p1", "p2", "p3"}
	for _, sw := range n.Switches {
		forwarding := model.SwitchPlan{Node: sw.Name, VLANs: []model.VLANMembership{{VLAN: 100, Ports: ports}}}
		for i, port := range ports {
			list := model.GateList{Node: sw.Name, Port: port, Cycle: model.Millisecond}
			for k := range 8 {
				list.Entries = append(list.Entries, model.GateEntry{Gates: 1 << k, Interval: 125 * model.Microsecond})
			}
			plan.Ports = append(plan.Ports, list)
			forwarding.Forwarding = append(forwarding.Forwarding, model.ForwardingEntry{VLAN: 100, Destination: model.MAC{0x91, 0xe0, 5: byte(i)}, Ports: []string{port}})
		}
		plan.Switches = append(plan.Switches, forwarding)
	}
	return plan
}

// deployTime is the time from the start of a first deployment to a fresh fleet,
// logins and get-schema included, until its last commit has been read back.
func deployTime(b *testing.B, parallel int) time.Duration {
	const switches = 100
	fleet := must(emulator.Start(deployFleet(switches), emulator.Options{Latency: 20 * time.Millisecond}))
	defer fleet.Close()
	deployer := &rollout.Deployer{Credential: fleet.Credential, Parallel: parallel}
	var committed atomic.Int32
	var took time.Duration
	job := rollout.Job{Network: fleet.Network(), Plan: deployPlan(fleet.Network()), Transient: true}
	start := time.Now()
	job.Report = func(r model.SwitchResult) {
		if r.State == model.SwitchConfigured && committed.Add(1) == switches {
			took = time.Since(start)
		}
	}
	if outcome := deployer.Deploy(b.Context(), job); outcome.State != model.DeploymentActive {
		b.Fatal(outcome.Message)
	}
	return took
}

// BenchmarkDeploy deploys to 100 emulated switches that answer after 20 ms. The
// targets are under 3 s, and at least 15 times faster than one switch at a time.
func BenchmarkDeploy(b *testing.B) {
	var rounds []time.Duration
	for b.Loop() {
		rounds = append(rounds, deployTime(b, 0))
	}
	parallel, serial := quantile(rounds, 0.5), deployTime(b, 1)
	report(b, map[string]float64{"parallel-s": parallel.Seconds(), "serial-s": serial.Seconds(), "times-faster": float64(serial) / float64(parallel)})
}
