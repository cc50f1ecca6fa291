package server

import (
	"fmt"
	"net/http"

	"cncd/api"
	"cncd/internal/access"
	"cncd/internal/control"
	"cncd/internal/model"
	"cncd/internal/store"
)

func deployment(d store.Deployment) api.Deployment {
	return api.Deployment{
		ID: int64(d.ID), Plan: int64(d.Plan), State: api.DeploymentState(d.State), Message: optional(d.Message),
		Cause: string(d.Cause), StartedBy: optional(d.By), Forced: optional(d.Force), Refused: optionalList(d.Refused),
		CreatedAt: d.Created, EndedAt: optional(d.Ended),
		Switches: each(d.Switches, func(r model.SwitchResult) api.SwitchResult {
			return api.SwitchResult{Name: r.Name, State: api.SwitchState(r.State), Message: optional(r.Message), OfferedHostKey: optional(r.OfferedHostKey)}
		}),
	}
}

func (s *server) listDeployments(w http.ResponseWriter, r *http.Request) error {
	page, err := page(r)
	if err != nil {
		return err
	}
	list, err := s.control.Deployments(r.Context(), domainName(r), page)
	if err != nil {
		return err
	}
	return reply(w, http.StatusOK, api.DeploymentList{Deployments: each(list, deployment)})
}

func (s *server) createDeployment(w http.ResponseWriter, r *http.Request) error {
	order, dryRun := control.Order{By: caller(r)}, false
	err := readOptions(w, r, map[string]func(string) error{
		"plan": func(text string) error {
			id, err := parseID(text)
			order.Plan = store.PlanID(id)
			return err
		},
		"rollback": setBool(&order.Rollback),
		"force":    setBool(&order.Force),
		"dry_run":  setBool(&dryRun),
	})
	switch {
	case err != nil:
		return err
	case order.Plan == 0 && !order.Rollback:
		return invalid("plan", `is missing: send {"plan": ID} or {"rollback": true}`)
	case dryRun:
		return s.dryRun(w, r, order)
	}
	d, err := s.control.Deploy(r.Context(), domainName(r), order)
	if err != nil {
		note(r, describeOrder(order))
		return err
	}
	note(r, d.Describe())
	setLocation(w, r, int64(d.ID))
	return reply(w, http.StatusAccepted, deployment(d))
}

func describeOrder(order control.Order) string {
	if order.Plan == 0 {
		return "the plan before the deployed one"
	}
	return fmt.Sprint("plan ", order.Plan)
}

func (s *server) getDeployment(w http.ResponseWriter, r *http.Request) error {
	id, err := pathID(r, "deployment")
	if err != nil {
		return err
	}
	d, err := s.control.Deployment(r.Context(), domainName(r), store.DeploymentID(id))
	if err != nil {
		return err
	}
	return reply(w, http.StatusOK, deployment(d))
}

func (s *server) dryRun(w http.ResponseWriter, r *http.Request, order control.Order) error {
	access.Of(r).Intend("preview a deployment", domainName(r), true)
	note(r, describeOrder(order))
	p, err := s.control.DryRun(r.Context(), domainName(r), order)
	if err != nil {
		return err
	}
	problems := each(p.Problems, func(text string) string { return access.Conceal(r, text) })
	return reply(w, http.StatusOK, struct {
		Plan     store.PlanID        `json:"plan"`
		Diff     planDiff            `json:"diff"`
		Refused  []string            `json:"refused"`
		Problems []string            `json:"problems"`
		Switches []api.SwitchPreview `json:"switches"`
	}{p.Plan, planDiff{p.Plan, p.Against, p.Diff}, orEmpty(p.Refused), problems, each(p.Switches, func(s model.SwitchPreview) api.SwitchPreview {
		return api.SwitchPreview{Name: s.Name, Dialect: optional(string(s.Dialect)), Changes: orEmpty(s.Changes), Problem: optional(s.Problem)}
	})})
}
