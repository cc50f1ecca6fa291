package server

import (
	"net/http"

	"cncd/api"
	"cncd/internal/control"
	"cncd/internal/model"
	"cncd/internal/store"
)

func deployment(d store.Deployment) api.Deployment {
	return api.Deployment{
		ID: int64(d.ID), Plan: int64(d.Plan), State: api.DeploymentState(d.State), Message: optional(d.Message),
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
	var plan int64
	err := readOptions(w, r, map[string]func(string) error{"plan": func(text string) (err error) {
		plan, err = parseID(text)
		return err
	}})
	if err != nil {
		return err
	} else if plan == 0 {
		return invalid("plan", `is missing: send {"plan": ID}`)
	}
	d, err := s.control.Deploy(r.Context(), domainName(r), store.PlanID(plan))
	if err != nil {
		return err
	}
	setLocation(w, r, int64(d.ID))
	return reply(w, http.StatusAccepted, deployment(d))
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

func (s *server) listSwitches(w http.ResponseWriter, r *http.Request) error {
	switches, err := s.control.Switches(r.Context(), domainName(r))
	if err != nil {
		return err
	}
	return reply(w, http.StatusOK, api.SwitchList{Switches: each(switches, func(s control.SwitchStatus) api.Switch {
		return api.Switch{
			Name: s.Name, Address: optional(s.Address), Credential: optional(s.Credential), HostKey: optional(s.HostKey),
			State: api.SwitchState(s.State), Message: optional(s.Message), Plan: optional(int64(s.Plan)), Deployment: optional(int64(s.Deployment)),
		}
	})})
}

func (s *server) acceptHostKeys(w http.ResponseWriter, r *http.Request) error {
	pinned, err := s.control.AcceptHostKeys(r.Context(), domainName(r))
	if err != nil {
		return err
	}
	return reply(w, http.StatusOK, api.HostKeyList{HostKeys: each(pinned, func(s model.Switch) api.HostKey {
		return api.HostKey{Switch: s.Name, Address: s.Address, HostKey: s.HostKey}
	})})
}
