package yang

import (
	"math"
	"slices"
	"strings"
	"unicode/utf8"
)

// function is an XPath or YANG function. Called with no arguments, it is given
// the context node.
type function struct {
	min, max int
	run      func(f focus, a []result) result
}

var functions = map[string]function{
	"true":     {0, 0, func(focus, []result) result { return boolean(true) }},
	"false":    {0, 0, func(focus, []result) result { return boolean(false) }},
	"current":  {0, 0, func(f focus, _ []result) result { return nodeSet{f.current} }},
	"position": {0, 0, func(f focus, _ []result) result { return number(f.position) }},
	"last":     {0, 0, func(f focus, _ []result) result { return number(f.size) }},
	"not":      {1, 1, func(_ focus, a []result) result { return boolean(!a[0].boolean()) }},
	"boolean":  {1, 1, func(_ focus, a []result) result { return boolean(a[0].boolean()) }},
	"number":   {0, 1, func(_ focus, a []result) result { return number(a[0].number()) }},
	"string":   {0, 1, func(_ focus, a []result) result { return text(a[0].text()) }},
	"count":    {1, 1, func(_ focus, a []result) result { return number(len(nodes(a[0]))) }},
	"floor":    {1, 1, func(_ focus, a []result) result { return number(math.Floor(a[0].number())) }},
	"ceiling":  {1, 1, func(_ focus, a []result) result { return number(math.Ceil(a[0].number())) }},
	"round":    {1, 1, func(_ focus, a []result) result { return number(round(a[0])) }},
	"sum": {1, 1, func(_ focus, a []result) result {
		var sum float64
		for _, n := range nodes(a[0]) {
			sum += nodeSet{n}.number()
		}
		return number(sum)
	}},
	"local-name": {0, 1, func(_ focus, a []result) result {
		if set := nodes(a[0]); len(set) > 0 {
			return text(set[0].def.Name)
		}
		return text("")
	}},
	"contains":        {2, 2, func(_ focus, a []result) result { return boolean(strings.Contains(a[0].text(), a[1].text())) }},
	"starts-with":     {2, 2, func(_ focus, a []result) result { return boolean(strings.HasPrefix(a[0].text(), a[1].text())) }},
	"string-length":   {0, 1, func(_ focus, a []result) result { return number(utf8.RuneCountInString(a[0].text())) }},
	"normalize-space": {0, 1, func(_ focus, a []result) result { return text(strings.Join(strings.Fields(a[0].text()), " ")) }},
	"concat": {2, maxTokens, func(_ focus, a []result) result {
		var all strings.Builder
		for _, part := range a {
			all.WriteString(part.text())
		}
		return text(all.String())
	}},
	"substring-before": {2, 2, func(_ focus, a []result) result {
		return text(a[0].text()[:max(0, strings.Index(a[0].text(), a[1].text()))])
	}},
	"substring-after": {2, 2, func(_ focus, a []result) result {
		_, after, _ := strings.Cut(a[0].text(), a[1].text())
		return text(after)
	}},
	"deref":                {1, 1, deref},
	"substring":            {2, 3, substring},
	"translate":            {3, 3, translate},
	"derived-from":         {2, 2, func(f focus, a []result) result { return derived(f, a, false) }},
	"derived-from-or-self": {2, 2, func(f focus, a []result) result { return derived(f, a, true) }},
	"bit-is-set": {2, 2, func(_ focus, a []result) result {
		return boolean(slices.Contains(strings.Fields(a[0].text()), a[1].text()))
	}},
	"re-match": {2, 2, func(_ focus, a []result) result {
		re, err := compilePattern(a[1].text())
		return boolean(err == nil && re.MatchString(a[0].text()))
	}},
}

func round(r result) float64 { return math.Floor(r.number() + 0.5) }

func substring(_ focus, a []result) result {
	from, to := round(a[1]), math.Inf(1)
	if len(a) == 3 {
		to = from + round(a[2])
	}
	var kept []rune
	position := 0.0
	for _, r := range a[0].text() {
		if position++; position >= from && position < to {
			kept = append(kept, r)
		}
	}
	return text(kept)
}

func translate(_ focus, a []result) result {
	from, to := []rune(a[1].text()), []rune(a[2].text())
	return text(strings.Map(func(r rune) rune {
		switch i := slices.Index(from, r); {
		case i < 0:
			return r
		case i < len(to):
			return to[i]
		}
		return -1
	}, a[0].text()))
}

func derived(f focus, a []result, orSelf bool) result {
	base := f.node.def.schema.identities[f.file.qualify(a[1].text())]
	return boolean(slices.ContainsFunc(nodes(a[0]), func(n *Node) bool {
		id := n.def.Type.identity(n.value)
		return id != nil && (orSelf && id == base || id.derivedFrom(base))
	}))
}

// deref returns the nodes that the first node, a leafref, points at.
func deref(_ focus, a []result) result {
	set := nodes(a[0])
	if len(set) == 0 || set[0].def.Type == nil || set[0].def.Type.target == nil {
		return nodeSet{}
	}
	return slices.DeleteFunc(nodes(set[0].def.Type.path.eval(set[0])), func(n *Node) bool { return n.value != set[0].value })
}
