package qdj

import (
	"slices"
	"strings"

	"cncd/internal/model"
)

// A job is one stream's part in a computation.
type job struct {
	entry
	wish wish
}

// jobs reads the ordered streams. One that cannot be planned at all has its failure.
func (s State) jobs(order Order) (jobs []*job, _ error) {
	r, err := newReader(s.Network)
	if err != nil {
		return nil, err
	}
	index, deployed, names, ids := s.index(), order.Running.answers(), map[string]bool{}, map[string]bool{}
	for _, e := range index {
		if e.stream != nil {
			names[e.Name], ids[strings.ToUpper(e.ID)] = true, true
		}
	}
	awaited := map[string]model.RequestKey{}
	for _, a := range slices.Backward(s.UNI.Awaited) {
		awaited[a.Name] = a.RequestKey
	}
	for _, key := range order.Streams {
		e, exists := index[folded(key)]
		if delete(index, folded(key)); !exists || order.Unconfigured && e.configured(deployed[e.Name]) {
			continue
		}
		j := &job{entry: e}
		if j.wish, err = r.wish(e); err != nil {
			return nil, err
		}
		if id := strings.ToUpper(e.ID); e.stream == nil && (names[e.Name] || ids[id] || deployed[e.Name] != nil && !e.resumes(awaited)) {
			j.wish.refusal = &model.Refusal{Code: model.CodeStreamIDInUse, Verdict: model.Impossible, Message: "another stream has its stream ID or its name"}
		} else {
			names[e.Name], ids[id] = true, true
		}
		j.prepare(r)
		jobs = append(jobs, j)
	}
	return jobs, nil
}

// resumes reports whether a request may take over the name of a stream that is gone from
// the network and still runs, given the keys of the awaited streams by name.
func (e entry) resumes(awaited map[string]model.RequestKey) bool {
	if key, ok := awaited[e.Name]; ok {
		return folded(key) == folded(e.RequestKey)
	}
	return e.Name == e.ID
}

func (j *job) prepare(r *reader) {
	w := &j.wish
	if len(w.Listeners) == 0 && len(w.audience) > 0 {
		w.refuse(model.CodeNotSupported, "no other station has the address of any of its listeners")
	}
	for _, l := range w.audience {
		if kept := j.keptLatency(l); kept != 0 {
			w.MaxLatency[l.station] = kept
		}
	}
	if problems := r.ValidateStreams([]model.Stream{w.Stream}); len(problems) > 0 && len(w.audience) > 0 {
		w.refuse(model.CodeNotSupported, "%v", problems[0].Problem)
	}
	j.Pending, j.Failure, j.Unserved = w.refusal != nil, w.refusal, nil
	for _, l := range w.audience {
		if l.station == "" {
			j.Unserved = append(j.Unserved, l.index)
		}
	}
}

// keptLatency is the figure at which an open listener's latency was locked, or zero.
func (j *job) keptLatency(l listener) model.Duration {
	if j.wish.MaxLatency[l.station] != unbounded || !j.joins() {
		return 0
	}
	return j.stream.MaxLatency[l.station]
}

func (j *job) wasAdmitted() bool { return j.answer != nil && j.answer.Admitted }

// joins reports whether the stream is admitted, and only its listeners change.
func (j *job) joins() bool {
	if !j.wasAdmitted() {
		return false
	}
	was := *j.stream
	was.Listeners, was.MaxLatency = j.wish.Listeners, j.wish.MaxLatency
	return was.Equal(&j.wish.Stream)
}

// objection is why an answer will not do, or nil.
func (j *job) objection(answer *model.StreamPlan) *model.Refusal {
	switch {
	case answer == nil: // it has no listener
		return nil
	case !answer.Admitted:
		return answer.Reason
	case !j.joins():
		return nil
	}
	for _, name := range j.stream.Listeners {
		if slices.Contains(j.wish.Listeners, name) && !servesAlike(j.answer, answer, name) {
			return &model.Refusal{Code: model.CodeBandwidth, Verdict: model.NotFound, Message: "it cannot meet the listener's needs without moving, which would disturb its talker"}
		}
	}
	return nil
}

// servesAlike reports whether neither the talker nor one listener can tell two answers apart.
func servesAlike(a, b *model.StreamPlan, listener string) bool {
	x, y := *a, *b
	x.Hops, y.Hops = model.Towards(a.Hops, []string{listener}), model.Towards(b.Hops, []string{listener})
	return len(x.Changes(&y)) == 0
}
