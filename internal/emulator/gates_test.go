package emulator

import (
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"cncd/internal/netconf"
	"cncd/internal/yang"
)

const adminEntriesPath = "admin-control-list/gate-control-entry"

// schedule is an edit that runs a 1 ms cycle on eth1. Entry n opens class n.
func schedule(baseSeconds uint64, intervals ...uint64) (tree, table *yang.Node) {
	tree = must(yang.Profile("ieee-2023")).NewTree()
	table = tree.Entry(interfacesPath, "eth1").Make(gateTablePath).
		SetBool("gate-enabled", true).SetBool("config-change", true).
		SetUint("admin-cycle-time/numerator", 1).SetUint("admin-cycle-time/denominator", 1000).
		SetUint("admin-base-time/seconds", baseSeconds).SetUint("admin-base-time/nanoseconds", 0)
	list := table.Make("admin-control-list").Mark(yang.Replace)
	for i, ns := range intervals {
		list.Entry("gate-control-entry", strconv.Itoa(i)).Set("operation-name", "set-gate-states").
			SetUint("time-interval-value", ns).SetUint("gate-states-value", 1<<i)
	}
	return tree, table
}

func commit(t *testing.T, client *netconf.Client, edit *yang.Node) error {
	t.Helper()
	ok(t, client.DiscardChanges(t.Context()))
	ok(t, client.EditConfig(t.Context(), netconf.Candidate, must(edit.XML())))
	return client.Commit(t.Context())
}

func TestAListBecomesOperationalAtItsBaseTime(t *testing.T) {
	var utc atomic.Int64
	at := func(ptp time.Duration) { utc.Store(int64(ptp - 37*time.Second)) }
	client := dial(t, start(t, Options{Now: func() time.Time { return time.Unix(0, utc.Load()) }}))
	expect := func(entries int, leaves ...string) {
		t.Helper()
		reply := must(client.Get(t.Context(), []byte(`<interfaces xmlns="urn:ietf:params:xml:ns:yang:ietf-interfaces"/>`)))
		table := must(must(yang.Profile("ieee-2023")).Decode(reply, yang.Strict)).Lookup(interfacesPath, "eth1").Get(gateTablePath)
		if got := len(table.List("oper-control-list/gate-control-entry")); got != entries {
			t.Errorf("the operational list has %d entries, want %d", got, entries)
		}
		for _, leaf := range leaves {
			if path, want, _ := strings.Cut(leaf, "="); table.Text(path) != want {
				t.Errorf("%s is %q, want %q", path, table.Text(path), want)
			}
		}
	}
	at(1000 * time.Second)
	expect(0, "current-time/seconds=1000", "config-pending=false", "oper-gate-states=255", "tick-granularity=80",
		"supported-list-max=4", "supported-interval-max=2000000", "supported-cycle-max/numerator=2", "supported-cycle-max/denominator=125")

	edit, _ := schedule(1002, 8000, 8000, 8000)
	ok(t, commit(t, client, edit))
	at(1002*time.Second - 1)
	expect(0, "config-pending=true", "config-change-time/seconds=1002", "current-time/nanoseconds=999999999")
	at(1002 * time.Second)
	expect(3, "config-pending=false", "oper-base-time/seconds=1002", "oper-cycle-time/denominator=1000", "oper-gate-states=1")
	at(1003*time.Second + 8*time.Microsecond)
	expect(3, "oper-gate-states=2")
	at(1003*time.Second + 500*time.Microsecond)
	ok(t, commit(t, client, edit)) // the same values start no change
	expect(3, "oper-gate-states=4", "config-pending=false", "config-change-error=0")

	// A base time in the past waits for the next cycle, and counts as an error.
	edit, _ = schedule(5, 8000, 992000)
	ok(t, commit(t, client, edit))
	expect(3, "config-pending=true", "config-change-error=1", "config-change-time/seconds=1003", "config-change-time/nanoseconds=1000000")
	at(1003*time.Second + time.Millisecond)
	expect(2, "config-pending=false", "oper-base-time/seconds=5")

	edit, table := schedule(1004, 8000)
	table.SetBool("config-change", false)
	ok(t, commit(t, client, edit))
	at(1005 * time.Second)
	expect(2, "config-pending=false")

	table.SetBool("gate-enabled", false)
	ok(t, commit(t, client, edit))
	expect(0, "oper-gate-states=255")
}

func TestLimitsAreEnforced(t *testing.T) {
	f := start(t, Options{})
	client := dial(t, f)
	running, _ := schedule(0, 8000, 8000, 8000)
	ok(t, commit(t, client, running))
	for f.Switch("sw1").Operational().Lookup(interfacesPath, "eth1").Text(gateTablePath+"/config-pending") == "true" {
		time.Sleep(time.Millisecond)
	}
	before := f.Switch("sw1").Running()
	forward := func(tree *yang.Node, vid, port string) {
		tree.Entry("bridges/bridge", bridgeName).Entry("component", componentName).
			Entry("filtering-database/filtering-entry", "1", vid, "01-00-5E-00-00-01").Entry("port-map", port)
	}
	longer := func(n int) func(_, table *yang.Node) {
		return func(_, table *yang.Node) {
			for i := range n {
				table.Entry(adminEntriesPath, strconv.Itoa(i)).Set("operation-name", "set-gate-states").
					Set("time-interval-value", "8000").Set("gate-states-value", "1")
			}
		}
	}
	for want, spoil := range map[string]func(tree, table *yang.Node){
		"more entries than supported-list-max": longer(5),
		"7 entries, and the switch holds 6":    longer(4),
		"longer than supported-interval-max":   func(_, table *yang.Node) { table.Get(adminEntriesPath).Set("time-interval-value", "2000008") },
		"not a multiple of the port's tick":    func(_, table *yang.Node) { table.Get(adminEntriesPath).Set("time-interval-value", "8001") },
		"under the port's least":               func(_, table *yang.Node) { table.Get(adminEntriesPath).Set("time-interval-value", "992") },
		"no longer than supported-cycle-max":   func(_, table *yang.Node) { table.Set("admin-cycle-time/numerator", "17") },
		"cycle time of zero":                   func(_, table *yang.Node) { table.Set("admin-cycle-time/numerator", "0") },
		"a PTP time":                           func(_, table *yang.Node) { table.Set("admin-base-time/nanoseconds", "1000000000") },
		"describes the hardware":               func(_, table *yang.Node) { table.Set("supported-list-max", "99") },
		"no such port":                         func(tree, _ *yang.Node) { tree.Entry(interfacesPath, "eth9") },
		"cannot be removed":                    func(tree, _ *yang.Node) { tree.Entry(interfacesPath, "Gi 1/2").Mark(yang.Delete) },
		"no port with this number":             func(tree, _ *yang.Node) { forward(tree, "5", "2") },
		"2 static forwarding entries":          func(tree, _ *yang.Node) { forward(tree, "5", "1"); forward(tree, "6", "7") },
	} {
		tree, table := schedule(0, 8000)
		spoil(tree, table)
		if err := commit(t, client, tree); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
		if !f.Switch("sw1").Running().Equal(before) {
			t.Fatalf("%s: a refused commit changed running", want)
		}
	}
}
