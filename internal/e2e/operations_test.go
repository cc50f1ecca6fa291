package e2e

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"cncd/api"
	"cncd/internal/emulator"
	"cncd/internal/model"
)

// joined gives each switch the keys of both.
func joined(a, b [3]string) [3]string {
	for i := range a {
		a[i] += ", " + b[i]
	}
	return a
}

func (d *daemon) plan(id int) *model.Plan {
	d.t.Helper()
	return new(call[model.Plan](d, 200, "GET", fmt.Sprint("/plans/", id), ""))
}

func says(t *testing.T, output, pattern string) {
	t.Helper()
	if !regexp.MustCompile(pattern).MatchString(output) {
		t.Fatalf("no %s in:\n%s", pattern, output)
	}
}

func TestAMixedFleet(t *testing.T) {
	t.Parallel()
	u := newUser(t, withToken)
	kinds := [3]string{"profile: tttech-deip", "profile: kontron-d10", "profile: soce-rely"}
	fleet, switches := u.emulateWith(kinds, nil)
	u.serve("--config", "settings.yaml")
	// These periods are whole numbers of the coarsest tick.
	first, second := strings.Replace(outputs, "1ms", "960us", 1), strings.Replace(feedback, "2ms", "1920us", 1)
	u.write("plant.yaml", line(joined(pinned(switches), kinds), first))
	u.run(0, "apply plant.yaml")
	before := fleet.Switch("sw1").Running()
	out := u.run(0, "deploy --dry-run", "+ stream outputs", "sw1 (draft-2018)", "sw2 (draft-2020-02)", "sw3 (draft-2020-07):\n  no change")
	says(t, out, `sw1 \(draft-2018\):\n(  .*\n)*  .*eth2`)
	if !fleet.Switch("sw1").Running().Equal(before) {
		t.Fatal("the dry run changed sw1")
	}
	u.run(0, "history", "Nothing has been deployed")
	u.run(0, "deploy", "of plan 1: active")
	u.write("more.yaml", second)
	u.run(0, "apply plant.yaml more.yaml")
	u.run(0, "deploy", "of plan 2: active")
	says(t, u.run(0, "status --check"), `(sw\d +\S+ +(running|configured) +2 .*\n){3}`)
	u.run(0, "discover --domain plant", "read sw3", "No difference in the cabling", "feedback")
}

func TestRollbackAndRefusedDeployments(t *testing.T) {
	t.Parallel()
	u := newUser(t, withToken)
	switches := u.emulate()
	d := u.serve("--config", "settings.yaml")
	u.write("plant.yaml", line(pinned(switches), outputs))
	u.write("more.yaml", feedback)
	u.run(0, "apply plant.yaml")
	u.run(0, "deploy")
	u.run(1, "rollback", "no earlier deployed plan")
	u.run(0, "apply plant.yaml more.yaml")
	u.run(0, "deploy")
	u.run(0, "rollback --dry-run", "Plan 1 against plan 2", "- stream feedback")
	checkRunning(t, switches, d.plan(2))
	u.run(0, "rollback", "(rollback), of plan 1: active")
	checkRunning(t, switches, d.plan(1))
	u.run(0, "status", "not yet deployed: feedback")

	u.run(0, "apply plant.yaml --domain twin")
	u.run(1, "deploy twin --force", `domain "plant" has deployed to the switch at`)

	u.write("plant.yaml", line(pinned(switches), strings.Replace(outputs, "200us", "2us", 1)))
	u.run(3, "apply plant.yaml")
	u.run(1, "deploy plant --dry-run", "would stop them")
	u.run(1, "deploy plant", "would stop them:\n  outputs:")
	checkRunning(t, switches, d.plan(1))
	u.run(0, "deploy plant --force", "does not carry: outputs")
	says(t, u.run(0, "history plant"), `4 .* 3 +operator +admin +active +forced\n3 .* 1 +rollback +admin +active\n2 .* 2 +operator`)
}

func TestARebootIsReportedAndThenRepaired(t *testing.T) {
	t.Parallel()
	u := newUser(t, withToken)
	// sw2 forgets its configuration at a restart, and takes shorter lists than the file says.
	const profiles = "profiles: [{name: forgetful, habits: [no-startup]}]\n"
	fleet, switches := u.emulateWith([3]string{1: "profile: forgetful, max_entries: 40"}, nil, profiles)
	d := u.serve("--config", "settings.yaml")
	apply := func(policy string, streams ...string) {
		u.write("plant.yaml", line(pinned(switches), streams...)+"policy: {check_interval: 200ms, reconcile: "+policy+"}\n")
		u.run(0, "apply plant.yaml")
	}
	await := func(state api.SwitchState) (s api.Switch) {
		eventually(t, "sw2 is "+string(state), func() bool {
			s = call[api.SwitchList](d, 200, "GET", "/switches", "").Switches[1]
			return s.State == state
		})
		return s
	}
	apply("report", outputs)
	eventually(t, "sw2 has reported its limits", func() bool {
		network := call[struct {
			Switches []struct {
				Reported map[string]struct {
					MaxEntries int `json:"max_entries"`
				}
			}
		}](d, 200, "GET", "", "")
		return network.Switches[1].Reported["eth3"].MaxEntries == 40
	})
	u.run(0, "deploy")
	deployed := d.plan(int(*await(api.SwitchStateRunning).Plan))

	fleet.Switch("sw2").SetReachable(false)
	if s := await(api.SwitchStateUnreachable); s.ReadAt == nil || !s.ReadAt.Before(*s.CheckedAt) || s.Plan != nil {
		t.Errorf("got %+v", s)
	}
	fleet.Switch("sw2").Reboot()
	fleet.Switch("sw2").SetReachable(true)
	await(api.SwitchStateDiffers)
	says(t, u.run(0, "status --check", "not known to run on sw2"), `sw2 differs from the deployed plan:\n(  .*\n)*  .*eth3`)
	if out := u.run(0, "history"); strings.Contains(out, "repair") {
		t.Fatalf("the policy is only to report:\n%s", out)
	}

	// Nobody deploys the new stream, so the repair must not.
	apply("repair", outputs, feedback)
	await(api.SwitchStateRunning)
	checkRunning(t, switches, deployed)
	says(t, u.run(0, "history"), `repair +cncd +active +on sw2`)
}

func TestAFailedUndoIsRepairedWhenTheSwitchReturns(t *testing.T) {
	t.Parallel()
	u := newUser(t, withToken)
	// Once armed, sw2 takes a commit and then answers no more.
	var armed, away atomic.Bool
	_, switches := u.emulateWith([3]string{1: "profile: final"}, func(name, rpc string) emulator.Fault {
		switch {
		case name != "sw2":
		case away.Load():
			return emulator.Drop
		case rpc == "commit" && armed.Swap(false):
			away.Store(true)
			return emulator.DropAfter
		}
		return emulator.None
	}, "profiles: [{name: final, habits: [no-confirmed-commit]}]\n")
	d := u.serve("--config", "settings.yaml", "--switch-timeout", "6s")
	const policy = "policy: {reconcile: off, check_interval: 200ms}\n"
	call[api.Admission](d, 201, "PUT", "", line(pinned(switches), outputs)+policy)
	deployed, id := d.startDeployment()
	d.awaitActive(id)

	armed.Store(true)
	call[api.Admission](d, 201, "POST", "/streams", setpoint)
	u.run(1, "deploy", "failed")
	says(t, u.run(0, "status --check"), `sw2 +\S+ +unknown`)
	away.Store(false)
	eventually(t, "sw2 is repaired", func() bool {
		return call[api.SwitchList](d, 200, "GET", "/switches", "").Switches[1].Plan != nil
	})
	checkRunning(t, switches, deployed)
}

func TestLimitsAreAskedForWhenKeysAreAccepted(t *testing.T) {
	t.Parallel()
	u := newUser(t, withToken)
	_, switches := u.emulateWith([3]string{"tick: 1us"}, nil)
	d := u.serve("--config", "settings.yaml")
	unpinned := switches
	for i := range unpinned {
		unpinned[i].HostKey = ""
	}
	u.write("plant.yaml", line(pinned(unpinned), outputs))
	u.run(0, "apply plant.yaml")
	u.run(0, "deploy --accept-host-keys", "of plan 2: active")
	lists := d.plan(2).Lists("sw1")
	if len(lists) != 1 || slices.ContainsFunc(lists[0].Entries, func(e model.GateEntry) bool { return e.Interval%model.Microsecond != 0 }) {
		t.Errorf("the lists of sw1 do not follow its tick: %+v", lists)
	}
	checkRunning(t, switches, d.plan(2))
}

func TestASilentSwitchDoesNotFailAWrite(t *testing.T) {
	t.Parallel()
	u := newUser(t, withToken)
	_, switches := u.emulateWith([3]string{}, func(string, string) emulator.Fault { return emulator.Hang })
	if !call[api.Admission](u.serve("--config", "settings.yaml"), 201, "PUT", "", line(pinned(switches), outputs)).Admitted {
		t.Error("the stream was refused")
	}
}
