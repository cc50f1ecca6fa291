package store

import (
	"sync"
	"testing"

	"cncd/internal/model"
)

func auditTrail(t *testing.T, open opener) {
	s, ctx, at := open.must(t), t.Context(), now()
	actions := func(domain string, page Page) (list []string) {
		entries, err := s.Audit(ctx, domain, page)
		is(t, err, nil)
		for _, e := range entries {
			list = append(list, e.Action)
		}
		return list
	}
	entry := func(domain, action string) AuditEntry {
		return AuditEntry{Domain: domain, Created: at, AuditRecord: AuditRecord{Action: action}}
	}
	// Entries of the same moment keep their order.
	is(t, s.AddAudit(ctx, []AuditEntry{entry("lab", "first"), entry("", "second")}), nil)
	is(t, s.AddAudit(ctx, []AuditEntry{entry("lab", "third")}), nil)
	equal(t, actions("", Page{Limit: 9}), []string{"third", "second", "first"})
	equal(t, actions("lab", Page{Limit: 9, Before: at.UnixMicro() + 2}), []string{"first"})

	d := save(t, s, &Domain{Name: "plant"})
	repair, err := s.AddDeployment(ctx, Deployment{Domain: "plant", Cause: CauseRepair}, d.Network, 0)
	is(t, err, nil)
	sweep := func() {
		var replicas sync.WaitGroup
		errs := make([]error, 4)
		for i := range errs {
			replicas.Go(func() { errs[i] = s.AuditDeployments(ctx) })
		}
		replicas.Wait()
		equal(t, errs, make([]error, 4))
	}
	sweep()
	equal(t, actions("plant", Page{Limit: 9}), []string{"deploy"})
	is(t, s.SetOutcome(ctx, "plant", repair.ID, model.Outcome{State: model.DeploymentFailed}), nil)
	sweep()
	is(t, s.DeleteDomain(ctx, "plant", d.Revision), nil)
	equal(t, actions("plant", Page{Limit: 9}), []string{"finish a deployment", "deploy"})
}
