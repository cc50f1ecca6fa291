package emulator

import (
	"strings"
	"testing"
	"time"

	"cncd/internal/model"
	"cncd/internal/netconf"
	"cncd/internal/yang"
)

const saveRunning = `<copy-config><target><startup/></target><source><running/></source></copy-config>`

// Each probe tells whether a switch shows a habit, and is run with and without it.
func TestHabits(t *testing.T) {
	for habit, shows := range map[model.Habit]func(r *rig) bool{
		model.HabitRunningOnly: func(r *rig) bool {
			return !r.Supports(netconf.CapCandidate) && r.Lock(r.t.Context(), netconf.Candidate) != nil && r.Commit(r.t.Context()) != nil
		},
		model.HabitNoConfirmedCommit: func(r *rig) bool {
			ok(r.t, r.Commit(r.t.Context()))
			return !r.Supports(netconf.CapConfirmedCommit) && r.ConfirmedCommit(r.t.Context(), time.Minute) != nil
		},
		model.HabitNoOperationalState: func(r *rig) bool {
			ok(r.t, r.write(r.list(0, 8000)))
			table := r.table(r.get())
			return r.operating() == 1 && table.Get("current-time") == nil && table.Get("oper-control-list") == nil
		},
		model.HabitOKWithoutEffect: func(r *rig) bool {
			p := connect(r.t, r.sw)
			p.do(describe("candidate", "kept"), "ok")
			p.do(`<commit/>`, "ok")
			p.do(describe("candidate", "lost"), "ok")
			p.do(`<validate><source><candidate/></source></validate>`, "ok")
			p.do(`<commit/>`, "ok")
			return r.sw.Running().Lookup(interfacesPath, "eth1").Text("description") == "kept"
		},
		model.HabitRefusesWhilePending: func(r *rig) bool {
			ok(r.t, r.write(r.list(1002, 8000)))
			err := r.write(r.list(1003, 8000))
			r.seconds.Store(1003)
			ok(r.t, r.write(r.list(1004, 8000)))
			return err != nil && strings.Contains(err.Error(), "pending")
		},
		model.HabitResetsConfigChange: func(r *rig) bool {
			ok(r.t, r.write(r.list(0, 8000)))
			reset := r.operating() == 1 && r.table(r.sw.Running()).Text("config-change") == "false"
			tree, table := r.list(0, 8000)
			return r.write(tree, table.Get("config-change").Mark(yang.Remove)) != nil && reset
		},
		model.HabitFixedPriorityMap: func(r *rig) bool {
			tree := r.sw.schema.NewTree()
			tree.Entry(interfacesPath, "eth1").Make("bridge-port/traffic-class/traffic-class-table").
				SetUint("number-of-traffic-classes", 8).SetUint("priority0", 1)
			return r.write(tree, nil) != nil
		},
		model.HabitNoCycleExtension: func(r *rig) bool {
			tree, table := r.list(0, 8000)
			return r.write(tree, table.SetUint("admin-cycle-time-extension", 0)) != nil
		},
		model.HabitNoStartup: func(r *rig) bool {
			_, err := r.GetConfig(r.t.Context(), netconf.Startup, everything)
			return err != nil && !r.Supports(capStartup)
		},
		model.HabitNoPTPState: func(r *rig) bool {
			return !strings.Contains(string(must(r.Get(r.t.Context(), everything))), "ptp")
		},
	} {
		t.Run(string(habit), func(t *testing.T) {
			if !shows(newRig(t, Options{}, model.IEEE2023, habit)) {
				t.Error("a switch with the habit does not show it")
			}
			if shows(newRig(t, Options{}, model.IEEE2023)) {
				t.Error("a switch without the habit shows it")
			}
		})
	}
}

func TestEveryBuiltinProfileStarts(t *testing.T) {
	for _, profile := range model.BuiltinProfiles() {
		network := plant()
		network.Switches[0] = model.Switch{Name: "sw1", Profile: profile.Name}
		fleet, err := Start(network, Options{})
		ok(t, err)
		sw := fleet.Switch("sw1")
		state := sw.Operational()
		ok(t, state.Err())
		if got := number(sw.ports[0].table(state), "supported-list-max"); profile.MaxEntries != nil && got != int64(*profile.MaxEntries) {
			t.Errorf("%s reports %d entries, want %d", profile.Name, got, *profile.MaxEntries)
		}
		ok(t, sw.check(sw.Running()))
		fleet.Close()
	}
}

func TestARebootKeepsOnlyWhatWasSaved(t *testing.T) {
	r := newRig(t, Options{}, model.Draft2018, model.HabitResetsConfigChange)
	ok(t, r.write(r.list(0, 8000)))
	connect(t, r.sw).do(saveRunning, "ok")
	ok(t, r.write(r.list(0, 8000, 8000)))
	ok(t, r.Lock(t.Context(), netconf.Running))
	r.sw.Reboot()
	if _, err := r.Get(t.Context(), everything); err == nil || r.operating() != 1 || !r.sw.Running().Equal(r.sw.Startup()) {
		t.Errorf("after a reboot the old session gives %v, and %d entries run", err, r.operating())
	}
	p := connect(t, r.sw)
	p.do(lockRunning, "ok")
	p.do(describe("startup", "x"), "invalid-value")
	p.do(`<delete-config><target><running/></target></delete-config>`, "invalid-value")
	p.do(`<delete-config><target><startup/></target></delete-config>`, "ok")
	if r.sw.Reboot(); r.operating() != 0 {
		t.Error("a list outlived the deletion of startup")
	}
}
