package qdj

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"cncd/internal/model"
	"cncd/internal/yang"
)

// Scope narrows a view to one CUC, or one stream. An empty field takes all.
type Scope struct {
	CUC, ID string
	// Among, unless it is nil, has the IDs, in upper case, of the only streams that matter.
	Among map[string]bool
}

// Running is what was read back from a domain's switches.
type Running struct {
	// Plan is the deployed one, or nil.
	Plan *model.Plan
	// Doubtful has the switches that are not known to hold it.
	Doubtful map[string]bool
	// Severed has the streams that cross a part which is down, and have no other copy.
	Severed map[string]bool
}

// Render writes a domain into its entry of the list of domains. It leaves the status
// out if running is nil.
func (s State) Render(domain *yang.Node, scope Scope, running *Running) error {
	r, err := newReader(s.Network)
	if err != nil {
		return err
	}
	domain.SetBool("cnc-enabled", !s.UNI.Disabled)
	for _, cuc := range s.UNI.CUCs {
		if scope.CUC == "" || scope.CUC == cuc {
			domain.Entry("cuc", cuc)
		}
	}
	deployed, undeployed := running.answers(), map[model.RequestKey]bool{}
	for _, a := range s.UNI.Awaited {
		undeployed[folded(a.RequestKey)] = a.Failed && !a.Removal
	}
	for _, e := range s.entries() {
		if scope.CUC != "" && scope.CUC != e.CUC {
			continue
		}
		cuc := domain.Entry("cuc", e.CUC)
		if scope.ID != "" && !strings.EqualFold(scope.ID, e.ID) || scope.Among != nil && !scope.Among[strings.ToUpper(e.ID)] {
			continue
		}
		config, err := r.config(e)
		if err != nil {
			return err
		}
		if config = cuc.Take(config); running != nil {
			status{r, e, r.read(config, e.Name), config, deployed[e.Name], undeployed[folded(e.RequestKey)]}.write(running)
		}
	}
	return domain.Err()
}

// answers has the admitted streams of the plan, by name.
func (r *Running) answers() map[string]*model.StreamPlan {
	answers := map[string]*model.StreamPlan{}
	for i := 0; r != nil && r.Plan != nil && i < len(r.Plan.Streams); i++ {
		if s := &r.Plan.Streams[i]; s.Admitted {
			answers[s.Name] = s
		}
	}
	return answers
}

// failure is why the stream, or some of its listeners, have failed. It is nil if none has.
func (e entry) failure() *model.Refusal {
	if e.answer != nil && !e.answer.Admitted && (!e.Pending || e.Failure == nil) {
		return e.answer.Reason
	}
	return e.Failure
}

// configured reports whether the switches were given the stream as it was last asked for.
func (e entry) configured(deployed *model.StreamPlan) bool {
	return !e.Pending && deployed != nil && e.answer != nil && e.answer.Admitted &&
		e.answer.Request == deployed.Request && len(e.answer.Changes(deployed)) == 0
}

// status writes one stream's state data beside its configuration.
type status struct {
	*reader
	entry
	wish     wish
	node     *yang.Node
	deployed *model.StreamPlan
	// undeployed is set if the deployment of its last computation has failed.
	undeployed bool
}

var deploymentFailure = &model.Refusal{Code: model.CodeBridgeResources, Message: "it was computed, and the switches did not take the plan"}

// fromTalker returns an answer if it is for the talker that the request has now.
func (s status) fromTalker(answer *model.StreamPlan) *model.StreamPlan {
	if answer == nil || answer.Admitted && !slices.ContainsFunc(answer.Hops, func(h model.Hop) bool { return h.From == s.wish.Talker }) {
		return nil
	}
	return answer
}

func (s status) write(running *Running) {
	if s.deployed != nil && s.answer == nil { // a former stream of this name
		s.deployed = nil
	}
	state, talker, listeners := "planned", "none", "none"
	if s.configured(s.deployed) {
		state = "configured"
	} else if s.deployed != nil {
		state = "modified"
	}
	// The talker is told what runs, and only in its absence what is to come.
	s.deployed = s.fromTalker(s.deployed)
	told, failure := cmp.Or(s.deployed, s.fromTalker(s.answer)), s.failure()
	served := s.tell(told)
	if s.undeployed && !s.Pending && state != "configured" && s.answer != nil && s.answer.Admitted {
		failure = deploymentFailure
	}
	switch runs := s.deployed != nil && !running.Severed[s.Name] && !slices.ContainsFunc(s.deployed.Hops, func(h model.Hop) bool { return running.Doubtful[h.From] }); {
	case failure == deploymentFailure, failure != nil && (s.Pending || s.answer == nil || !s.answer.Admitted):
		talker, listeners = "failed", "failed"
	case failure != nil && runs:
		talker, listeners = "ready", "partial-failed"
	case failure != nil:
		listeners = "partial-failed"
	case runs && served == len(s.wish.audience):
		talker, listeners = "ready", "ready"
	case runs:
		talker = "ready"
	}
	s.node.Set("stream-status", state).Set("status-info/talker-status", talker).Set("status-info/listener-status", listeners).Set("status-info/failure-code", "0")
	if failure != nil {
		s.node.SetInt("status-info/failure-code", int64(failure.Code))
		s.blame(failure)
	}
	if more := s.node.Get(extension); failure != nil {
		more.Set("explanation", failure.Message)
	} else if told != nil {
		more.Set("mechanism", string(told.Mechanism)).Set("explanation", told.Why)
	}
}

// tell gives the talker and the listeners their part of an answer, and counts the
// listeners that it serves.
func (s status) tell(answer *model.StreamPlan) (served int) {
	if answer == nil || !answer.Admitted {
		return 0
	}
	var worst model.Duration
	for i, end := range s.node.List("listener") {
		l := s.wish.audience[i]
		if !slices.ContainsFunc(answer.Hops, func(h model.Hop) bool { return h.To == l.station }) || slices.Contains(s.Unserved, l.index) {
			continue
		}
		served++
		s.configure(end, answer)
		latency := answer.Arrival(l.station) - s.wish.shift
		if l.open && answer.Mechanism != model.MechanismScheduled { // the figure that it will never pass
			latency = max(latency, s.stream.MaxLatency[l.station])
		}
		if worst = max(worst, latency); answer.Guaranteed() {
			setSmall(end, "accumulated-latency", max(latency, 0))
		}
	}
	talker := s.node.Get("talker")
	list := s.configure(talker, answer)
	if answer.Guaranteed() {
		setSmall(talker, "accumulated-latency", worst)
	}
	if answer.Mechanism == model.MechanismScheduled && s.node.Get(traffic+"/time-aware") != nil {
		setSmall(list.Entry("config-list", "3"), "time-aware-offset", answer.Offset+s.wish.lead-s.wish.shift)
	}
	return served
}

func (s status) configure(end *yang.Node, answer *model.StreamPlan) *yang.Node {
	_, id := s.locate(end)
	list := end.Entry("interface-configuration/interface-list", id.Keys()...)
	list.Entry("config-list", "1").Make("ieee802-mac-addresses").Set("destination-mac-address", answer.Destination.IEEE()).
		Set("source-mac-address", cmp.Or(s.Node(s.stream.Talker).MAC, ignoredAddress).IEEE())
	list.Entry("config-list", "2").Make("ieee802-vlan-tag").SetInt("priority-code-point", int64(answer.Priority)).SetInt("vlan-id", int64(answer.VLAN))
	return list
}

// blame lists the listeners that failed and the port that blocks, or else the talker.
func (s status) blame(failure *model.Refusal) {
	for _, index := range s.Unserved {
		if _, id := s.locate(s.node.Lookup("listener", strconv.FormatUint(index, 10))); id != nil {
			s.node.Entry("failed-interfaces", id.Keys()...)
		}
	}
	if node := s.Node(failure.Port.Node); node != nil && node.Switch { // cncd knows no address of a switch
		s.node.Entry("failed-interfaces", model.MAC{}.IEEE(), failure.Port.String())
	}
	if _, id := s.locate(s.node.Get("talker")); id != nil && s.node.Get("failed-interfaces") == nil {
		s.node.Entry("failed-interfaces", id.Keys()...)
	}
}
