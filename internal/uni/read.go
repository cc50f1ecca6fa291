package uni

import (
	"cmp"
	"errors"
	"fmt"
	"hash/fnv"
	"maps"
	"net/http"
	"slices"
	"strconv"

	"cncd/internal/control"
	"cncd/internal/httpio"
	"cncd/internal/qdj"
	"cncd/internal/yang"
)

func (x *exchange) data(path string) error {
	t, err := parseTarget(path)
	if err != nil {
		return err
	}
	if domain := t.key("domain"); domain != "" {
		if err := x.require(domain, t.key("cuc")); err != nil {
			return err
		}
	}
	if t.action != nil {
		return x.dispatch(methods{http.MethodPost: func() error { return x.removeStreams(t) }})
	}
	m, write := methods{http.MethodGet: func() error { return x.get(t) }}, func() error { return x.write(t) }
	last := step{def: yang.UNI().Root()}
	if len(t.steps) > 0 {
		last = t.steps[len(t.steps)-1]
	}
	key := len(t.steps) > 1 && slices.Contains(t.steps[len(t.steps)-2].def.Keys, last.def.Name)
	if (last.def.Config || len(t.steps) == 0) && !last.whole() && !key {
		if m[http.MethodPut], m[http.MethodPatch] = write, write; len(t.steps) > 0 {
			m[http.MethodDelete] = write
		}
		if len(last.def.Children()) > 0 {
			m[http.MethodPost] = write
		}
	}
	return x.dispatch(m, "content", "depth")
}

// domains names those that the token sees, and returns an entity tag for their state.
func (x *exchange) domains() (names []string, tag string, _ error) {
	revisions, err := x.Control.Revisions(x.r.Context())
	sum := fnv.New64a()
	for _, name := range slices.Sorted(maps.Keys(revisions)) {
		if x.reaches(name, "") {
			names = append(names, name)
			fmt.Fprintln(sum, name, revisions[name])
		}
	}
	return names, fmt.Sprintf(`"%x"`, sum.Sum64()), err
}

// view returns the streams that the token sees, as far as they bear on a target, and
// are among some IDs unless that is nil.
func (x *exchange) view(t target, among map[string]bool, withState bool) (tree *yang.Node, tag string, _ error) {
	ctx, tree := x.r.Context(), yang.UNI().NewTree()
	names, tag, err := x.domains()
	if err != nil || len(t.steps) > 0 && t.steps[0].def.Module.Name != module {
		return tree, tag, err
	}
	top := tree.Make("cnc-config")
	for _, name := range names {
		if name != cmp.Or(t.key("domain"), name) {
			continue
		}
		var running *qdj.Running
		d, err := x.Control.Domain(ctx, name)
		if err == nil && withState {
			running, err = x.Control.Running(ctx, name)
		}
		if err == nil {
			domain := top.Entry("domain", name)
			if err = control.UNIState(d).Render(domain, qdj.Scope{CUC: cmp.Or(x.token.Subject, t.key("cuc")), ID: t.key("stream"), Among: among}, running); x.token.Subject != "" {
				domain.Entry("cuc", x.token.Subject)
			}
		}
		if err != nil && !errors.Is(err, control.ErrNotFound) {
			return nil, "", err
		}
	}
	return tree, tag, nil
}

// depth returns the query's depth, or a greater one than any tree has.
func (x *exchange) depth() (int, error) {
	const most = 65535
	text := x.r.URL.Query().Get("depth")
	if !x.r.URL.Query().Has("depth") || text == "unbounded" {
		return most, nil
	}
	depth, err := strconv.Atoi(text)
	if err != nil || depth < 1 || depth > most {
		return 0, httpio.Failf(http.StatusBadRequest, "depth is unbounded, or from 1 to %d", most)
	}
	return depth, nil
}

func notFound(t target) error {
	return httpio.Failf(http.StatusNotFound, "there is no such %s", t.steps[len(t.steps)-1].def.Name)
}

func (x *exchange) get(t target) error {
	content := cmp.Or(x.r.URL.Query().Get("content"), "all")
	if !slices.Contains([]string{"all", "config", "nonconfig"}, content) {
		return httpio.Failf(http.StatusBadRequest, "content is config, nonconfig or all")
	}
	depth, err := x.depth()
	if err != nil {
		return err
	}
	tree, tag, err := x.view(t, nil, content != "config")
	if err != nil {
		return err
	}
	if content != "config" {
		x.describeServer(tree)
	}
	nodes := find(tree, t.steps)
	if len(nodes) == 0 {
		if nodes = implied(tree, t.steps); len(nodes) == 0 {
			return notFound(t)
		}
	}
	for _, n := range nodes {
		if content == "nonconfig" && (n.Def().Config || n == tree) {
			n.Keep(false)
		}
		n.Prune(depth)
	}
	x.w.Header().Set("ETag", tag)
	if len(t.steps) > 0 {
		return x.send(nodes...)
	}
	return x.sendEither(http.StatusOK,
		func() []byte {
			return wrapped("ietf-restconf:data", yang.MarshalJSON(slices.Collect(tree.Children())...))
		},
		func() *yang.Element { return restconfElement("data", "", tree.Elements()...) })
}

// implied returns an absent node that exists all the same: a container that means nothing
// by itself, or a leaf with a default.
func implied(tree *yang.Node, steps []step) []*yang.Node {
	for _, s := range steps {
		switch found := s.instances(tree); {
		case len(found) > 0:
			tree = found[0]
		case s.def.Kind == yang.Container && !s.def.Presence && s.def.Config:
			tree = s.make(tree)
		case s.def.Kind == yang.Leaf && len(s.def.Defaults) > 0:
			tree = tree.Set(s.def.Name, s.def.Defaults[0]).Get(s.def.Name)
		default:
			return nil
		}
	}
	return []*yang.Node{tree}
}
