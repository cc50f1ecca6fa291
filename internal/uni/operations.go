package uni

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"cncd/internal/control"
	"cncd/internal/httpio"
	"cncd/internal/model"
	"cncd/internal/qdj"
	"cncd/internal/yang"
)

// rpcs turn an input into the one leaf of their output.
var rpcs = map[string]func(*exchange, *yang.Node) (string, error){
	"compute_streams":                      func(x *exchange, in *yang.Node) (string, error) { return x.compute(in, false) },
	"compute_all_streams":                  func(x *exchange, in *yang.Node) (string, error) { return x.compute(in, false) },
	"compute_planned_and_modified_streams": func(x *exchange, in *yang.Node) (string, error) { return x.compute(in, true) },
	"request_domain_id":                    (*exchange).domainID,
	"request_free_stream_id":               (*exchange).freeStreamID,
}

func (x *exchange) rpc(escaped string) error {
	name, _ := url.PathUnescape(escaped)
	def := yang.UNI().Root().Operation(name)
	if def == nil || def.Kind != yang.RPC {
		return httpio.Failf(http.StatusNotFound, "there is no operation %q; %s/operations lists them", name, root)
	}
	return x.dispatch(methods{http.MethodPost: func() error {
		return x.invoke(def, func(input *yang.Node) (string, error) { return rpcs[def.Name](x, input) })
	}})
}

func (x *exchange) invoke(def *yang.Def, run func(input *yang.Node) (string, error)) error {
	input := def.NewMessage(yang.Input)
	body, err := x.body(input.Parent().Def())
	switch {
	case err != nil:
	case len(body) > 1 || len(body) == 1 && (body[0].Name != "input" || body[0].Space != def.Module.Namespace):
		err = httpio.Failf(http.StatusBadRequest, "the body must be one node, input, of the module %s", module)
	case len(body) == 1:
		err = input.Add(body[0].Children)
	}
	if err != nil {
		return err
	}
	result, err := run(input)
	if err != nil {
		return err
	}
	return x.send(def.NewMessage(yang.Output).Set("result", result))
}

// state reads the domain that a leaf of an input names.
func (x *exchange) state(leaf *yang.Node) (qdj.State, error) {
	name := leaf.Text("")
	if err := x.require(name, ""); err != nil {
		return qdj.State{}, err
	}
	if names, _, err := x.domains(); err != nil {
		return qdj.State{}, err
	} else if !slices.Contains(names, name) {
		return qdj.State{}, invalid(leaf.Path(), "there is no such domain")
	}
	d, err := x.Control.Domain(x.r.Context(), name)
	if err != nil {
		return qdj.State{}, err
	}
	return control.UNIState(d), nil
}

// compute takes a list that an input leaves out for all that the token sees.
func (x *exchange) compute(input *yang.Node, unconfigured bool) (string, error) {
	if input.Get("domain") == nil {
		names, _, err := x.domains()
		if err != nil {
			return "", err
		}
		for _, name := range names {
			input.Entry("domain", name)
		}
	}
	domains := input.List("domain")
	orders := make([]qdj.Order, len(domains))
	for i, domain := range domains {
		streams, err := x.chosen(domain)
		if err != nil {
			return "", err
		}
		orders[i] = qdj.Order{Streams: streams, Unconfigured: unconfigured}
		for _, cuc := range domain.List("cuc") {
			orders[i].CUCs = append(orders[i].CUCs, cuc.Text("cuc-id"))
		}
	}
	all, failed := 0, 0
	for i, domain := range domains {
		results, err := x.Control.Compute(x.r.Context(), domain.Text("domain-id"), orders[i])
		if err != nil {
			return "", err
		}
		all, failed = all+len(results), failed+len(slices.DeleteFunc(results, func(r model.StreamResult) bool { return r.Code == 0 }))
	}
	return fmt.Sprintf("computed %s, %d with a failure", model.Count(all, "stream", "streams"), failed), nil
}

func (x *exchange) chosen(domain *yang.Node) (streams []model.RequestKey, _ error) {
	name := domain.Text("domain-id")
	state, err := x.state(domain.Get("domain-id"))
	if err != nil {
		return nil, err
	} else if state.UNI.Disabled {
		return nil, httpio.Failf(http.StatusConflict, "cnc-enabled is false in the domain %q", name)
	}
	cucs, named := state.CUCs(), domain.Get("cuc") != nil
	if x.token.Subject != "" { // it exists before it has written anything
		cucs = append(cucs, x.token.Subject)
	}
	for _, cuc := range cucs {
		if !named && x.reaches(name, cuc) {
			domain.Entry("cuc", cuc)
		}
	}
	byCUC := state.Streams()
	for _, cuc := range domain.List("cuc") {
		id := cuc.Text("cuc-id")
		if err := x.require(name, id); err != nil {
			return nil, err
		} else if !slices.Contains(cucs, id) {
			return nil, invalid(cuc.Path(), "the domain has no such CUC")
		}
		own, listed := byCUC[id], cuc.List("stream-list")
		if len(listed) > 0 {
			var missing []*yang.Node
			if own, missing = among(own, listed); len(missing) > 0 {
				return nil, invalid(missing[0].Path(), "the CUC has no such stream")
			}
		}
		streams = append(streams, own...)
	}
	return streams, nil
}

// among finds the entries of a stream-list among a CUC's streams.
func among(own []model.RequestKey, listed []*yang.Node) (found []model.RequestKey, missing []*yang.Node) {
	byID := map[string]model.RequestKey{}
	for _, key := range own {
		byID[strings.ToUpper(key.ID)] = key
	}
	for _, entry := range listed {
		if key, ok := byID[strings.ToUpper(entry.Text("stream-id"))]; ok {
			found = append(found, key)
		} else {
			missing = append(missing, entry)
		}
	}
	return found, missing
}

func (x *exchange) domainID(input *yang.Node) (string, error) {
	cuc := input.Text("cuc-id")
	if x.token.Subject != "" {
		return x.token.Domain, x.require(x.token.Domain, cuc)
	}
	names, _, err := x.domains()
	if err != nil {
		return "", err
	}
	for _, name := range names {
		d, err := x.Control.Domain(x.r.Context(), name)
		if err != nil || slices.Contains(control.UNIState(d).CUCs(), cuc) {
			return name, err
		}
	}
	return "", invalid(input.Path()+"/cuc-id", "no domain has this CUC")
}

// freeStreamID draws 62 bits, so that no two callers get the same and nothing need be held for them.
func (x *exchange) freeStreamID(input *yang.Node) (string, error) {
	domain := input.Get("domain-id")
	if domain == nil {
		return "", invalid(input.Path()+"/domain-id", "it is missing")
	}
	if _, err := x.state(domain); err != nil {
		return "", err
	}
	var bits [8]byte
	_, _ = rand.Read(bits[:]) // it never fails
	return qdj.LocalID(bits), x.require(domain.Text(""), input.Text("cuc-id"))
}

func (x *exchange) removeStreams(t target) error {
	return x.invoke(t.action, func(input *yang.Node) (string, error) {
		name, cuc := t.key("domain"), t.key("cuc")
		if names, _, err := x.domains(); err != nil || !slices.Contains(names, name) {
			return "", cmp.Or(err, notFound(t))
		}
		d, err := x.Control.Domain(x.r.Context(), name)
		if err != nil {
			return "", err
		}
		state := control.UNIState(d)
		if !slices.Contains(state.CUCs(), cuc) && cuc != x.token.Subject {
			return "", notFound(t)
		}
		found, missing := among(state.Streams()[cuc], input.List("stream-list"))
		var unknown []model.RequestKey
		for _, entry := range missing {
			unknown = append(unknown, model.RequestKey{CUC: cuc, ID: entry.Text("stream-id")})
		}
		result := fmt.Sprintf("removing %s; %d unknown", model.Count(len(found), "stream", "streams"), len(unknown))
		return result, x.Control.ChangeUNI(x.r.Context(), name, qdj.Change{Remove: found}, qdj.NotRemoved(unknown)...)
	})
}
