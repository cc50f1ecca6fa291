package model

import (
	"encoding/json"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"
)

func TestTopologyFillsInWhatIsLeftOpen(t *testing.T) {
	n := Network{
		Version:  1,
		Defaults: Defaults{Timing: Timing{Processing: new(3 * Microsecond)}},
		Profiles: []Profile{{Name: "coarse", Overrides: Overrides{Tick: new(Duration(320))}, SlowTick: new(Duration(3200)), MaxIntervalTicks: new(100)}},
		Switches: []Switch{{
			Name: "sw", Profile: "coarse", Overrides: Overrides{MaxEntries: new(16)},
			Timing: Timing{Speed: new(100 * Mbps)}, PortNumbers: map[string]int{"eth2": 1},
			Reported: map[string]Overrides{"eth1": {MaxEntries: new(8), MaxCycle: new(2 * Second), Tick: new(Duration(1000))}},
		}},
		Stations: []Station{{Name: "a"}, {Name: "b"}, {Name: "c"}},
		Links: []Link{
			{A: Endpoint{Node: "a"}, B: Endpoint{"sw", "eth10"}},
			{A: Endpoint{Node: "b"}, B: Endpoint{Node: "sw"}, Timing: Timing{Speed: new(Gbps), SyncError: new(Microsecond)}},
			{A: Endpoint{Node: "c"}, B: Endpoint{"sw", "eth1"}},
		},
	}
	top, err := n.Topology()
	if err != nil {
		t.Fatal(err)
	}
	slow, fast := top.Port("sw", "eth10"), top.Port("sw", "eth2")
	wantSlow := Limits{MaxEntries: 16, MaxCycle: Second, Tick: 3200, MinInterval: 3200, MaxInterval: 320_000, LookAhead: LookAheadExact}
	if slow.Speed != 100*Mbps || slow.Limits != wantSlow {
		t.Errorf("the port at the switch's speed: %+v", slow)
	}
	if fast == nil || fast.Speed != Gbps || fast.Limits.Tick != 320 {
		t.Fatalf("the port with no name, at the link's speed: %+v", fast)
	}
	if got := []int{fast.Number, top.Port("sw", "eth1").Number, slow.Number}; !slices.Equal(got, []int{1, 2, 3}) {
		t.Errorf("eth2, eth1 and eth10 are numbered %v", got)
	}
	if l := top.Port("sw", "eth1").Limits; l.MaxEntries != 8 || l.MaxCycle != Second || l.Tick != 16_000 {
		t.Errorf("the stricter of profile and report: %+v", l)
	}
	if got := top.Port("a", "").Processing; got != 3*Microsecond {
		t.Errorf("processing is %s", got)
	}
	if a, b := top.Node("a").SyncError, top.Node("b").SyncError; a != 100 || b != Microsecond {
		t.Errorf("clock errors are %s and %s", a, b)
	}
}

// A field that Equal missed would let an edit pass the verifier unseen.
func TestEqualSeesEveryField(t *testing.T) {
	t.Run("Stream", func(t *testing.T) { everyField(t, (*Stream).Equal) })
	t.Run("StreamPlan", func(t *testing.T) { everyField(t, (*StreamPlan).Equal, "Eligible", "Reason") })
	t.Run("GateList", func(t *testing.T) { everyField(t, (*GateList).Equal) })
	t.Run("SwitchPlan", func(t *testing.T) { everyField(t, (*SwitchPlan).Equal) })
}

func everyField[T any](t *testing.T, equal func(a, b *T) bool, except ...string) {
	for _, f := range reflect.VisibleFields(reflect.TypeFor[T]()) {
		var changed T
		switch v := reflect.ValueOf(&changed).Elem().FieldByIndex(f.Index); v.Kind() {
		case reflect.String:
			v.SetString("x")
		case reflect.Bool:
			v.SetBool(true)
		case reflect.Pointer:
			v.Set(reflect.New(f.Type.Elem()))
		case reflect.Slice:
			v.Set(reflect.MakeSlice(f.Type, 1, 1))
		case reflect.Map:
			v.Set(reflect.MakeMap(f.Type))
			v.SetMapIndex(reflect.Zero(f.Type.Key()), reflect.Zero(f.Type.Elem()))
		case reflect.Array:
			v.Index(0).SetUint(1)
		default:
			v.SetInt(1)
		}
		if equal(&changed, new(T)) != slices.Contains(except, f.Name) {
			t.Errorf("Equal is wrong about %s", f.Name)
		}
	}
}

func TestOnlyPromisesAreWritten(t *testing.T) {
	for _, c := range []struct {
		answer StreamPlan
		want   string
	}{
		{StreamPlan{Name: "s"}, `{"name":"s","admitted":false}`},
		{StreamPlan{Name: "s", Admitted: true, Mechanism: MechanismBestEffort}, `{"name":"s","admitted":true,"mechanism":"best-effort","priority":0}`},
		{
			StreamPlan{Name: "s", Admitted: true, Mechanism: MechanismScheduled, Latency: 5},
			`{"name":"s","admitted":true,"mechanism":"scheduled","priority":0,"offset_ns":0,"latency_ns":5,"jitter_ns":0}`,
		},
	} {
		if got, err := json.Marshal(c.answer); err != nil || string(got) != c.want {
			t.Errorf("got %s, %v\nwant %s", got, err, c.want)
		}
	}
}

func TestCompare(t *testing.T) {
	hop := func(offset Duration) []Hop { return []Hop{{From: "a", To: "b", Offset: offset}} }
	list := func(node string, n int) GateList { return GateList{Node: node, Entries: make([]GateEntry, n)} }
	before := &Plan{
		Streams: []StreamPlan{
			{Name: "same", Admitted: true}, {Name: "gone", Admitted: true}, {Name: "now-refused", Admitted: true},
			{Name: "moved", Admitted: true, Hops: hop(0)}, {Name: "now-admitted"},
		},
		Ports: []GateList{list("a", 2), list("b", 2), list("c", 2)},
	}
	after := &Plan{
		Streams: []StreamPlan{
			{Name: "moved", Admitted: true, Offset: 7, Priority: 4, Hops: hop(7)}, {Name: "same", Admitted: true},
			{Name: "now-refused"}, {Name: "now-admitted", Admitted: true},
		},
		Ports:    []GateList{list("a", 2), list("b", 3)},
		Switches: []SwitchPlan{{Node: "b"}},
	}
	want := Diff{
		Added: []string{"now-admitted"}, Removed: []string{"now-refused", "gone"}, Unchanged: 1, Retimed: []string{"moved"},
		Moved:    []Move{{"moved", []string{"offset", "queue"}}},
		Ports:    []ListChange{{"b", "", 2, 3}, {"c", "", 2, 0}},
		Switches: []string{"b"},
	}
	if diff := cmp.Diff(want, Compare(before, after)); diff != "" {
		t.Error(diff)
	}
}

func TestPairVisitsEachElementOnce(t *testing.T) {
	keys := rapid.SliceOfDistinct(rapid.IntRange(1, 8), rapid.ID)
	rapid.Check(t, func(t *rapid.T) {
		before, after := keys.Draw(t, "before"), keys.Draw(t, "after")
		var seenBefore, seenAfter []int
		Pair(before, after, func(k *int) int { return *k }, func(a, b *int) {
			if *a != *b && (slices.Contains(after, *a) || slices.Contains(before, *b)) {
				t.Fatalf("paired %d with %d", *a, *b)
			}
			seenBefore, seenAfter = append(seenBefore, *a), append(seenAfter, *b)
		})
		sorted := func(keys []int) []int {
			return slices.DeleteFunc(slices.Sorted(slices.Values(keys)), func(k int) bool { return k == 0 })
		}
		if !slices.Equal(sorted(seenBefore), sorted(before)) || !slices.Equal(sorted(seenAfter), sorted(after)) {
			t.Fatalf("visited %v and %v", seenBefore, seenAfter)
		}
	})
}

func TestNearest(t *testing.T) {
	known := strings.Fields("period payload deadline")
	if got, likely := Nearest("peroid", known); got != "period" || !likely {
		t.Errorf("peroid: %s, %t", got, likely)
	}
	if got, likely := Nearest("colour", known); likely {
		t.Errorf("colour is likely %s", got)
	}
}
