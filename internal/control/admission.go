package control

import (
	"context"

	"cncd/internal/model"
	"cncd/internal/planning"
	"cncd/internal/store"
)

// Admission is the result of a write to a domain or its streams.
type Admission struct {
	Revision store.Revision
	// Created is set if the domain is new or, in a write of streams, one of them.
	Created bool
	// Answers has the answer to each stream that was written, in the order given.
	Answers []model.StreamPlan
	// Displaced and Moved name admitted streams whose requests did not change,
	// but that are now refused, or placed differently.
	Displaced, Moved []string
}

func admission(before, after *store.Domain) Admission {
	a := Admission{Revision: after.Revision, Displaced: []string{}, Moved: []string{}}
	if n := len(before.Answers); n > 0 && n <= len(after.Answers) && &before.Answers[0] == &after.Answers[0] {
		return a // The planner has only added answers.
	}
	admitted := make(map[string]int, len(before.Answers))
	for i := range before.Answers {
		if before.Answers[i].Admitted {
			admitted[before.Answers[i].Name] = i
		}
	}
	for i := range after.Answers {
		is := &after.Answers[i]
		switch was, ok := admitted[is.Name]; {
		case !ok || before.Answers[was].Equal(is) || !before.Network.Streams[was].Equal(&after.Network.Streams[i]):
		case !is.Admitted:
			a.Displaced = append(a.Displaced, is.Name)
		case len(before.Answers[was].Changes(is)) > 0:
			a.Moved = append(a.Moved, is.Name)
		}
	}
	return a
}

// PutDomain creates a domain or replaces its whole document with a valid
// network, which the caller must not change afterwards. Admitted streams that
// are unchanged stay as they are, unless replan is set. CUCs keep their streams,
// and parts that are marked down stay so.
func (c *Control) PutDomain(ctx context.Context, name string, network *model.Network, replan bool, when Condition) (Admission, error) {
	r, err := c.ReplaceDomain(ctx, name, network, replan, when, Restraint{})
	return r.Admission, err
}

// Replacement is an [Admission] of a whole document.
type Replacement struct {
	Admission
	// Before is nil for a new domain.
	Before, After *model.Network
}

// ReplaceDomain is [Control.PutDomain] for a writer who may not change everything.
func (c *Control) ReplaceDomain(ctx context.Context, name string, network *model.Network, replan bool, when Condition, restraint Restraint) (a Replacement, err error) {
	if err := checkDomainName(name); err != nil {
		return a, err
	}
	// No switch is asked anything on the word of a document that will be refused.
	if err := c.vetEarly(ctx, name, network, restraint); err != nil {
		return a, err
	}
	fresh, err := c.askLimits(ctx, name, network, limitsPatience)
	if err != nil {
		return a, err
	}
	err = c.write(ctx, name, func(d *domain) error {
		before, options := d.stored, d.keep()
		if err := when.check(before.Revision, name, d.exists()); err != nil {
			return err
		}
		if replan {
			options = planning.Options{}
		}
		network, err := restraint.vet(before, network)
		if err != nil {
			return err
		}
		if network, err = UNIState(before).Retain(network); err != nil {
			return err
		}
		if err := c.admitWithin(ctx, d, network, fresh, options); err != nil {
			return err
		}
		a = Replacement{admission(before, d.stored), before.Network, d.stored.Network}
		a.Created, a.Answers = before.Revision == 0, d.stored.Answers
		return nil
	})
	return a, err
}

// checkDomainName allows what a network's own name may be.
func checkDomainName(name string) error {
	problems := model.CheckName(name)
	for i := range problems {
		problems[i].Field = "domain"
	}
	return problems.Err()
}

// DeleteDomain removes a domain with its plans, deployments and tokens. It does not
// touch the switches, or the audit trail.
func (c *Control) DeleteDomain(ctx context.Context, name string, when Condition) error {
	return c.edit(ctx, name, func(d *domain) error {
		if err := when.check(d.stored.Revision, name, true); err != nil {
			return err
		}
		if err := c.store.AuditDeployments(ctx); err != nil {
			return err
		}
		if err := c.store.DeleteDomain(ctx, name, d.stored.Revision); err != nil {
			return err
		}
		d.forget()
		return nil
	})
}
