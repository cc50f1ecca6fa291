package server

import (
	"net/http"

	"cncd/api"
	"cncd/internal/access"
	"cncd/internal/control"
	"cncd/internal/model"
)

func switchStatus(s control.SwitchStatus) api.Switch {
	return api.Switch{
		Name: s.Name, Address: optional(s.Address), Credential: optional(s.Credential), HostKey: optional(s.HostKey),
		State: api.SwitchState(s.State), Message: optional(s.Message), Plan: optional(int64(s.Plan)), Deployment: optional(int64(s.Deployment)),
		ReadAt: optional(s.Read), CheckedAt: optional(s.Check.Checked), Differences: optionalList(s.Check.Differences),
		Dialect: optional(string(s.Check.Dialect)), Sync: optional(string(s.Check.Sync)), DownPorts: optionalList(s.Check.DownPorts),
	}
}

func (s *server) listSwitches(w http.ResponseWriter, r *http.Request) error {
	switches, err := s.control.Switches(r.Context(), domainName(r))
	if err != nil {
		return err
	}
	return reply(w, http.StatusOK, api.SwitchList{Switches: each(switches, switchStatus)})
}

func (s *server) checkSwitches(w http.ResponseWriter, r *http.Request) error {
	switches, err := s.control.Check(r.Context(), domainName(r))
	if err != nil {
		return err
	}
	return reply(w, http.StatusOK, api.SwitchList{Switches: each(switches, switchStatus)})
}

func (s *server) acceptHostKeys(w http.ResponseWriter, r *http.Request) error {
	pinned, err := s.control.AcceptHostKeys(r.Context(), domainName(r))
	if err != nil {
		return err
	}
	note(r, access.Listed("pinned", each(pinned, func(s model.Switch) string { return s.HostKey + " for " + s.Name + " at " + s.Address }))...)
	return reply(w, http.StatusOK, api.HostKeyList{HostKeys: each(pinned, func(s model.Switch) api.HostKey {
		return api.HostKey{Switch: s.Name, Address: s.Address, HostKey: s.HostKey}
	})})
}
