package yang

import (
	"strings"
	"testing"
)

var xpathCases = map[string]string{
	"1 + 2 * 3 - -4":                          "11",
	"7 mod 4 div 2":                           "1.5",
	"1 div 0":                                 "Infinity",
	"owner + 1":                               "NaN",
	"1 < 2 and 2 <= 1 or 3 != 3":              "false",
	"count(*) * 2":                            "16",
	"count(item | item[1] | /shop:shop)":      "3",
	"sum(item/size)":                          "8",
	"item[last()]/name":                       "bolt",
	"(item/name)[2]":                          "bolt",
	"item[id = current()/best]/name":          "nut",
	"item/size = 5 and item/size != 5":        "true",
	"mode = '' or mode != '' or mode < 1":     "false",
	"mode = false()":                          "true",
	"count(//id/..) + count(item/..)":         "3",
	"item[1]/following-sibling::item/id":      "2",
	"item[2]/preceding-sibling::*[1]/id":      "1",
	"local-name(item/id/ancestor::shop:*[2])": "shop",
	"flags":                                    "a b",
	"bit-is-set(flags, 'b')":                   "true",
	`re-match("a$1", 'a$\d')`:                  "true",
	"re-match('ab', 'a')":                      "false",
	"substring('12345', 1.5, 2.6)":             "234",
	"translate('--aaa--', 'abc-', 'ABC')":      "AAA",
	"concat(substring-before('a/b','/'), 1.0)": "a1",
}

func TestXPath(t *testing.T) {
	s := must(Parse(shop))
	at, f := must(s.Decode([]byte(shopData), Strict)).Get("shop"), s.Module("shop").files[0].file
	for expression, want := range xpathCases {
		if got := must(parseXPath(expression, f)).eval(at).text(); got != want {
			t.Errorf("%s is %q, want %q", expression, got, want)
		}
	}
	for _, bad := range []string{"", "a b", "(a", "'a", "no:a", "nothing()", "not()", "a/", "1..2", "@a", strings.Repeat("(", 500) + "1"} {
		if _, err := parseXPath(bad, f); err == nil {
			t.Errorf("%q was accepted", bad)
		}
	}
}

func TestDeref(t *testing.T) {
	s := must(Parse(module("m", `
		list item { key id; leaf id { type uint8; } leaf size { type uint8; } }
		leaf best { type leafref { path "/item/id"; } must "deref(.)/../size > 4"; }`)))
	tree := s.NewTree()
	tree.Entry("item", "1").Set("size", "3")
	tree.Entry("item", "2").Set("size", "5")
	for best, valid := range map[string]bool{"1": false, "2": true} {
		if err := tree.Set("best", best).Validate(); (err == nil) != valid {
			t.Errorf("best %s: %v", best, err)
		}
	}
}

func FuzzXPath(f *testing.F) {
	for expression := range xpathCases {
		f.Add(expression)
	}
	s := must(Parse(shop))
	at := must(s.Decode([]byte(shopData), Strict)).Get("shop")
	f.Fuzz(func(t *testing.T, expression string) {
		file := s.Module("shop").files[0].file
		x, err := parseXPath(expression, file)
		if err != nil || strings.Count(expression, "[") > 3 { // nested searches take exponential time
			return
		}
		x.definition(at.def)
		if negated, err := parseXPath("not("+expression+")", file); err == nil && negated.eval(at).boolean() == x.eval(at).boolean() {
			t.Errorf("%q equals its negation", expression)
		}
	})
}
