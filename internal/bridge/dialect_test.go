package bridge

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"cncd/internal/emulator"
	"cncd/internal/model"
	"cncd/internal/netconf"
	"cncd/internal/testenv"
	"cncd/internal/yang"
)

func lint(t *testing.T, d model.Dialect, kind string, document []byte) {
	t.Helper()
	dir, file := testenv.Shared(t, "yang", string(d)), filepath.Join(t.TempDir(), "sw.xml")
	same(t, nil, os.WriteFile(file, document, 0o600))
	args := []string{"-p", dir, "-t", kind}
	for _, m := range append(FeatureModules(), "ietf-interfaces", "iana-if-type", "ieee802-dot1q-types", "ieee802-dot1q-bridge", schedModule, schedBridgeModule) {
		if _, err := os.Stat(filepath.Join(dir, m+".yang")); err == nil {
			args = append(args, filepath.Join(dir, m+".yang"))
		}
	}
	if d == model.IEEE2023 {
		args = append(args, filepath.Join(dir, "ieee802-dot1q-psfp.yang"))
	}
	args = append(args, "../../yang-models/common/cncd-ada.yang")
	if out, err := exec.Command(testenv.Program(t, "yanglint", "libyang2-tools"), append(args, file)...).CombinedOutput(); err != nil {
		t.Errorf("yanglint -t %s, %s: %v\n%s", kind, d, err, out)
	}
}

func TestExportPassesYanglint(t *testing.T) {
	for _, d := range dialects {
		for _, plan := range []*model.Plan{examplePlan(), {}} {
			document := must(Export(must(network(d.name).Topology()), plan, "sw"))
			s := bare()
			same(t, nil, s.ReadConfig(document))
			same(t, d.name, s.Dialect())
			if len(plan.Ports) > 0 {
				same(t, Port{planClasses, true, scheduleOf(&plan.Ports[0])}, s.Config().Ports["Gi 1/2"])
			}
			lint(t, d.name, "edit", document)
			if d.name != model.Draft2020Feb { // no configuration meets that draft's must rules
				lint(t, d.name, "config", document)
			}
		}
	}
	if _, err := Export(topology(), examplePlan(), "s0"); err == nil {
		t.Error("a station was exported as a switch")
	}
}

// A rig is a session with an emulated switch, whose dialect cncd is not told.
type rig struct {
	*Switch
	t      *testing.T
	client *netconf.Client
	fleet  *emulator.Fleet
}

func newRig(t *testing.T, options emulator.Options, d model.Dialect, habits ...model.Habit) *rig {
	return rigOf(t, options, network(d, habits...))
}

func rigOf(t *testing.T, options emulator.Options, n *model.Network) *rig {
	fleet := must(emulator.Start(n, options))
	t.Cleanup(fleet.Close)
	spec := fleet.Network().Switches[0]
	client := must(netconf.Dial(t.Context(), netconf.Config{Address: spec.Address, HostKey: spec.HostKey, Credential: must(fleet.Credential(spec.Credential))}))
	t.Cleanup(client.Close)
	r := &rig{must(NewSwitch(must(network("", n.Profiles[0].Habits...).Topology()), "sw")), t, client, fleet}
	same(t, nil, r.SetModules(must(ListedModules(client.Capabilities(), must(client.Get(t.Context(), []byte(LibraryFilter)))))))
	r.refresh()
	return r
}

func (r *rig) refresh() {
	same(r.t, nil, r.ReadConfig(must(r.client.GetConfig(r.t.Context(), netconf.Running, r.ConfigFilter()))))
	same(r.t, nil, r.ReadState(must(r.client.Get(r.t.Context(), r.StateFilter()))))
}

func TestEachDialectIsDetectedWrittenAndUndone(t *testing.T) {
	longer := examplePlan()
	longer.Ports[0].Entries = []model.GateEntry{{Gates: 1, Interval: ms / 4}, {Gates: 2, Interval: ms / 4}, {Gates: 4, Interval: ms / 2}}
	run := func(t *testing.T, d model.Dialect, options emulator.Options, habits ...model.Habit) {
		options.YangDir = testenv.Shared(t, "yang")
		official := must(yang.Load(os.DirFS(testenv.Shared(t, "yang", string(d)))))
		r := newRig(t, options, d, habits...)
		same(t, d, r.Dialect())
		apply := func(c *Change) {
			t.Helper()
			same(t, nil, c.Validate(official))
			edit := must(c.Edit(true))
			if options.SchedNamespace == nil {
				// yanglint has no module for the operation attribute.
				lint(t, d, "edit", must(must(official.NewTree().Edit(must(official.Decode(edit, yang.Strict)), yang.Merge)).XML()))
			}
			same(t, nil, r.client.EditConfig(t.Context(), netconf.Running, edit))
			r.refresh()
			same(t, nil, c.Configured())
		}
		var saved Snapshot
		same(t, nil, json.Unmarshal(must(json.Marshal(must(r.Snapshot()))), &saved))
		first := must(r.Change(longer, nil, start))
		apply(first)
		apply(must(r.Change(examplePlan(), []*model.Plan{longer}, start)))
		same(t, 2, len(r.Config().Ports["Gi 1/2"].Admin.Entries))
		apply(must(r.Change(longer, []*model.Plan{examplePlan()}, start)))
		apply(must(first.Undo(start)))
		original := *r.Switch
		same(t, nil, original.Restore(saved))
		same(t, nil, original.Config().Differences(r.Config()))
		apply(must(r.Change(longer, nil, start)))
		apply(must(r.Change(&model.Plan{}, []*model.Plan{longer}, start)))
	}
	for _, d := range dialects {
		t.Run(string(d.name), func(t *testing.T) { run(t, d.name, emulator.Options{}) })
		t.Run(string(d.name)+" with habits", func(t *testing.T) {
			run(t, d.name, emulator.Options{}, model.HabitResetsConfigChange, model.HabitFixedPriorityMap, model.HabitNoCycleExtension)
		})
	}
	t.Run("sched namespace", func(t *testing.T) { run(t, model.IEEE2023, emulator.Options{SchedNamespace: []string{"sw"}}) })
}

func TestDetectionWithLittleEvidence(t *testing.T) {
	const sched, july = dot1qNamespace + schedModule, "bridge-port/gate-parameter-table"
	for _, c := range []struct {
		evidence evidence
		want     model.Dialect
	}{
		{evidence{}, model.IEEE2023},
		{evidence{assumed: model.Draft2018}, model.Draft2018},
		{evidence{modules: Modules{schedModule: "2018-09-11"}}, model.Draft2018},
		{evidence{modules: Modules{schedModule: "2020-02-20"}}, model.Draft2020Feb},
		{evidence{modules: Modules{schedModule: "2020-07-07"}}, model.Draft2020Jul},
		{evidence{modules: Modules{schedModule: "2023-10-22", schedBridgeModule: ""}, assumed: model.Draft2018}, model.IEEE2023},
		{evidence{modules: Modules{schedBridgeModule: ""}, table: "gate-parameters", namespace: sched}, model.Draft2018},
		{evidence{table: july, namespace: sched}, model.Draft2020Jul},
		{evidence{table: july, namespace: sched, pinned: model.IEEE2023}, model.IEEE2023},
	} {
		if got := c.evidence.dialect().name; got != c.want {
			t.Errorf("%+v: got %s, want %s", c.evidence, got, c.want)
		}
	}
	r := newRig(t, emulator.Options{}, model.Draft2018)
	same(t, nil, r.Pin(model.IEEE2023))
	if _, err := r.Change(examplePlan(), nil, start); !strings.Contains(fmt.Sprint(err), "leave out dialect") {
		t.Errorf("a wrong dialect gave %v", err)
	}
}

func TestValidationBlamesOnlyTheChange(t *testing.T) {
	s := inUse()
	same(t, nil, s.ReadConfig(must(s.config.XML())))
	change := must(s.Change(examplePlan(), nil, start))
	for rule, want := range map[string]string{
		`deviation /if:interfaces/if:interface { deviate add { must "/v:unread"; } }`: "<nil>",
		`deviation /if:interfaces/if:interface/q:bridge-port/g:gate-parameter-table {
			deviate add { must "count(g:admin-control-list/g:gate-control-entry) < 2" { error-message "one entry only"; } } }`: "one entry only",
		`deviation /if:interfaces/if:interface/q:bridge-port/q:traffic-class { deviate not-supported; }`: "traffic-class",
	} {
		texts := []string{`module vendor { namespace "urn:example:vendor"; prefix v; import ietf-interfaces { prefix if; }
			import ieee802-dot1q-bridge { prefix q; } import ieee802-dot1q-sched-bridge { prefix g; } leaf unread { type string; } ` + rule + `}`}
		for _, m := range s.schema.Modules() {
			texts = append(texts, m.Text)
		}
		if err := change.Validate(must(yang.Parse(texts...))); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestStateIsRead(t *testing.T) {
	r := newRig(t, emulator.Options{}, model.IEEE2023)
	same(t, model.SyncSynchronised, r.Sync())
	same(t, nil, r.DownPorts())
	same(t, model.Gbps, r.State().Ports["spare"].Speed)
	same(t, model.Overrides{MaxEntries: new(256), MaxCycle: new(model.Second), MaxInterval: new(model.Duration(1<<32 - 1))}, r.Limits()["spare"])
	r.fleet.Switch("sw").SetLink("spare", false)
	r.fleet.Switch("sw").SetSynchronised(false)
	r.refresh()
	same(t, model.SyncOutOfSync, r.Sync())
	same(t, []string{"spare"}, r.DownPorts())

	silent := bare()
	port := silent.state.Entry(interfaces, "spare").Set("oper-status", "unknown")
	same(t, nil, silent.DownPorts())
	same(t, nil, silent.Limits())
	same(t, model.SyncUnknown, silent.Sync())
	port.Make(silent.dialect.gateTable).SetUint("tick-granularity", 64).SetUint("config-change-error", 3)
	same(t, 32, *silent.Limits()["spare"].Tick)
	same(t, 3, silent.State().ChangeErrors())
	instance := silent.state.Entry("ptp/instances/instance", "0")
	instance.Entry("ports/port", "1").Set("port-ds/port-state", "time-receiver")
	same(t, model.SyncSynchronised, silent.Sync())
	instance.SetInt("current-ds/offset-from-time-transmitter", -5000<<16)
	same(t, model.SyncOutOfSync, silent.Sync())
}

func TestForgottenPlanIsTakenOffAndForeignListsStay(t *testing.T) {
	s := inUse()
	s.writeSchedule(s.config.Lookup(interfaces, "Gi 1/1").Get(s.dialect.gateTable), scheduleOf(&examplePlan().Ports[0]))
	change := must(s.Change(examplePlan(), nil, start))
	same(t, []string{"port Gi 1/1 runs a gate list that is not cncd's, and the plan counts on its gates being open"}, change.Warnings())
	const classes = ": map priorities 0 to 7 to classes [0 1 2 3 4 5 6 7], in place of [1 0 2 3 4 5 6 7]"
	same(t, []string{
		"port Gi 1/2: add a gate list (2 entries in a cycle of 1ms)",
		"port Gi 1/1" + classes, "port Gi 1/2" + classes, "port a<&>'b" + classes,
		"add VLAN 100 (tagged: Gi 1/1, Gi 1/2, a<&>'b)",
		"add the forwarding entry for 91:e0:f0:00:00:0a in VLAN 100 (filter: Gi 1/1, a<&>'b; forward: Gi 1/2)",
	}, change.Describe())
	send(t, s, change)
	same(t, nil, must(s.Change(examplePlan(), nil, start)).Describe())

	change = must(s.Change(&model.Plan{}, nil, start))
	same(t, []string{
		"port Gi 1/2: remove the gate list (2 entries in a cycle of 1ms) and open all gates",
		"remove VLAN 100", "remove the forwarding entry for 91:e0:f0:00:00:0a in VLAN 100",
	}, change.Describe())
	send(t, s, change)
	same(t, true, s.Config().Ports["Gi 1/1"].GateEnabled)
	same(t, inUse().Config().Forwarding, s.Config().Forwarding)
}
