package qdj

import (
	"slices"

	"cncd/internal/model"
)

// notRemoved is the failure code of a removal.
const notRemoved model.FailureCode = 1

// awaiting returns a copy in which these streams are awaited, in place of their old selves.
func awaiting(uni model.UNI, streams []model.Awaited) model.UNI {
	again := map[model.RequestKey]bool{}
	for _, a := range streams {
		again[folded(a.RequestKey)] = true
	}
	uni.Awaited = append(slices.DeleteFunc(slices.Clone(uni.Awaited), func(a model.Awaited) bool { return again[folded(a.RequestKey)] && !a.Removal }), streams...)
	return uni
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
	index, deployed := s.index(), p.answers()
	waits := func(a model.Awaited) bool {
		if a.Removal {
			return deployed[a.Name] != nil && !slices.ContainsFunc(s.Answers, func(o model.StreamPlan) bool { return o.Name == a.Name })
		}
		e := index[folded(a.RequestKey)]
		if e.answer == nil { // its last listener may have left
			return deployed[a.Name] != nil && e.Name != "" && e.Failure == nil
		}
		e.Pending = e.Pending && e.Failure != nil // a later edit does not hold up what was computed
		return !e.Pending && e.answer.Admitted && !e.configured(deployed[a.Name])
	}
	// Those that need no deployment are told with the others.
	hold := slices.ContainsFunc(s.UNI.Awaited, func(a model.Awaited) bool { return !a.Failed && waits(a) })
	uni, uni.Awaited = s.UNI, nil
	results := map[bool][]model.StreamResult{}
	for _, a := range s.UNI.Awaited {
		result := model.StreamResult{RequestKey: a.RequestKey}
		switch waiting := waits(a); {
		case waiting && (a.Failed || p.Failed <= a.After), !waiting && hold && p.Last <= a.After:
			uni.Awaited, deploy = append(uni.Awaited, a), deploy || waiting && !a.Failed
			continue
		case waiting:
			if result.Code, a.Failed = model.CodeBridgeResources, true; a.Removal {
				result.Code = notRemoved
			}
			uni.Awaited = append(uni.Awaited, a)
		case !a.Removal:
			if failure := index[folded(a.RequestKey)].failure(); failure != nil {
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
