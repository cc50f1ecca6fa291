package qdj

import (
	"crypto/sha256"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"

	"cncd/internal/model"
)

// OwnCUC has the streams that no CUC has asked for.
const OwnCUC = "rest"

// State is one domain. Its methods return new states, and change none.
type State struct {
	Network *model.Network
	// Answers has one element for each of the network's streams.
	Answers []model.StreamPlan
	UNI     model.UNI
}

// An entry is a stream at the UNI, with its counterpart in the network if it has one.
type entry struct {
	model.Request
	stream *model.Stream
	answer *model.StreamPlan
}

// entries lists the requests, in their order, and then the other streams.
func (s State) entries() []entry {
	entries, owners := make([]entry, len(s.UNI.Requests)), map[string]int{}
	for i, r := range s.UNI.Requests {
		if entries[i].Request = r; r.Applied != "" {
			owners[r.Name] = i
		}
	}
	for i := range s.Answers {
		answer := &s.Answers[i]
		at, owned := owners[answer.Name]
		if !owned {
			at, entries = len(entries), append(entries, entry{Request: model.Request{
				RequestKey: model.RequestKey{CUC: OwnCUC, ID: streamID(answer.Name)}, Name: answer.Name, Applied: answer.Request,
			}})
		}
		entries[at].stream, entries[at].answer = &s.Network.Streams[i], answer
	}
	return entries
}

// folded is a key under which the spellings of a stream ID are one.
func folded(k model.RequestKey) model.RequestKey {
	return model.RequestKey{CUC: k.CUC, ID: strings.ToUpper(k.ID)}
}

func (s State) index() map[model.RequestKey]entry {
	index := map[model.RequestKey]entry{}
	for _, e := range s.entries() {
		index[folded(e.RequestKey)] = e
	}
	return index
}

// CUCs lists the domain's CUCs.
func (s State) CUCs() []string {
	cucs, listed := slices.Clone(s.UNI.CUCs), setOf(s.UNI.CUCs, func(cuc *string) string { return *cuc })
	for _, e := range s.entries() {
		if !listed[e.CUC] {
			cucs, listed[e.CUC] = append(cucs, e.CUC), true
		}
	}
	return cucs
}

// Streams lists the streams of each CUC.
func (s State) Streams() map[string][]model.RequestKey {
	keys := map[string][]model.RequestKey{}
	for _, e := range s.entries() {
		keys[e.CUC] = append(keys[e.CUC], e.RequestKey)
	}
	return keys
}

var streamIDPattern = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^(?i)[0-9a-f]{2}(-[0-9a-f]{2}){5}:[0-9a-f]{2}-[0-9a-f]{2}$`)
})

// streamID is the ID of a stream that has only a name.
func streamID(name string) string {
	if streamIDPattern().MatchString(name) {
		return name
	}
	sum := sha256.Sum256([]byte(name))
	return LocalID([8]byte(sum[:]))
}

// LocalID makes a stream ID, with a locally administered address, of arbitrary bytes.
func LocalID(b [8]byte) string {
	b[0] = b[0]&^1 | 2
	return fmt.Sprintf("%s:%02X-%02X", model.MAC(b[:]).IEEE(), b[6], b[7])
}

// stationMAC is what the UNI knows a station by. One that has no address gets a stand-in.
func stationMAC(station *model.Node) model.MAC {
	if !station.MAC.IsZero() {
		return station.MAC
	}
	sum := sha256.Sum256([]byte(station.Name))
	sum[0] = 2
	return model.MAC(sum[:])
}

// Follow brings the requests in step with streams that were edited or removed in
// another way than through them.
func Follow(uni model.UNI, answers []model.StreamPlan) model.UNI {
	if len(uni.Requests) == 0 {
		return uni
	}
	digests := make(map[string]string, len(answers))
	for i := range answers {
		digests[answers[i].Name] = answers[i].Request
	}
	kept := make([]model.Request, 0, len(uni.Requests))
	for _, r := range uni.Requests {
		switch digest := digests[r.Name]; {
		case r.Applied == "" || r.Applied == digest:
			kept = append(kept, r)
		case digest != "":
			kept = append(kept, model.Request{RequestKey: r.RequestKey, Name: r.Name, Applied: digest})
		}
	}
	uni.Requests = kept
	return uni
}

// Retain adds to a domain's new document the CUCs' streams that it leaves out. It
// refuses one whose own stream has a name that a CUC chose, and so would pass to that CUC.
func (s State) Retain(network *model.Network) (*model.Network, error) {
	if len(s.UNI.Requests) == 0 {
		return network, nil
	}
	named := map[string]*model.Stream{}
	for i := range network.Streams {
		named[network.Streams[i].Name] = &network.Streams[i]
	}
	var kept []model.Stream
	var problems model.Problems
	for _, e := range s.entries() {
		switch written := named[e.Name]; {
		case e.stream == nil || e.CUC == OwnCUC:
		case written == nil:
			kept = append(kept, *e.stream)
		case e.Name != e.ID && !written.Equal(e.stream):
			problems.Add(model.Problem{Message: fmt.Sprintf("the CUC %q has a stream named %q: remove that one, or use another name", e.CUC, e.Name)})
		}
	}
	t, err := network.Topology()
	if err != nil {
		return nil, err
	}
	for _, p := range t.ValidateStreams(kept) {
		problems.Add(model.Problem{Message: fmt.Sprintf("a CUC's stream %q does not fit this network, so remove it first: %v", kept[p.Index].Name, p.Problem)})
	}
	with := *network
	with.Streams = slices.Concat(network.Streams, kept)
	return &with, problems.Limited().Err()
}

// Drafts returns, as far as they can be read as streams, the requests that have none yet.
func (s State) Drafts() (streams []model.Stream, answers []model.StreamPlan, err error) {
	if !slices.ContainsFunc(s.UNI.Requests, func(r model.Request) bool { return r.Applied == "" }) {
		return nil, nil, nil
	}
	r, err := newReader(s.Network)
	if err != nil {
		return nil, nil, err
	}
	answered := setOf(s.Answers, answerName)
	for _, e := range s.entries()[:len(s.UNI.Requests)] {
		if e.stream != nil || answered[e.Name] {
			continue
		}
		w, err := r.wish(e)
		if err != nil {
			return nil, nil, err
		}
		reason := e.Failure
		if reason == nil && !e.Pending {
			reason = &model.Refusal{Code: model.CodeNotSupported, Verdict: model.Impossible, Message: "it has no listener"}
		} else if reason == nil {
			reason = &model.Refusal{Message: fmt.Sprintf("the CUC %q has requested it, and has not had it computed", e.CUC)}
		}
		streams, answers = append(streams, w.Stream), append(answers, model.StreamPlan{Name: e.Name, Period: w.Period, Reason: reason})
	}
	return streams, answers, nil
}
