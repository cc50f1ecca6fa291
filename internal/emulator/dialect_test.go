package emulator

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"cncd/internal/model"
	"cncd/internal/netconf"
	"cncd/internal/testenv"
	"cncd/internal/yang"
)

var everything = []byte(`<interfaces/><bridges/><lldp/><ptp/><yang-library/><modules-state/><netconf-state/>`)

// rig is a session with sw1 of the plant, whose PTP clock starts at 1000 s and
// moves only when it is set.
type rig struct {
	*netconf.Client
	t       *testing.T
	fleet   *Fleet
	sw      *Switch
	seconds atomic.Int64
}

func newRig(t *testing.T, opts Options, dialect model.Dialect, habits ...model.Habit) *rig {
	t.Helper()
	r, network := &rig{t: t}, plant()
	r.seconds.Store(1000)
	network.Profiles[0].Habits, network.Switches[0].Dialect = habits, dialect
	opts.Now = func() time.Time { return time.Unix(r.seconds.Load(), 0).Add(-taiOffset) }
	var err error
	r.fleet, err = Start(network, opts)
	ok(t, err)
	t.Cleanup(r.fleet.Close)
	r.sw, r.Client = r.fleet.Switch("sw1"), dial(t, r.fleet)
	return r
}

// list is an edit that runs a 1 ms cycle on eth1, in the switch's dialect.
func (r *rig) list(baseSeconds uint64, intervals ...uint64) (tree, table *yang.Node) {
	d := r.sw.dialect
	tree = r.sw.schema.NewTree()
	table = tree.Entry(interfacesPath, "eth1").Make(d.table).SetBool("gate-enabled", true).SetBool("config-change", true).
		SetUint("admin-cycle-time/numerator", 1).SetUint("admin-cycle-time/denominator", 1000).
		SetUint("admin-base-time/seconds", baseSeconds).SetUint("admin-base-time/"+d.nanoseconds, 0)
	if d.lengths {
		table.SetInt("admin-control-list-length", int64(len(intervals)))
	}
	for i, ns := range intervals {
		table.Entry("admin-control-list"+d.entry, strconv.Itoa(i)).Set("operation-name", "set-gate-states").
			SetUint(d.interval, ns).SetUint(d.gates, 1<<i)
	}
	return tree, table
}

func (r *rig) write(tree, _ *yang.Node) error {
	return r.EditConfig(r.t.Context(), netconf.Running, must(tree.XML()))
}

func (r *rig) get() *yang.Node {
	return must(r.sw.schema.Decode(must(r.Get(r.t.Context(), everything)), yang.Strict))
}

func (r *rig) table(tree *yang.Node) *yang.Node { return r.sw.ports[0].table(tree) }

// operating counts the entries of the list that eth1 really runs.
func (r *rig) operating() int {
	return len(r.table(r.sw.Operational()).List("oper-control-list" + r.sw.dialect.entry))
}

func refused(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want %q", err, want)
	}
}

func TestEachDialectRunsAListWithinItsLimits(t *testing.T) {
	for dialect := range dialects {
		for _, modules := range []string{"profile", "official"} {
			t.Run(string(dialect)+"/"+modules, func(t *testing.T) {
				var opts Options
				if modules == "official" {
					opts.YangDir = testenv.Shared(t, "yang")
				}
				r := newRig(t, opts, dialect)
				refused(t, r.write(r.list(1002, 8000, 8000, 8000, 8000, 8000)), "supported-list-max")
				refused(t, r.write(r.list(1002, 2000008)), "supported-interval-max")
				refused(t, r.write(r.list(1002, 8001)), "tick")
				tree, table := r.list(1002, 8000)
				refused(t, r.write(tree, table.Set("admin-cycle-time/numerator", "17")), "supported-cycle-max")

				ok(t, r.write(r.list(1002, 8000, 8000)))
				if table := r.table(r.get()); table.Text("config-pending") != "true" || table.Text("supported-list-max") != "4" {
					t.Errorf("before the base time:\n%s", must(table.XML()))
				}
				// A change to the last entry alone is a change.
				r.seconds.Store(1002)
				ok(t, r.write(r.list(1002, 8000, 992000)))
				oper := r.table(r.get()).List("oper-control-list" + r.sw.dialect.entry)
				if len(oper) != 2 || oper[1].Text(r.sw.dialect.interval) != "992000" || oper[1].Text(r.sw.dialect.gates) != "2" {
					t.Errorf("after the base time:\n%s", must(r.table(r.get()).XML()))
				}
				pvid := r.sw.schema.Root().Find(interfacesPath + "/bridge-port/pvid")
				if (pvid != nil) != (modules == "official") {
					t.Errorf("pvid is %v in the %s modules", pvid, modules)
				}
			})
		}
	}
}

func TestModulesOfAnotherDialectAreRefused(t *testing.T) {
	for dir, want := range map[string]string{
		testenv.Shared(t, "yang", "draft-2020-07"): "not of the dialect ieee-2023", t.TempDir(): "ieee802-dot1q-sched.yang",
	} {
		_, err := Start(plant(), Options{YangDir: dir})
		refused(t, err, want)
	}
}

func TestRepliesAreValidUnderTheOfficialModules(t *testing.T) {
	yanglint, root := testenv.Program(t, "yanglint", "libyang2-tools"), testenv.Shared(t, "yang")
	for dialect := range dialects {
		r := newRig(t, Options{}, dialect, model.HabitFixedPriorityMap)
		ok(t, r.write(r.list(0, 8000, 992000)))
		if got := r.get().Lookup(interfacesPath, "Gi 1/2").Text("bridge-port/port-number"); got != "7" {
			t.Errorf("Gi 1/2 has the port number %q, want 7", got)
		}
		config := "config"
		if dialect == model.Draft2020Feb {
			config = "getconfig" // no configuration can satisfy that draft's must rules
		}
		for kind, tree := range map[string]*yang.Node{config: r.sw.Running(), "get": r.get()} {
			dir := filepath.Join(root, string(dialect))
			args := []string{"-t", kind, "-p", dir}
			for _, m := range r.sw.schema.Modules() {
				file := filepath.Join(dir, m.Name+".yang")
				if _, err := os.Stat(file); err == nil {
					args = append(args, file)
					continue
				}
				for top := range tree.Children() { // its module is checked with another dialect
					if top.Def().Module == m {
						top.Delete()
					}
				}
			}
			path := filepath.Join(t.TempDir(), "data.xml")
			ok(t, os.WriteFile(path, must(tree.XML()), 0o600))
			if out, err := exec.Command(yanglint, append(args, path)...).CombinedOutput(); err != nil {
				t.Errorf("%s, %s: %v\n%s", dialect, kind, err, out)
			}
		}
	}
}

func TestASwitchMayAnswerInTheSchedNamespace(t *testing.T) {
	r := newRig(t, Options{SchedNamespace: []string{"sw1"}}, model.IEEE2023)
	tree, _ := r.list(0, 8000)
	refused(t, r.write(tree, nil), "namespace")
	edit := strings.ReplaceAll(string(must(tree.XML())), schedBridgeNamespace, schedNamespace)
	ok(t, r.EditConfig(t.Context(), netconf.Running, []byte(edit)))
	reply := string(must(r.Get(t.Context(), everything)))
	if !strings.Contains(reply, `<gate-parameter-table xmlns="`+schedNamespace+`"`) || !strings.Contains(reply, "<name>ieee802-dot1q-sched-bridge<") || r.operating() != 1 {
		t.Errorf("got %s", reply)
	}
	_, err := Start(plant(), Options{SchedNamespace: []string{"plc"}})
	refused(t, err, "no ieee-2023 switch")
}

func TestOnlyTheLibraryListsYANG11Modules(t *testing.T) {
	for dialect, want := range map[model.Dialect]bool{model.Draft2018: true, model.IEEE2023: false} {
		r := newRig(t, Options{}, dialect)
		inHello := slices.ContainsFunc(r.Capabilities(), func(c string) bool { return strings.HasPrefix(c, schedNamespace+"?") })
		if inHello != want || r.get().Get("yang-library/module-set").Lookup("module", "ieee802-dot1q-sched") == nil {
			t.Errorf("%s: the hello has %v", dialect, r.Capabilities())
		}
	}
}

// A real switch serves modules that cncd writes nothing for, and their rules
// must not fault a good configuration or hide a bad one.
func TestRunningIsValidUnderAllOfficialModulesAtOnce(t *testing.T) {
	for dialect := range dialects {
		r := newRig(t, Options{}, dialect)
		ok(t, r.write(r.list(0, 8000, 992000)))
		schema := must(yang.Load(os.DirFS(testenv.Shared(t, "yang", string(dialect)))))
		tree := must(schema.Decode(must(r.sw.Running().XML()), yang.Strict))
		if err := tree.Validate(); err != nil {
			t.Errorf("%s: %v", dialect, err)
		}
		r.sw.dialect.entries(r.table(tree))[0].Get("operation-name").Delete()
		refused(t, tree.Validate(), "mandatory")
	}
}
