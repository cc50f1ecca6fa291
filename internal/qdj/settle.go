package qdj

import (
	"cmp"
	"slices"

	"cncd/internal/model"
)

// notRemoved is the failure code of a removal.
const notRemoved model.FailureCode = 1

// awaiting returns a copy in which these streams are awaited, in place of their old selves.
func awaiting(uni model.UNI, streams []model.Awaited) model.UNI {
	again := map[model.RequestKey]*model.Awaited{}
	for i := range streams {
		again[folded(streams[i].RequestKey)] = &streams[i]
	}
	uni.Awaited = slices.DeleteFunc(slices.Clone(uni.Awaited), func(old model.Awaited) bool {
		a := again[folded(old.RequestKey)]
		if a == nil || old.Removal {
			return false
		}
		a.Name = cmp.Or(a.Name, old.Name) // one that has lost its listeners may still run
		return true
	})
	uni.Awaited = append(uni.Awaited, streams...)
	return uni
}

// Preempt tells at once of failed computations that are held back, where a change is
// about to wipe out the failure. It returns the state in which they are not awaited.
func (s State) Preempt(c Change) (State, []model.Notice) {
	if len(s.UNI.Awaited) == 0 {
		return s, nil
	}
	index, edited, notice := s.index(), map[model.RequestKey]bool{}, model.Notice{Kind: model.NoticeConfigured}
	for _, p := range c.put {
		edited[folded(p.RequestKey)] = true
	}
	s.UNI.Awaited = slices.DeleteFunc(slices.Clone(s.UNI.Awaited), func(a model.Awaited) bool {
		e := index[folded(a.RequestKey)]
		if a.Removal || !edited[folded(a.RequestKey)] || !e.Pending || e.Failure == nil {
			return false
		}
		notice.Streams = append(notice.Streams, model.StreamResult{RequestKey: a.RequestKey, Code: e.Failure.Code})
		return true
	})
	if len(notice.Streams) == 0 {
		return s, nil
	}
	return s, []model.Notice{notice}
}

// Refusals tells CUCs of their admitted streams that the next answers refuse. One that is
// awaited is left to [State.Settle].
func (s State) Refusals(next []model.StreamPlan) []model.Notice {
	if len(s.UNI.Requests) == 0 {
		return nil
	}
	codes, notice := map[string]model.FailureCode{}, model.Notice{Kind: model.NoticeConfigured}
	model.Pair(s.Answers, next, func(a *model.StreamPlan) string { return a.Name }, func(was, is *model.StreamPlan) {
		if was.Admitted && !is.Admitted && is.Reason != nil {
			codes[is.Name] = is.Reason.Code
		}
	})
	if len(codes) == 0 {
		return nil
	}
	awaited := setOf(s.UNI.Awaited, func(a *model.Awaited) model.RequestKey { return folded(a.RequestKey) })
	for _, r := range s.UNI.Requests {
		code, refused := codes[r.Name]
		if refused && r.Applied != "" && !awaited[folded(r.RequestKey)] {
			notice.Streams = append(notice.Streams, model.StreamResult{RequestKey: r.RequestKey, Code: code})
		}
	}
	if len(notice.Streams) == 0 {
		return nil
	}
	return []model.Notice{notice}
}

// NotRemoved tells of streams that were to be removed, and do not exist.
func NotRemoved(keys []model.RequestKey) []model.Notice {
	if len(keys) == 0 {
		return nil
	}
	notice := model.Notice{Kind: model.NoticeRemoved}
	for _, key := range keys {
		notice.Streams = append(notice.Streams, model.StreamResult{RequestKey: key, Code: notRemoved})
	}
	return []model.Notice{notice}
}

// Progress is how far a domain's deployments have come, when none is under way.
type Progress struct {
	Running
	// Last is the number of the latest, and Failed that of the latest which failed since
	// the plan was deployed.
	Last, Failed int64
}

// Settle returns what CUCs can now be told, the state that is left, and whether a
// deployment is called for.
func (s State) Settle(p Progress) (uni model.UNI, notices []model.Notice, deploy bool) {
	index, deployed, answered := s.index(), p.answers(), setOf(s.Answers, answerName)
	lingers := func(name string) bool { return deployed[name] != nil && !answered[name] }
	waits := func(a model.Awaited) bool {
		if a.Removal {
			return lingers(a.Name)
		}
		e := index[folded(a.RequestKey)]
		if e.answer == nil { // its last listener may have left
			return lingers(a.Name) && e.Name != "" && e.Failure == nil
		}
		e.Pending = e.Pending && e.Failure != nil // a later edit does not hold up what was computed
		return !e.Pending && e.answer.Admitted && !e.configured(deployed[e.Name])
	}
	// Those that need no deployment are told with the others of their CUC.
	hold := map[string]bool{}
	for _, a := range s.UNI.Awaited {
		hold[a.CUC] = hold[a.CUC] || !a.Failed && waits(a)
	}
	uni, uni.Awaited = s.UNI, nil
	results := map[bool][]model.StreamResult{}
	for _, a := range s.UNI.Awaited {
		result := model.StreamResult{RequestKey: a.RequestKey}
		switch waiting := waits(a); {
		case waiting && (a.Failed || p.Failed <= a.After), !waiting && hold[a.CUC] && p.Last <= a.After:
			uni.Awaited, deploy = append(uni.Awaited, a), deploy || waiting && !a.Failed
			continue
		case waiting:
			if result.Code, a.Failed = model.CodeBridgeResources, true; a.Removal {
				result.Code = notRemoved
			}
			uni.Awaited = append(uni.Awaited, a)
		case !a.Removal:
			if e, exists := index[folded(a.RequestKey)]; !exists { // an operator has removed it
				result.Code = model.CodeBridgeResources
			} else if failure := e.failure(); failure != nil {
				result.Code = failure.Code
			}
		}
		results[a.Removal] = append(results[a.Removal], result)
	}
	if streams := results[true]; len(streams) > 0 {
		notices = append(notices, model.Notice{Kind: model.NoticeRemoved, Streams: streams})
	}
	if streams := results[false]; len(streams) > 0 {
		notices = append(notices, model.Notice{Kind: model.NoticeConfigured, Streams: streams})
	}
	return uni, notices, deploy
}
