package control

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"cncd/internal/model"
	"cncd/internal/store"
)

// ErrForbidden means that a write goes beyond its writer's [Restraint].
var ErrForbidden = errors.New("the writer may not do that")

// Restraint is what the writer of a document may not do. Its zero value allows everything.
type Restraint struct {
	// PlanOnly forbids whatever changes how switches are reached, or could make the daemon write to one.
	PlanOnly bool
	// Confined forbids taking up the switches and credentials of other domains.
	Confined bool
}

type planOnlyKey struct{}

// PlanOnly returns a context whose writes fail with [ErrForbidden] in a domain where changing
// the admissions is as good as deploying them. That is judged when a write has its turn.
func PlanOnly(ctx context.Context) context.Context {
	return context.WithValue(ctx, planOnlyKey{}, true)
}

// checkWriter holds the writer of a context against a domain as it is.
func checkWriter(ctx context.Context, d *store.Domain) error {
	if ctx.Value(planOnlyKey{}) == nil || d.Network == nil {
		return nil
	}
	return checkPlanOnly(d.Network)
}

// vetEarly holds a document against the domain as it is before the write has its turn.
func (c *Control) vetEarly(ctx context.Context, name string, network *model.Network, r Restraint) error {
	if r == (Restraint{}) {
		return nil
	}
	before, err := c.Domain(ctx, name)
	if errors.Is(err, ErrNotFound) {
		before = &store.Domain{Name: name}
	} else if err != nil {
		return err
	}
	if _, err := r.vet(before, network); err != nil || !r.Confined {
		return err
	}
	return c.CheckConfined(ctx, name, network.Switches)
}

// vet returns the document to store in place of a domain's. For a writer who only
// plans, it has the pinned host keys that the given one leaves out.
func (r Restraint) vet(before *store.Domain, network *model.Network) (*model.Network, error) {
	if !r.PlanOnly {
		return network, nil
	}
	old := before.Network
	if old == nil {
		old = &model.Network{Policy: model.Policy{CheckInterval: network.Policy.CheckInterval}}
		if network.Policy.Reconcile == model.ReconcileOff {
			old.Policy.Reconcile = model.ReconcileOff
		}
	}
	if err := checkPlanOnly(old); err != nil {
		return nil, err
	}
	network = withHostKeys(old, network)
	changes := slices.Concat(AccessChanges(old, network), PolicyChanges(old.Policy, network.Policy))
	if before.Network != nil {
		marks, err := failureChanges(before, network)
		if err != nil {
			return nil, err
		}
		changes = append(changes, marks...)
	}
	if len(changes) > 0 {
		return nil, store.Errorf(ErrForbidden, "only an operator may make these changes, so nothing was stored: %s", store.Some(changes))
	}
	return network, nil
}

func checkPlanOnly(network *model.Network) error {
	if network.Policy.UNI == model.ApprovalDeploy {
		return store.Errorf(ErrForbidden, `under the policy "uni: deploy" all that is admitted reaches the switches with a CUC's next request, so only operators and CUCs may change this domain`)
	}
	return nil
}

func switchName(s *model.Switch) string { return s.Name }

func withHostKeys(old, network *model.Network) *model.Network {
	with := *network
	with.Switches = slices.Clone(network.Switches)
	for i := range with.Switches {
		s := &with.Switches[i]
		if was := old.Switch(s.Name); was != nil && was.Address == s.Address {
			s.HostKey = cmp.Or(s.HostKey, was.HostKey)
		}
	}
	return &with
}

func change[T ~string](what string, was, is T) []string {
	if was == is {
		return nil
	}
	return []string{fmt.Sprintf("%s from %s to %s", what, cmp.Or(was, "none"), cmp.Or(is, "none"))}
}

// AccessChanges says how the switches' addresses, credentials and host keys differ. Switches go
// by name, so one that is added, removed or renamed differs in whichever of them it has.
func AccessChanges(before, after *model.Network) (changes []string) {
	model.Pair(before.Switches, after.Switches, switchName, func(was, is *model.Switch) {
		name := cmp.Or(is.Name, was.Name)
		changes = append(changes, slices.Concat(
			change(name+"'s address", was.Address, is.Address),
			change(name+"'s credential", was.Credential, is.Credential),
			change(name+"'s host key", was.HostKey, is.HostKey))...)
	})
	return changes
}

// PolicyChanges says how two policies differ in effect.
func PolicyChanges(was, is model.Policy) []string {
	interval := func(p model.Policy) string { return cmp.Or(p.CheckInterval, model.DefaultCheckInterval).String() }
	return slices.Concat(
		change("policy.reconcile", cmp.Or(was.Reconcile, model.ReconcileReport), cmp.Or(is.Reconcile, model.ReconcileReport)),
		change("policy.uni", cmp.Or(was.UNI, model.ApprovalWait), cmp.Or(is.UNI, model.ApprovalWait)),
		change("policy.failure", cmp.Or(was.Failure, model.ApprovalWait), cmp.Or(is.Failure, model.ApprovalWait)),
		change("policy.check_interval", interval(was), interval(is)))
}

// failureChanges lists the failures that a document would declare or clear. Where the daemon
// deploys round failures it also lists changed cabling, since checks go by the document's.
func failureChanges(before *store.Domain, network *model.Network) (changes []string, _ error) {
	then, err := layoutOf(before.Network)
	if err != nil {
		return nil, err
	}
	now, err := layoutOf(network)
	if err != nil {
		return nil, err
	}
	had, has, marked := then.marks(), now.marks(), marksOf(before.Failures)
	all := maps.Clone(had)
	maps.Copy(all, has)
	for _, part := range slices.Sorted(maps.Keys(all)) {
		_, was := had[part]
		down, is := has[part]
		switch {
		case down && !marked[part]:
			changes = append(changes, "marking "+part+" down")
		case was == is || before.Network.Policy.Failure != model.ApprovalDeploy:
		case is:
			changes = append(changes, "adding "+part+` under the policy "failure: deploy"`)
		default:
			changes = append(changes, "removing "+part+` under the policy "failure: deploy"`)
		}
	}
	return changes, nil
}

// CheckConfined fails with [ErrForbidden] if a switch has an address or a credential that is
// another domain's and not yet this one's. The error does not say whose it is.
func (c *Control) CheckConfined(ctx context.Context, domain string, switches []model.Switch) error {
	uses := func(s *model.Switch) (list []string) {
		if s.Address != "" {
			list = append(list, "the address "+store.Site(s.Address))
		}
		if s.Credential != "" {
			list = append(list, "the credential "+s.Credential)
		}
		return list
	}
	domains, err := c.store.Revisions(ctx)
	if err != nil {
		return err
	}
	own, foreign := map[string]bool{}, map[string]bool{}
	for name := range domains {
		network, err := c.store.Network(ctx, name)
		if errors.Is(err, ErrNotFound) {
			continue
		} else if err != nil {
			return err
		}
		for i := range network.Switches {
			for _, use := range uses(&network.Switches[i]) {
				own[use], foreign[use] = own[use] || name == domain, foreign[use] || name != domain
			}
		}
	}
	var taken []string
	for i := range switches {
		taken = append(taken, slices.DeleteFunc(uses(&switches[i]), func(use string) bool { return own[use] || !foreign[use] })...)
	}
	// A switch that has left another document may still run that domain's plan.
	fresh := slices.DeleteFunc(slices.Clone(switches), func(s model.Switch) bool { return s.Address == "" || own[uses(&s)[0]] })
	if err := c.store.CheckClaims(ctx, domain, fresh); errors.Is(err, ErrClaimed) && len(taken) == 0 {
		taken = []string{"one of these addresses"}
	} else if err != nil && !errors.Is(err, ErrClaimed) {
		return err
	}
	if slices.Sort(taken); len(taken) > 0 {
		return store.Errorf(ErrForbidden, "a token of one domain may not take up what is in use elsewhere: %s", strings.Join(slices.Compact(taken), ", "))
	}
	return nil
}
