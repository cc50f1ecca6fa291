package render

import (
	"math"
	"testing"

	"github.com/google/go-cmp/cmp"

	"cncd/internal/model"
	"cncd/internal/netgen"
)

func TestOpeningsFollowThePhaseAndTheZoom(t *testing.T) {
	list := &model.GateList{Cycle: 1000, Phase: 900, Entries: []model.GateEntry{
		{Gates: model.GatesOf(5), Interval: 150}, {Gates: model.GatesOf(5, 4), Interval: 50}, {Gates: model.GatesOf(0), Interval: 800},
	}}
	for _, test := range []struct {
		axis axis
		want [][2]float64
	}{
		{axis{0, 2000, 0, 2000}, [][2]float64{{0, 100}, {900, 1100}, {1900, 2000}}},
		{axis{1050, 1550, 0, 1000}, [][2]float64{{0, 100}}},
		{axis{200, 800, 0, 600}, nil},
	} {
		if diff := cmp.Diff(test.want, test.axis.openings(list, 5)); diff != "" {
			t.Errorf("%v: -want +got:\n%s", test.axis, diff)
		}
	}
}

func TestZoomStaysInBounds(t *testing.T) {
	for zoom, want := range map[Zoom][2]model.Duration{
		{}: {10, 510}, {From: 900, Span: 300}: {700, 1000}, {From: 5, Span: 1}: {5, 105}, {From: math.MaxInt64, Span: math.MaxInt64}: {0, 1000},
	} {
		if a := zoom.within(1000, Zoom{From: 10, Span: 500}, 0); [2]model.Duration{a.from, a.to} != want {
			t.Errorf("%v shows %d to %d, want %d", zoom, a.from, a.to, want)
		}
	}
}

func TestCardsNeverOverlap(t *testing.T) {
	apart := &model.Network{Version: model.Version, Switches: []model.Switch{{Name: "a"}, {Name: "b"}, {Name: "c"}}}
	for _, n := range []*model.Network{apart, netgen.Plant(1, 5, 0), netgen.Plant(1, 60, 0)} {
		topology, err := n.Topology()
		if err != nil {
			t.Fatal(err)
		}
		cards := newNetworkMap(topology).cards
		if len(cards) != len(n.Switches) {
			t.Errorf("%d cards for %d switches", len(cards), len(n.Switches))
		}
		for i, a := range cards {
			for _, b := range cards[:i] {
				if free := math.Abs(a.centre.x-b.centre.x) > cardWidth || math.Abs(a.centre.y-b.centre.y) > (a.height+b.height)/2; !free {
					t.Errorf("%s at %v covers %s at %v", a.node.Name, a.centre, b.node.Name, b.centre)
				}
			}
		}
	}
}
