package emulator

import (
	"context"
	"fmt"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"cncd/internal/model"
	"cncd/internal/netconf"
	"cncd/internal/yang"
)

func TestFaults(t *testing.T) {
	type outcome struct{ ok, acted, open bool }
	for fault, want := range map[Fault]outcome{
		None: {true, true, true}, Error: {false, false, true}, FalseOK: {true, false, true},
		Hang: {}, Drop: {}, DropAfter: {acted: true},
	} {
		t.Run(fault.String(), func(t *testing.T) {
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			r := newRig(t, Options{Fault: func(name, rpc string) Fault {
				if name != "sw1" || rpc != "edit-config" {
					return None
				}
				if fault == Hang {
					time.AfterFunc(50*time.Millisecond, cancel)
				}
				return fault
			}}, model.IEEE2023)
			tree, _ := r.list(0, 8000)
			err := r.EditConfig(ctx, netconf.Running, must(tree.XML()))
			if got := (outcome{err == nil, r.operating() == 1, r.Lock(ctx, netconf.Running) == nil}); got != want {
				t.Errorf("got %+v (%v), want %+v", got, err, want)
			}
		})
	}
}

func TestEachReplyWaitsForTheLatency(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		sw := bareSwitch()
		sw.site.options.Latency = 20 * time.Millisecond
		p, began := connect(t, sw), time.Now()
		p.do(lockRunning, "ok")
		p.do(lockCandidate, "ok")
		if took := time.Since(began); took != 40*time.Millisecond {
			t.Errorf("two replies took %s", took)
		}
	})
}

func TestAnUnreachableSwitchUndoesAConfirmedCommitAndComesBack(t *testing.T) {
	r := newRig(t, Options{}, model.IEEE2023)
	tree, _ := r.list(0, 8000)
	ok(t, r.EditConfig(t.Context(), netconf.Candidate, must(tree.XML())))
	ok(t, r.ConfirmedCommit(t.Context(), time.Minute))
	r.sw.SetReachable(false)
	if _, err := login(t, r.fleet, must(r.fleet.Credential(DefaultCredential))); err == nil || r.operating() != 0 || r.sw.Sessions() != 0 {
		t.Errorf("a login gives %v, with %d entries and %d sessions", err, r.operating(), r.sw.Sessions())
	}
	r.sw.SetReachable(true)
	dial(t, r.fleet)
}

// line has switches sw1 to swN. Each one's east port goes to the next one's west.
func line(n int) *model.Network {
	network := &model.Network{
		Version: model.Version, Stations: []model.Station{{Name: "plc", MAC: model.MAC{2, 0, 0, 0, 0, 0xAB}}},
		Links: []model.Link{{A: model.Endpoint{Node: "plc"}, B: model.Endpoint{Node: "sw1", Port: "eth1"}}},
	}
	for i := 1; i <= n; i++ {
		name := fmt.Sprint("sw", i)
		network.Switches = append(network.Switches, model.Switch{Name: name})
		if i > 1 {
			network.Links = append(network.Links, model.Link{
				A: model.Endpoint{Node: fmt.Sprint("sw", i-1), Port: "east"}, B: model.Endpoint{Node: name, Port: "west"},
			})
		}
	}
	return network
}

func TestNeighboursLinksAndClocks(t *testing.T) {
	fleet := must(Start(line(2), Options{Now: func() time.Time { return time.Unix(1000, 0) }}))
	defer fleet.Close()
	first, second := fleet.Switch("sw1"), fleet.Switch("sw2")
	expect := func(n *yang.Node, path, want string) {
		t.Helper()
		if got := n.Text(path); got != want {
			t.Errorf("%s is %q, want %q", path, got, want)
		}
	}
	heard := func(sw *Switch, port string) *yang.Node {
		return sw.Operational().Lookup("lldp/port", port, nearestBridge).Get("remote-systems-data")
	}
	expect(first.Operational(), "lldp/local-system-data/chassis-id", "02-EE-00-00-00-01")
	expect(heard(second, "west"), "chassis-id", "02:ee:00:00:00:01")
	expect(heard(second, "west"), "port-id", "east")
	expect(heard(first, "eth1"), "chassis-id", "02-00-00-00-00-AB")
	expect(heard(first, "eth1"), "system-capabilities-enabled", "station-only")

	first.SetLink("east", false)
	expect(heard(second, "west"), "chassis-id", "")
	expect(second.Operational(), interfacesPath+"/oper-status", "down")
	first.SetLink("east", true)
	expect(second.Operational(), interfacesPath+"/oper-status", "up")
	edit := first.schema.NewTree()
	edit.Entry(interfacesPath, "east").SetBool("enabled", false)
	client := dial(t, fleet)
	ok(t, commit(t, client, edit))
	expect(second.Operational(), interfacesPath+"/oper-status", "down")
	expect(second.Operational(), interfacesPath+"/admin-status", "up")
	edit.Get(interfacesPath).SetBool("enabled", true)
	ok(t, commit(t, client, edit))

	const instance = "ptp/instances/instance/"
	expect(second.Operational(), instance+"parent-ds/grandmaster-identity", "02-EE-00-FF-FE-00-00-01")
	expect(second.Operational(), instance+"ports/port/port-ds/port-state", "time-receiver")
	second.SetSynchronised(false)
	expect(second.Operational(), instance+"current-ds/synchronization-uncertain", "true")
	expect(second.Operational(), instance+"ports/port/port-ds/as-capable", "false")
	second.SetClockOffset(-3 * time.Second)
	expect(second.Operational(), interfacesPath+"/"+gateTablePath+"/current-time/seconds", "1034")
}

// BenchmarkFleet starts 100 switches and gives each port a list of 32 entries,
// with the requests of a deployment.
func BenchmarkFleet(b *testing.B) {
	ctx, filter := b.Context(), []byte(`<interfaces/><bridges/>`)
	check := func(err error) {
		if err != nil {
			b.Error(err)
		}
	}
	for b.Loop() {
		fleet := must(Start(line(100), Options{}))
		var all sync.WaitGroup
		for _, s := range fleet.Network().Switches {
			all.Go(func() {
				client := must(netconf.Dial(ctx, netconf.Config{Address: s.Address, HostKey: s.HostKey, Credential: must(fleet.Credential(""))}))
				defer client.Close()
				sw := fleet.Switch(s.Name)
				edit := sw.schema.NewTree()
				for _, p := range sw.ports {
					table := edit.Entry(interfacesPath, p.Name).Make(gateTablePath).SetBool("gate-enabled", true).SetBool("config-change", true).
						SetUint("admin-cycle-time/numerator", 1).SetUint("admin-cycle-time/denominator", 1000)
					for i := range 32 {
						table.Entry(adminEntriesPath, fmt.Sprint(i)).Set("operation-name", "set-gate-states").
							SetUint("time-interval-value", 8000).SetUint("gate-states-value", 1)
					}
				}
				must(client.Get(ctx, []byte(`<yang-library/>`)))
				must(client.Get(ctx, filter))
				check(client.EditConfig(ctx, netconf.Candidate, must(edit.XML())))
				check(client.ConfirmedCommit(ctx, time.Minute))
				must(client.GetConfig(ctx, netconf.Running, filter))
				check(client.Commit(ctx))
				must(client.Get(ctx, filter))
			})
		}
		all.Wait()
		fleet.Close()
	}
}
