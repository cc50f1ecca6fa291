package yang

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func shopTree(s *Schema, body string) *Node {
	return must(s.Decode([]byte(`<shop xmlns="urn:shop" xmlns:nc="`+netconfNamespace+`">`+body+`</shop>`), Strict))
}

func compact(n *Node) string {
	text := string(must(MarshalElements("", n.Elements()...)))
	return strings.TrimSuffix(strings.TrimPrefix(text, `<shop xmlns="urn:shop">`), "</shop>")
}

const (
	nut  = `<item><id>1</id><name>nut</name><size>3</size></item>`
	bolt = `<item><id>2</id><name>bolt</name></item>`
	cash = `<cash></cash>`
)

func TestEdit(t *testing.T) {
	s := must(Parse(shop))
	tree := shopTree(s, nut+bolt+cash)
	for _, c := range []struct {
		op         Operation
		edit, want string
	}{
		{Merge, `<item><size>4</size><id>01</id></item>`, strings.Replace(nut, "3", "4", 1) + bolt + cash},
		{Merge, `<item nc:operation="replace"><id>1</id></item>`, `<item><id>1</id></item>` + bolt + cash},
		{Merge, `<item nc:operation="create"><id>1</id></item>`, "data-exists"},
		{Merge, `<item nc:operation="delete"><id>1</id></item>`, bolt + cash},
		{Merge, `<item><id>1</id><size nc:operation="delete"/></item>`, strings.Replace(nut, "<size>3</size>", "", 1) + bolt + cash},
		{Merge, `<owner>al</owner><item nc:operation="delete"><id>9</id></item>`, "data-missing"},
		{Merge, `<item nc:operation="remove"><id>9</id></item>`, nut + bolt + cash},
		{Merge, `<pin>1</pin>`, nut + bolt + `<pin>1</pin>`},
		{Merge, `<cash nc:operation="delete"/><pin>1</pin>`, nut + bolt + `<pin>1</pin>`},
		{Merge, `<cash/><pin>1</pin>`, "bad-element"},
		{Replace, bolt + nut, bolt + nut},
		{Replace, ``, ``},
		{None, `<item><id>1</id><size>9</size></item><tag nc:operation="create">1</tag>`, `<tag>1</tag>` + nut + bolt + cash},
		{None, `<item><id>9</id></item>`, "data-missing"},
	} {
		result, err := tree.Edit(shopTree(s, c.edit), c.op)
		got := compact(result)
		if errs, failed := errors.AsType[Errors](err); failed {
			got = errs[0].Tag
		}
		if got != c.want {
			t.Errorf("%s %s:\n got %s\nwant %s", c.op, c.edit, got, c.want)
		}
		if compact(tree) != nut+bolt+cash {
			t.Fatalf("%s changed the original", c.edit)
		}
	}
}

func TestEditsFollowAMap(t *testing.T) {
	s := must(Parse(shop))
	rapid.Check(t, func(t *rapid.T) {
		tree, want := s.NewTree(), map[string]string{}
		for range rapid.IntRange(1, 30).Draw(t, "edits") {
			id := strconv.Itoa(rapid.IntRange(0, 5).Draw(t, "id"))
			name := rapid.StringOf(rapid.RuneFrom([]rune("a <&]>'\"\r\né"))).Draw(t, "name")
			op := rapid.SampledFrom([]Operation{Merge, Replace, Create, Delete, Remove}).Draw(t, "op")
			edit := s.NewTree()
			edit.Entry("shop/item", id).Set("name", name).Mark(op)
			next, err := tree.Edit(must(s.Decode(must(edit.XML()), Strict)), Merge)
			if _, exists := want[id]; (err != nil) != (op == Create && exists || op == Delete && !exists) {
				t.Fatalf("%s of %s: %v", op, id, err)
			}
			if err != nil {
				continue
			}
			before := maps.Clone(want)
			if want[id] = name; op == Delete || op == Remove {
				delete(want, id)
			}
			got := map[string]string{}
			for _, item := range next.List("shop/item") {
				got[item.Text("id")] = next.Lookup("shop/item", item.Text("id")).Text("name")
			}
			if !maps.Equal(got, want) || next.Equal(tree) != maps.Equal(before, want) {
				t.Fatalf("got %q, want %q", got, want)
			}
			tree = next
		}
	})
}

func TestFilter(t *testing.T) {
	tree := shopTree(must(Parse(shop)), nut+bolt+cash)
	for filter, want := range map[string]string{
		``:                          ``,
		`<shop/>`:                   nut + bolt + cash,
		`<shop xmlns="urn:other"/>`: ``,
		`<p:shop xmlns:p="urn:shop"><p:cash/></p:shop>`:                 cash,
		`<shop><item><id>2</id></item></shop>`:                          bolt,
		`<shop><item><id>3</id></item></shop>`:                          ``,
		`<shop><item><size/></item></shop>`:                             `<item><id>1</id><size>3</size></item>`,
		`<shop><item><name>bolt</name><size/></item></shop>`:            bolt,
		`<shop><item><id>1</id><name>bolt</name></item></shop>`:         ``,
		`<shop><item><id>1</id></item><item><name/></item></shop>`:      nut + bolt,
		`<shop><item><id>2</id></item></shop><shop><cash/><no/></shop>`: bolt + cash,
	} {
		if got := compact(tree.Filter(must(ParseXML([]byte(filter))))); got != want {
			t.Errorf("%s:\n got %s\nwant %s", filter, got, want)
		}
	}
}

func TestBuilderKeepsItsMistakes(t *testing.T) {
	s := must(Parse(shop))
	for want, build := range map[string]func(*Node){
		"/shop:shop/door: the schema has no such node": func(n *Node) { n.Make("shop/door").Set("x", "1").Entry("y").Mark(Delete) },
		"item/id: \"one\" is not a valid uint16":       func(n *Node) { n.Entry("shop/item", "one") },
		"got 0 keys":                                   func(n *Node) { n.Entry("shop/item") },
		"a list cannot":                                func(n *Node) { n.Set("shop/item/name", "x") },
		"a key cannot":                                 func(n *Node) { n.Entry("shop/item", "1").SetUint("id", 2) },
		"does not allow":                               func(n *Node) { n.Set("shop/owner", "a\x00b") },
	} {
		tree := s.NewTree()
		build(tree)
		if _, err := tree.XML(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestLenientDecodeReadsUntidyReplies(t *testing.T) {
	reply := []byte(`<nc:rpc-reply xmlns:nc="` + netconfNamespace + `"><nc:data><system xmlns="urn:vendor"/>
		<interfaces><interface><description>no key</description></interface>
		<interface><name>a</name><type>ianaift:ethernetCsmacd</type><speed xmlns="urn:vendor">1</speed>
		<b:bridge-port xmlns:b="urn:ieee:std:802.1Q:yang:ieee802-dot1q-bridge"><b:pvid>1</b:pvid><port-number> 3 </port-number></b:bridge-port>
		</interface><interface><name>lo</name><type>softwareLoopback</type></interface></interfaces></nc:data></nc:rpc-reply>`)
	s := must(Profile("ieee-2023"))
	if _, err := s.Decode(reply, Strict); err == nil {
		t.Error("a strict decode accepted the reply")
	}
	ports := must(s.Decode(reply, Lenient)).List("interfaces/interface")
	if len(ports) != 2 {
		t.Fatalf("got %d interfaces, want 2", len(ports))
	}
	if n, _ := ports[0].Uint("bridge-port/port-number"); n != 3 || ports[0].Get("speed") != nil ||
		ports[0].Text("type") != "iana-if-type:ethernetCsmacd" || ports[1].Identity("type") != "softwareLoopback" {
		t.Errorf("got %s", compact(ports[0].Parent()))
	}
}

func FuzzXML(f *testing.F) {
	f.Add(must(os.ReadFile("testdata/switch.xml")))
	f.Add([]byte(`<config><a:b xmlns:a="x" a:c="&lt;"><![CDATA[d]]></a:b></config>`))
	s := must(Profile("ieee-2023"))
	full := must(s.Decode(must(os.ReadFile("testdata/switch.xml")), Strict))
	f.Fuzz(func(t *testing.T, data []byte) {
		elements, err := ParseXML(data)
		if err != nil {
			return
		}
		full.Filter(elements)
		lenient := must(s.Decode(data, Lenient))
		_ = lenient.ValidateWithState() // any verdict will do, but no panic
		tree, err := s.Decode(data, Strict)
		if err != nil {
			return
		}
		_, _ = full.Edit(tree, Merge) // likewise
		if again, err := s.Decode(must(tree.XML()), Strict); err != nil || !again.Equal(tree) {
			t.Fatalf("the tree did not survive writing and reading: %v", err)
		}
	})
}

func FuzzJSON(f *testing.F) {
	s := must(Parse(shop))
	f.Add(MarshalJSON(must(s.Decode([]byte(shopData), Strict)).Get("shop")))
	f.Add([]byte(`{"shop:shop": {"item": [{"id": "1"}, []], "cash": [null], "other": {}}}`))
	read := func(data []byte) (*Node, error) {
		elements, err := s.Root().ParseJSON(data)
		if err != nil {
			return nil, err
		}
		return s.DecodeElements(elements, Strict)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		tree, err := read(data)
		if err != nil || tree.Get("shop") == nil {
			return
		}
		if again, err := read(MarshalJSON(tree.Get("shop"))); err != nil || !again.Get("shop").Equal(tree.Get("shop")) {
			t.Fatalf("the tree did not survive writing and reading: %v", err)
		}
	})
}

// A switch's own modules are outside input.
func FuzzModule(f *testing.F) {
	f.Add(shop)
	f.Add(module("m", `typedef t { type string { length 1..4; pattern '[\i-]\c*$'; } }
		identity a; identity b { base a; }
		grouping g { list l { key k; unique v; leaf k { type t; } leaf v { type identityref { base a; } default b; } } }
		container c { uses g { refine l { max-elements 2; } } leaf r { type leafref { path ../l/k; } } }
		augment /c { choice x { leaf u { type union { type int8 { range 1..max; } type bits { bit p; } } } } }
		deviation /c/r { deviate not-supported; }`))
	f.Fuzz(func(t *testing.T, text string) {
		s, err := Parse(text)
		if (s == nil) == (err == nil) {
			t.Fatalf("got %v and %v, want one of them", s, err)
		} else if s != nil {
			_ = s.NewTree().ValidateWithState() // any verdict will do, but no panic
		}
	})
}

// The time for each entry should not grow with the list.
func BenchmarkLongList(b *testing.B) {
	s := must(Profile("ieee-2023"))
	base := must(s.Decode(must(os.ReadFile("testdata/switch.xml")), Strict))
	for _, size := range []int{1000, 16000} {
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			for b.Loop() {
				edit := s.NewTree()
				table := edit.Entry("interfaces/interface", "Gi 1/1").Make("bridge-port/gate-parameter-table").SetInt("supported-list-max", int64(size))
				for i := range size {
					table.Entry("admin-control-list/gate-control-entry", strconv.Itoa(i)).
						Set("operation-name", "set-gate-states").SetUint("time-interval-value", 8).SetUint("gate-states-value", 1)
				}
				if err := must(base.Edit(must(s.Decode(must(edit.XML()), Strict)), Merge)).Validate(); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*size), "ns/entry")
		})
	}
}
