package store

import (
	"context"
	"database/sql"
	"maps"
	"net"
	"net/netip"
	"slices"
	"strings"

	"cncd/internal/model"
)

// Site spells a switch's address in one way, so that addresses can be compared.
// It looks up no host name.
func Site(address string) string {
	if address == "" {
		return ""
	}
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		host, port = strings.Trim(address, "[]"), "830"
	}
	host = strings.TrimSuffix(strings.ToLower(host), ".")
	if ip, err := netip.ParseAddr(host); err == nil {
		host = ip.Unmap().String()
	} else if host == "localhost" {
		host = "127.0.0.1"
	}
	return net.JoinHostPort(host, strings.TrimLeft(port, "0"))
}

// MayHaveChanged is false if a switch is known to be as a deployment found it.
func MayHaveChanged(r model.SwitchResult) bool {
	return r.State != model.SwitchUntouched && r.State != model.SwitchRestored && r.State != model.SwitchFailed
}

func claimed(address, owner string) error {
	return Errorf(ErrClaimed, "domain %q has deployed to the switch at %s: take the switch out of that domain and deploy it, or delete that domain", owner, address)
}

// claim takes a deployment's switches for its domain, in an order in which two
// claimants cannot deadlock.
func claim(ctx context.Context, tx *sql.Tx, d *Deployment) error {
	for _, address := range slices.Sorted(maps.Values(d.Addresses)) {
		if address == "" {
			continue
		}
		var owner string
		err := tx.QueryRowContext(ctx, `INSERT INTO claims (address, domain, deployment) VALUES ($1, $2, $3)
			ON CONFLICT (address) DO UPDATE SET domain = claims.domain RETURNING domain`, address, d.Domain, d.ID).Scan(&owner)
		if err != nil {
			return err
		} else if owner != d.Domain {
			return claimed(address, owner)
		}
	}
	return nil
}

type claimRow struct {
	address, domain string
	deployment      DeploymentID
}

func (c *claimRow) columns() []any { return []any{&c.address, &c.domain, &c.deployment} }

// releaseClaims gives up the switches that an ended deployment claimed and did
// not change, those that it cleared, and those that the deployed plan no longer reaches.
func releaseClaims(ctx context.Context, tx *sql.Tx, d *Deployment) error {
	claims, err := collect(ctx, tx, (*claimRow).columns, `SELECT address, domain, deployment FROM claims WHERE domain = $1`, d.Domain)
	if err != nil {
		return err
	}
	changed := map[string]bool{}
	for _, r := range d.Switches {
		if MayHaveChanged(r) || d.Decides() && slices.Contains(d.Skipped, r.Name) {
			changed[d.Addresses[r.Name]] = true
		}
	}
	clears := d.Plan == 0 && d.State == model.DeploymentActive
	for _, c := range claims {
		if changed[c.address] && clears || !changed[c.address] && (c.deployment == d.ID || d.Decides()) {
			if _, err := tx.ExecContext(ctx, `DELETE FROM claims WHERE address = $1`, c.address); err != nil {
				return err
			}
		}
	}
	return nil
}

// CheckClaims fails with [ErrClaimed] if one of the switches is another domain's.
func (s *Store) CheckClaims(ctx context.Context, domain string, switches []model.Switch) error {
	claims, err := collect(ctx, s.reader, (*claimRow).columns, `SELECT address, domain, deployment FROM claims WHERE domain <> $1`, domain)
	owners := map[string]string{}
	for _, c := range claims {
		owners[c.address] = c.domain
	}
	for _, sw := range switches {
		if owner := owners[Site(sw.Address)]; owner != "" {
			return claimed(Site(sw.Address), owner)
		}
	}
	return err
}
