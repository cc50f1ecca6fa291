package server

import (
	"encoding/json"
	"net/http"

	"github.com/goccy/go-yaml"

	"cncd/internal/discovery"
	"cncd/internal/netfile"
)

const maxDiscovery = 256 << 10

func (s *server) discover(w http.ResponseWriter, r *http.Request) error {
	body, err := readText(w, r, maxDiscovery)
	if err != nil {
		return err
	}
	var asked struct {
		Addresses      []string          `yaml:"addresses"`
		Credential     string            `yaml:"credential"`
		HostKeys       map[string]string `yaml:"host_keys"`
		AcceptHostKeys bool              `yaml:"accept_host_keys"`
		Domain         string            `yaml:"domain"`
	}
	if err := yaml.UnmarshalWithOptions(body, &asked, yaml.Strict()); err != nil {
		return invalid("", "the body takes addresses, credential, host_keys, accept_host_keys and domain: %s", yaml.FormatError(err, false, false))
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
