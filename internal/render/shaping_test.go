package render

import (
	"strings"
	"testing"

	"cncd/internal/model"
)

func TestDiffShowsShaping(t *testing.T) {
	port := func(name string, express model.Gates, shapers ...model.Shaper) model.Shaping {
		return model.Shaping{Node: "sw", Port: name, Express: express, Shapers: shapers}
	}
	alone, halved := model.Shaper{Class: 3, IdleSlope: 750 * model.Mbps}, model.Shaper{Class: 3, IdleSlope: 500 * model.Mbps}
	before := &model.Plan{Shaping: []model.Shaping{port("a", 0, alone), port("b", 0xc0), port("same", 0xc0)}}
	after := &model.Plan{Shaping: []model.Shaping{port("a", 0xc8, halved), port("c", 0xc0), port("same", 0xc0)}}
	const want = `~ shaping sw:a: class 3 at 500Mbps with express 3,6,7, was class 3 at 750Mbps
+ shaping sw:c: express 6,7
- shaping sw:b
Streams: 0 added, 0 removed, 0 moved, 0 unchanged.
`
	var got strings.Builder
	if err := Diff(&got, model.Compare(before, after)); err != nil || got.String() != want {
		t.Errorf("%v\n%s", err, &got)
	}
}
