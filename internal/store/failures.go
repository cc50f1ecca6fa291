package store

import (
	"context"
	"database/sql"
	"time"

	"cncd/internal/model"
)

// Source is who found a failure.
type Source string

// The sources.
const (
	SourceOperator Source = "operator"
	SourceCheck    Source = "check"
)

// Failure is a link or a switch that is down.
type Failure struct {
	// Part is a switch's name, or a link's two ends.
	Part   string `json:"part"`
	Switch bool   `json:"switch,omitempty"`
	Source Source `json:"source"`
	// By names the token that declared it.
	By     string    `json:"by,omitempty"`
	Reason string    `json:"reason,omitempty"`
	Since  time.Time `json:"since"`
	// Marked is set if the network has the part as down, so that routes avoid it.
	Marked bool `json:"marked,omitempty"`
	// Impact is what it did to the admissions.
	Impact model.Impact `json:"impact"`
}

// Failures returns a domain's network, without streams, and its failures.
func (s *Store) Failures(ctx context.Context, name string) (*model.Network, []Failure, error) {
	d, err := bareDomain(ctx, s.reader, name)
	return d.Network, d.Failures, err
}

// Vigil is what checks remember of each link and switch, by [Failure.Part].
type Vigil map[string]Trend

// Trend is an unbroken run of readings that agree about one part.
type Trend struct {
	// Fault is empty if they found the part sound.
	Fault string    `json:"fault,omitempty"`
	Count int       `json:"count,omitempty"`
	Since time.Time `json:"since,omitzero"`
	// Falls counts how often the part has failed of late, and Fell is the last time.
	Falls int       `json:"falls,omitempty"`
	Fell  time.Time `json:"fell,omitzero"`
	// Heard has, by switch, the LLDP neighbour that belongs at that end of a link.
	Heard map[string]Neighbour `json:"heard,omitempty"`
}

// Neighbour is the far end of a link, as LLDP names it.
type Neighbour struct {
	Chassis string `json:"chassis"`
	Port    string `json:"port"`
}

// UpdateVigil changes a domain's vigil, one writer at a time. It does nothing
// before the domain's first readings.
func (s *Store) UpdateVigil(ctx context.Context, domain string, change func(Vigil)) error {
	return s.write(ctx, func(tx *sql.Tx) error {
		vigil := Vigil{}
		err := tx.QueryRowContext(ctx, `UPDATE readings SET vigil = vigil WHERE domain = $1 RETURNING vigil`, domain).Scan(asJSON(&vigil))
		if err != nil {
			return whenAbsent(err, nil)
		}
		change(vigil)
		_, err = tx.ExecContext(ctx, `UPDATE readings SET vigil = $2 WHERE domain = $1`, domain, asJSON(&vigil))
		return err
	})
}
