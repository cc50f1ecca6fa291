package qdj

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"cncd/internal/model"
	"cncd/internal/yang"
)

// ErrChanged means that a stream was written by someone else since it was read.
var ErrChanged = errors.New("the stream has changed")

// maxRequest bounds one stream's configuration, in bytes of JSON.
const maxRequest = 4 << 20

// Change is an edit of one domain's configuration.
type Change struct {
	Enabled           *bool
	AddCUCs, DropCUCs []string
	Remove            []model.RequestKey
	put               []put
}

// A put has a stream's document before and after.
type put struct {
	model.Request
	was string
	// name is the leaf that names the stream, if the change sets it.
	name *yang.Node
}

// Empty reports whether the change does nothing.
func (c *Change) Empty() bool {
	return c.Enabled == nil && len(c.AddCUCs)+len(c.DropCUCs)+len(c.Remove)+len(c.put) == 0
}

func document(config *yang.Node) string {
	if config == nil {
		return ""
	}
	return string(yang.MarshalJSON(config))
}

// Compare returns the change from one configuration of a domain to another that is
// valid in the schema, and may be nil. Its error is [yang.Errors].
func Compare(before, after *yang.Node) (Change, error) {
	var c Change
	var faults yang.Errors
	if enabled := flag(after, "cnc-enabled"); enabled != nil && after.Text("cnc-enabled") != before.Text("cnc-enabled") {
		c.Enabled = enabled
	}
	for _, old := range before.List("cuc") {
		name := old.Text("cuc-id")
		cuc := after.Lookup("cuc", name)
		if cuc == nil {
			c.DropCUCs = append(c.DropCUCs, name)
		}
		for _, stream := range old.List("stream") {
			if id := stream.Text("stream-id"); cuc.Lookup("stream", id) == nil {
				c.Remove = append(c.Remove, model.RequestKey{CUC: name, ID: id})
			}
		}
	}
	for _, cuc := range after.List("cuc") {
		name := cuc.Text("cuc-id")
		old := before.Lookup("cuc", name)
		if problems := model.CheckName(name); len(problems) > 0 {
			faults.Add(&yang.Error{Path: cuc.Get("cuc-id").Path(), Tag: "invalid-value", Message: problems[0].Message})
		} else if old == nil {
			c.AddCUCs = append(c.AddCUCs, name)
		}
		for _, stream := range cuc.List("stream") {
			id := stream.Text("stream-id")
			if was := old.Lookup("stream", id); !was.Equal(stream) {
				faults.Add(check(stream)...)
				p := put{Request: model.Request{
					RequestKey: model.RequestKey{CUC: name, ID: id}, Name: cmp.Or(stream.Text(extension+"/name"), id), Document: document(stream), Pending: true,
				}, was: document(was)}
				if len(p.Document) > maxRequest {
					faults.Add(&yang.Error{Path: stream.Path(), Tag: "too-big", Message: fmt.Sprintf("it is larger than the limit of %d MiB for one stream", maxRequest>>20)})
				}
				if stream.Text(extension+"/name") != was.Text(extension+"/name") {
					p.name = stream.Get(extension + "/name")
				}
				c.put = append(c.put, p)
			}
		}
	}
	if len(faults) > 0 {
		return Change{}, faults
	}
	return c, nil
}

// Apply makes a change. The network that it returns lacks the removed streams, and has
// no answers yet. after is the number of the domain's last deployment.
func (s State) Apply(c Change, after int64) (*model.Network, model.UNI, error) {
	r, err := newReader(s.Network)
	if err != nil {
		return nil, s.UNI, err
	}
	uni, index, edited := s.UNI, s.index(), map[model.RequestKey]model.Request{}
	if c.Enabled != nil {
		uni.Disabled = !*c.Enabled
	}
	leaving := setOf(c.DropCUCs, func(cuc *string) string { return *cuc })
	uni.CUCs = slices.DeleteFunc(slices.Concat(uni.CUCs, c.AddCUCs), func(cuc string) bool { return leaving[cuc] })
	for _, p := range c.put {
		var config *yang.Node
		if e, exists := index[folded(p.RequestKey)]; exists {
			if config, err = r.config(e); err != nil {
				return nil, s.UNI, err
			}
			if e.Applied != "" { // a stream that exists keeps its name
				if p.name != nil && p.Name != e.Name {
					return nil, s.UNI, yang.Errors{{Path: p.name.Path(), Tag: "invalid-value", Message: fmt.Sprintf("a computed stream keeps its name, %q", e.Name)}}
				}
				p.Name, p.Applied = e.Name, e.Applied
			}
		}
		if document(config) != p.was {
			return nil, s.UNI, ErrChanged
		}
		edited[folded(p.RequestKey)], uni.CUCs = p.Request, append(uni.CUCs, p.CUC)
	}
	slices.Sort(uni.CUCs)
	uni.CUCs = slices.Compact(uni.CUCs)

	network, gone, dropped := *s.Network, map[string]bool{}, map[model.RequestKey]bool{}
	var awaited []model.Awaited
	for _, key := range c.Remove {
		if e, exists := index[folded(key)]; exists {
			removal := model.Awaited{RequestKey: e.RequestKey, Removal: true, After: after}
			if e.stream != nil {
				gone[e.Name], removal.Name = true, e.Name
			}
			dropped[folded(key)], awaited = true, append(awaited, removal)
		}
	}
	uni = awaiting(withRequests(uni, edited), awaited)
	uni.Requests = slices.DeleteFunc(uni.Requests, func(r model.Request) bool { return dropped[folded(r.RequestKey)] })
	network.Streams = slices.DeleteFunc(slices.Clone(network.Streams), func(s model.Stream) bool { return gone[s.Name] })
	return &network, uni, checkSize(&network, uni, s.UNI)
}

// checkSize refuses a change that adds to the streams or the CUCs beyond their limits.
func checkSize(network *model.Network, uni, before model.UNI) error {
	if len(uni.CUCs) > max(model.MaxCUCs, len(before.CUCs)) {
		return model.Problems{{Field: "cuc", Message: fmt.Sprintf("%d CUCs are over the limit of %d in one domain", len(uni.CUCs), model.MaxCUCs)}}
	} else if len(uni.Requests) <= len(before.Requests) {
		return nil
	}
	count := len(network.Streams)
	for i := range uni.Requests {
		if uni.Requests[i].Applied == "" {
			count++
		}
	}
	return model.CheckStreamCount(count)
}

func setOf[T any, K comparable](items []T, key func(*T) K) map[K]bool {
	set := make(map[K]bool, len(items))
	for i := range items {
		set[key(&items[i])] = true
	}
	return set
}

func answerName(a *model.StreamPlan) string { return a.Name }

// withRequests returns a copy in which requests, by folded key, are replaced or added.
func withRequests(uni model.UNI, requests map[model.RequestKey]model.Request) model.UNI {
	all := slices.DeleteFunc(slices.Clone(uni.Requests), func(r model.Request) bool { _, ok := requests[folded(r.RequestKey)]; return ok })
	for _, r := range requests {
		all = append(all, r)
	}
	slices.SortFunc(all, func(a, b model.Request) int { return a.Compare(b.RequestKey) })
	uni.Requests = all
	return uni
}

// Draft returns the key of the request of that name which has no stream yet.
func (s State) Draft(name string) (model.RequestKey, bool) {
	i := slices.IndexFunc(s.UNI.Requests, func(r model.Request) bool { return r.Name == name && r.Applied == "" })
	if i < 0 {
		return model.RequestKey{}, false
	}
	return s.UNI.Requests[i].RequestKey, true
}
