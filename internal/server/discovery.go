package server

import (
	"cmp"
	"encoding/json"
	"net/http"

	"cncd/internal/access"
	"cncd/internal/discovery"
	"cncd/internal/httpio"
	"cncd/internal/model"
	"cncd/internal/netfile"
)

const maxDiscovery = 256 << 10

type discoveryRequest struct {
	Addresses      []string          `json:"addresses"`
	Credential     string            `json:"credential"`
	HostKeys       map[string]string `json:"host_keys"`
	AcceptHostKeys bool              `json:"accept_host_keys"`
	Domain         string            `json:"domain"`
}

func (s *server) discover(w http.ResponseWriter, r *http.Request) error {
	body, err := httpio.ReadBody(w, r, maxDiscovery)
	if err != nil {
		return err
	}
	asked, err := netfile.Unmarshal[discoveryRequest]("", body)
	if err != nil {
		return err
	}
	v := access.Of(r)
	v.Note(asked.Domain, access.Listed("at", asked.Addresses)...)
	if err := s.confineDiscovery(r, asked.Domain, asked.Addresses, asked.Credential); err != nil {
		return err
	}
	if asked.Credential != "" {
		v.Note(asked.Domain, "with the credential "+asked.Credential)
	}
	if asked.AcceptHostKeys {
		v.Note(asked.Domain, "accepting unknown host keys")
	}
	found, err := s.control.Discover(r.Context(), asked.Domain, discovery.Request{
		Addresses: asked.Addresses, Credential: asked.Credential, HostKeys: asked.HostKeys, AcceptHostKeys: asked.AcceptHostKeys,
	})
	if err != nil {
		return err
	}
	network, err := netfile.MarshalJSON(found.Network)
	if err != nil {
		return err
	}
	return reply(w, http.StatusOK, struct {
		Network     json.RawMessage          `json:"network"`
		Switches    []discovery.SwitchResult `json:"switches"`
		Differences []string                 `json:"differences"`
	}{network, orEmpty(found.Switches), orEmpty(found.Differences)})
}

// confineDiscovery keeps a domain's token from reading another domain, or its switches.
func (s *server) confineDiscovery(r *http.Request, domain string, addresses []string, credential string) error {
	v := access.Of(r)
	if v.Token.Domain == "" {
		return nil
	}
	if err := v.RequireDomain(cmp.Or(domain, v.Token.Domain)); err != nil {
		return err
	}
	switches := each(addresses, func(address string) model.Switch { return model.Switch{Address: address} })
	return s.control.CheckConfined(r.Context(), v.Token.Domain, append(switches, model.Switch{Credential: credential}))
}
