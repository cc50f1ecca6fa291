package emulator

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"cncd/internal/model"
	"cncd/internal/netconf"
	"cncd/internal/yang"
)

// defaultConfirmTimeout is RFC 6241's.
const defaultConfirmTimeout = 600 * time.Second

// operation is an RPC. One that changes something answers ok; one that reads
// answers with an element.
type operation struct {
	namespace  string
	parameters []string
	change     func(sw *Switch, s *session, request *yang.Element) error
	read       func(sw *Switch, request *yang.Element) (*yang.Element, error)
}

var operations = map[string]operation{
	"get":             {netconf.Namespace, []string{"filter"}, nil, (*Switch).get},
	"get-config":      {netconf.Namespace, []string{"source", "filter"}, nil, (*Switch).getConfig},
	"get-schema":      {monitoringNamespace, []string{"identifier", "version", "format"}, nil, (*Switch).getSchema},
	"edit-config":     {netconf.Namespace, []string{"target", "default-operation", "test-option", "error-option", "config"}, (*Switch).editConfig, nil},
	"copy-config":     {netconf.Namespace, []string{"target", "source"}, (*Switch).copyConfig, nil},
	"delete-config":   {netconf.Namespace, []string{"target"}, (*Switch).deleteConfig, nil},
	"validate":        {netconf.Namespace, []string{"source"}, (*Switch).validate, nil},
	"lock":            {netconf.Namespace, []string{"target"}, (*Switch).lock, nil},
	"unlock":          {netconf.Namespace, []string{"target"}, (*Switch).unlock, nil},
	"discard-changes": {netconf.Namespace, nil, (*Switch).discardChanges, nil},
	"commit":          {netconf.Namespace, []string{"confirmed", "confirm-timeout", "persist", "persist-id"}, (*Switch).commit, nil},
	"cancel-commit":   {netconf.Namespace, []string{"persist-id"}, (*Switch).cancelCommit, nil},
	"kill-session":    {netconf.Namespace, []string{"session-id"}, (*Switch).killSession, nil},
	"close-session":   {netconf.Namespace, nil, (*Switch).closeSession, nil},
}

func (sw *Switch) perform(s *session, request *yang.Element) (*yang.Element, error) {
	op, ok := operations[request.Name]
	if !ok || request.Space != op.namespace {
		return nil, refuse("operation-not-supported", "there is no operation %s in namespace %q", request.Name, request.Space)
	}
	if !sw.offers(request) {
		return nil, refuse("operation-not-supported", "the switch lacks the capability for this %s", request.Name)
	}
	for _, p := range request.Children {
		if !slices.Contains(op.parameters, p.Name) || request.Child(p.Name) != p {
			return nil, refuse("unknown-element", "%s takes no %s here", request.Name, p.Name).with(leaf("bad-element", p.Name))
		}
	}
	if op.read != nil {
		return op.read(sw, request)
	}
	return nil, op.change(sw, s, request)
}

func missing(request *yang.Element, parameter string) error {
	return refuse("missing-element", "%s needs %s", request.Name, parameter).with(leaf("bad-element", parameter))
}

// option reads a parameter that takes one of some words; the first is the default.
func option(request *yang.Element, parameter string, words ...string) (string, error) {
	e := request.Child(parameter)
	if e == nil {
		return words[0], nil
	}
	if !slices.Contains(words, e.Value()) {
		return "", refuse("invalid-value", "%s must be one of %s", parameter, strings.Join(words, ", "))
	}
	return e.Value(), nil
}

func (sw *Switch) datastore(request *yang.Element, parameter string) (netconf.Datastore, error) {
	e := request.Child(parameter)
	if e == nil || len(e.Children) != 1 {
		return "", missing(request, parameter)
	}
	name := netconf.Datastore(e.Children[0].Name)
	if !sw.has(name) {
		return "", refuse("invalid-value", "the switch has no datastore %s", name)
	}
	return name, nil
}

// source returns the datastore or the inline configuration that a request names.
func (sw *Switch) source(request *yang.Element) (*yang.Node, error) {
	if inline := request.Child("source").Child("config"); inline != nil {
		tree, err := sw.schema.DecodeElements(inline.Children, yang.Strict)
		if err != nil {
			return nil, err
		}
		return sw.schema.NewTree().Edit(tree, yang.Merge)
	}
	name, err := sw.datastore(request, "source")
	return sw.content(name), err
}

func filtered(tree *yang.Node, filter *yang.Element) (*yang.Element, error) {
	if filter != nil {
		if kind, ok := filter.Attr("type"); ok && kind != "subtree" {
			return nil, refuse("operation-not-supported", "only subtree filters are supported")
		}
		tree = tree.Filter(filter.Children)
	}
	return element("data", tree.Elements()...), nil
}

func (sw *Switch) get(request *yang.Element) (*yang.Element, error) {
	filter := request.Child("filter")
	wanted := func(name string) bool { return filter == nil || filter.Child(name) != nil }
	tree := sw.operational(wanted, !sw.does(model.HabitNoOperationalState))
	if err := tree.Err(); err != nil {
		return nil, err
	}
	return filtered(tree, filter)
}

func (sw *Switch) getConfig(request *yang.Element) (*yang.Element, error) {
	name, err := sw.datastore(request, "source")
	if err != nil {
		return nil, err
	}
	return filtered(sw.content(name), request.Child("filter"))
}

func (sw *Switch) editConfig(s *session, request *yang.Element) error {
	target, err := sw.datastore(request, "target")
	if err != nil {
		return err
	}
	if target == netconf.Startup {
		return refuse("invalid-value", "startup changes only by copy-config and delete-config")
	}
	defaultOp, err := option(request, "default-operation", "merge", "replace", "none")
	if err != nil {
		return err
	}
	test, err := option(request, "test-option", "test-then-set", "set", "test-only")
	if err != nil {
		return err
	}
	if _, err := option(request, "error-option", "stop-on-error", "rollback-on-error"); err != nil {
		return err
	}
	if request.Child("config") == nil {
		return missing(request, "config")
	}
	if err := sw.mayChange(s, target); err != nil {
		return err
	}
	edit, err := sw.schema.DecodeElements(request.Child("config").Children, yang.Strict)
	if err != nil {
		return err
	}
	tree, err := sw.content(target).Edit(edit, yang.Operation(defaultOp))
	if err != nil {
		return err
	}
	if test == "test-only" {
		return sw.check(tree)
	}
	return sw.store(target, tree)
}

func (sw *Switch) copyConfig(s *session, request *yang.Element) error {
	target, err := sw.datastore(request, "target")
	if err != nil {
		return err
	}
	if request.Child("source").Child(string(target)) != nil {
		return refuse("invalid-value", "the source and the target are the same")
	}
	tree, err := sw.source(request)
	if err != nil {
		return err
	}
	if err := sw.mayChange(s, target); err != nil {
		return err
	}
	return sw.store(target, tree)
}

func (sw *Switch) deleteConfig(s *session, request *yang.Element) error {
	target, err := sw.datastore(request, "target")
	if err != nil {
		return err
	}
	if target != netconf.Startup {
		return refuse("invalid-value", "only startup can be deleted")
	}
	if err := sw.mayChange(s, target); err != nil {
		return err
	}
	sw.startup = sw.factory
	return nil
}

func (sw *Switch) validate(_ *session, request *yang.Element) error {
	tree, err := sw.source(request)
	if err != nil {
		return err
	}
	if err := sw.check(tree); err != nil {
		return err
	}
	if tree == sw.candidate {
		sw.validated = tree
	}
	return nil
}

func (sw *Switch) lock(s *session, request *yang.Element) error {
	target, err := sw.datastore(request, "target")
	switch holder := sw.locks[target]; {
	case err != nil:
		return err
	case holder != nil:
		return refuse("lock-denied", "session %d holds the lock on %s", holder.id, target).with(holder.idElement())
	case target == netconf.Candidate && sw.candidate != nil:
		return refuse("lock-denied", "the candidate has changes that are neither committed nor discarded").with(holder.idElement())
	case target == netconf.Running && sw.trial != nil && sw.trial.owner != s:
		return refuse("lock-denied", "another session's confirmed commit is waiting").with(sw.trial.owner.idElement())
	}
	sw.locks[target] = s
	return nil
}

func (sw *Switch) unlock(s *session, request *yang.Element) error {
	target, err := sw.datastore(request, "target")
	if err != nil {
		return err
	}
	if sw.locks[target] != s {
		return refuse("operation-failed", "this session does not hold the lock on %s", target)
	}
	sw.release(target)
	return nil
}

func (sw *Switch) discardChanges(s *session, _ *yang.Element) error {
	if err := sw.mayChange(s, netconf.Candidate); err != nil {
		return err
	}
	sw.candidate = nil
	return nil
}

func (sw *Switch) commit(s *session, request *yang.Element) error {
	confirmed, timeout := request.Child("confirmed") != nil, defaultConfirmTimeout
	if !confirmed && (request.Child("confirm-timeout") != nil || request.Child("persist") != nil) {
		return missing(request, "confirmed")
	}
	if e := request.Child("confirm-timeout"); e != nil {
		seconds, err := strconv.ParseUint(e.Value(), 10, 32)
		if err != nil || seconds == 0 {
			return refuse("invalid-value", "confirm-timeout must be from 1 to 4294967295 seconds")
		}
		timeout = time.Duration(seconds) * time.Second
	}
	for _, name := range []netconf.Datastore{netconf.Candidate, netconf.Running} {
		if err := sw.mayChange(s, name); err != nil {
			return err
		}
	}
	if err := sw.mayDecide(s, request.Child("persist-id")); err != nil {
		return err
	}
	if sw.does(model.HabitOKWithoutEffect) && sw.candidate == sw.validated {
		sw.candidate = nil
	}
	next := &trial{before: sw.running, owner: s, persist: request.Child("persist").Value()}
	if sw.candidate != nil {
		if err := sw.store(netconf.Running, sw.candidate); err != nil {
			return err
		}
	}
	sw.candidate = nil
	if earlier := sw.endTrial(); earlier != nil {
		next.before = earlier.before
		if next.persist == "" {
			next.persist = earlier.persist
		}
	}
	if confirmed {
		sw.beginTrial(next, timeout)
	}
	return nil
}

func (sw *Switch) cancelCommit(s *session, request *yang.Element) error {
	if sw.trial == nil {
		return refuse("operation-failed", "no confirmed commit is waiting")
	}
	if err := sw.mayDecide(s, request.Child("persist-id")); err != nil {
		return err
	}
	sw.rollBack()
	return nil
}

func (sw *Switch) killSession(s *session, request *yang.Element) error {
	if request.Child("session-id") == nil {
		return missing(request, "session-id")
	}
	id, err := strconv.ParseUint(request.Child("session-id").Value(), 10, 32)
	other := sw.sessions[uint32(id)]
	if err != nil || other == nil || other == s {
		return refuse("invalid-value", "session-id must name another open session")
	}
	sw.end(other)
	other.hangUp()
	return nil
}

func (sw *Switch) closeSession(s *session, _ *yang.Element) error {
	sw.end(s)
	return nil
}
