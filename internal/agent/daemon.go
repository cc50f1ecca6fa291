//nolint:bodyclose // decode closes every reply.
package agent

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"time"

	"cncd/api"
	"cncd/internal/model"
)

// patience is how long a request may take.
const patience = 5 * time.Second

// Daemon is where reports go.
type Daemon struct {
	// Connect is called for each request until the daemon has answered one, since a
	// daemon that starts later may only then leave its address and token.
	Connect        func() (*api.Client, error)
	Domain, System string

	client *api.Client
}

// A refusal is an answer from 400 to 499.
type refusal struct {
	status int
	detail string
}

func (r refusal) Error() string {
	if r.status == http.StatusUnauthorized {
		return "the daemon needs a valid token: pass --token, or set CNCD_TOKEN"
	}
	return "the daemon refuses: " + r.detail
}

// ofReport says whether the fault lies with this one report, and not with the agent's settings.
func (r refusal) ofReport() bool {
	return r.status == http.StatusConflict || r.status == http.StatusUnprocessableEntity
}

var errAway = errors.New("no answer from the daemon")

func decode[T any](ctx context.Context, d *Daemon, request func(context.Context, *api.Client) (*http.Response, error)) (result T, err error) {
	client := d.client
	if client == nil {
		if client, err = d.Connect(); err != nil {
			return result, err
		}
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	reply, err := request(ctx, client)
	if err != nil {
		return result, fmt.Errorf("%w: %w", errAway, err)
	}
	defer reply.Body.Close()
	status := reply.StatusCode
	if status < http.StatusMultipleChoices {
		if err := json.NewDecoder(reply.Body).Decode(&result); err != nil {
			return result, fmt.Errorf("%w: the reply from %s is not cncd's: %w", errAway, reply.Request.URL.Host, err)
		}
		d.client = client
		return result, nil
	}
	var problem api.Problem
	_ = json.NewDecoder(reply.Body).Decode(&problem) // a proxy sends no problem document
	detail := cmp.Or(problem.Detail, reply.Request.URL.Host+" answered "+reply.Status)
	if status >= http.StatusInternalServerError || status == http.StatusRequestTimeout || status == http.StatusTooManyRequests {
		return result, fmt.Errorf("%w: %s", errAway, detail)
	}
	return result, refusal{status, detail}
}

// system returns the legacy system, and its stream to watch if it has one.
func (d *Daemon) system(ctx context.Context) (system api.LegacySystem, w Watch, err error) {
	system, err = decode[api.LegacySystem](ctx, d, func(ctx context.Context, c *api.Client) (*http.Response, error) {
		return c.GetLegacySystem(ctx, d.Domain, d.System)
	})
	s := system.Stream
	if err != nil || s == nil {
		return system, w, err
	}
	w = Watch{Stream: s.Name, Period: model.Duration(s.PeriodNs)}
	if s.Vlan != nil {
		w.VLAN = *s.Vlan
	}
	if s.TalkerMac != nil {
		w.Source, err = model.ParseMAC(*s.TalkerMac)
	}
	if s.Destination != nil && err == nil {
		w.Destination, err = model.ParseMAC(*s.Destination)
	}
	return system, w, err
}

func (d *Daemon) post(ctx context.Context, r api.DriftReport) (api.DriftReceipt, error) {
	r.LegacySystem = d.System
	return decode[api.DriftReceipt](ctx, d, func(ctx context.Context, c *api.Client) (*http.Response, error) {
		return c.PostDriftReport(ctx, d.Domain, r)
	})
}
