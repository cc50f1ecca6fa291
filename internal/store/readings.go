package store

import (
	"context"
	"database/sql"
	"time"

	"cncd/internal/model"
)

// Reading is what a check found on one switch.
type Reading struct {
	// Address is the [Site] that was asked.
	Address string `json:"address"`
	// After is the domain's last deployment at the time.
	After   DeploymentID `json:"after,omitempty"`
	Checked time.Time    `json:"checked_at"`
	// Read is when the switch last answered, in this check or an earlier one.
	Read        time.Time         `json:"read_at,omitzero"`
	State       model.SwitchState `json:"state"`
	Message     string            `json:"message,omitempty"`
	Differences []string          `json:"differences,omitempty"`
	Dialect     model.Dialect     `json:"dialect,omitempty"`
	Sync        model.Sync        `json:"sync,omitempty"`
	DownPorts   []string          `json:"down_ports,omitempty"`
}

// Readings returns the last reading of each of a domain's switches, by name.
func (s *Store) Readings(ctx context.Context, domain string) (map[string]Reading, error) {
	readings := map[string]Reading{}
	err := s.reader.QueryRowContext(ctx, `SELECT switches FROM readings WHERE domain = $1`, domain).Scan(asJSON(&readings))
	return readings, whenAbsent(err, nil)
}

// SetReadings replaces a domain's readings. It fails with [ErrBusy] if there is
// a deployment after the given one, which may have changed the switches while
// they were read.
func (s *Store) SetReadings(ctx context.Context, domain string, last DeploymentID, readings map[string]Reading) error {
	return s.write(ctx, func(tx *sql.Tx) error {
		// This locks the domain's row against a new deployment.
		err := tx.QueryRowContext(ctx, `UPDATE domains SET revision = revision WHERE name = $1 AND network IS NOT NULL RETURNING revision`, domain).
			Scan(new(Revision))
		if err != nil {
			return whenAbsent(err, noDomain(domain))
		}
		if err := requireLast(ctx, tx, domain, last); err != nil {
			return err
		}
		_, err = tx.ExecContext(ctx, `INSERT INTO readings (domain, switches) VALUES ($1, $2)
			ON CONFLICT (domain) DO UPDATE SET switches = excluded.switches`, domain, asJSON(&readings))
		return err
	})
}
