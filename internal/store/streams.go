package store

import (
	"context"
	"database/sql"
	"fmt"
	"reflect"
	"slices"

	"cncd/internal/model"
)

// Stream is a request and its current answer.
type Stream struct {
	Request model.Stream
	Answer  model.StreamPlan
}

// Stream returns one stream, and the revision of its domain.
func (s *Store) Stream(ctx context.Context, domain, name string) (stream Stream, at Revision, err error) {
	err = s.read(ctx, func(tx *sql.Tx) error {
		if at, err = revision(ctx, tx, domain); err != nil {
			return err
		}
		err := tx.QueryRowContext(ctx, `SELECT request, answer FROM streams WHERE domain = $1 AND name = $2`, domain, name).
			Scan(asJSON(&stream.Request), asJSON(&stream.Answer))
		return whenAbsent(err, Errorf(ErrNotFound, "domain %q has no stream %q", domain, name))
	})
	return stream, at, err
}

func (d *Domain) loadStreams(ctx context.Context, q querier) error {
	type row struct {
		Stream
		position int64
	}
	rows, err := collect(ctx, q, func(r *row) []any { return []any{&r.position, asJSON(&r.Request), asJSON(&r.Answer)} },
		`SELECT position, request, answer FROM streams WHERE domain = $1 ORDER BY position`, d.Name)
	for i := range rows {
		d.Network.Streams = append(d.Network.Streams, rows[i].Request)
		d.Answers = append(d.Answers, rows[i].Answer)
		d.positions = append(d.positions, rows[i].position)
	}
	return err
}

// streamChanges are the rows to write, by index, and those to delete, by name.
type streamChanges struct {
	written []int
	deleted []string
}

func (c streamChanges) empty() bool { return len(c.written)+len(c.deleted) == 0 }

// changesFrom gives each stream a position, its old one wherever the order
// allows, and finds the rows that differ.
func (d *Domain) changesFrom(before *Domain) (changes streamChanges, err error) {
	streams := d.Network.Streams
	if !slices.EqualFunc(streams, d.Answers, func(s model.Stream, a model.StreamPlan) bool { return s.Name == a.Name }) {
		return changes, fmt.Errorf("the answers do not match the streams of domain %q", d.Name)
	}
	left := make(map[string]int, len(before.Answers))
	for i := range before.Answers {
		left[before.Answers[i].Name] = i
	}
	d.positions = make([]int64, len(streams))
	position := int64(0)
	for i := range streams {
		was, known := left[streams[i].Name]
		delete(left, streams[i].Name)
		position++
		if known {
			position = max(position, before.positions[was])
		}
		d.positions[i] = position
		if !known || position != before.positions[was] ||
			!streams[i].Equal(&before.Network.Streams[was]) || !sameAnswer(&d.Answers[i], &before.Answers[was]) {
			changes.written = append(changes.written, i)
		}
	}
	for name := range left {
		changes.deleted = append(changes.deleted, name)
	}
	return changes, nil
}

func sameAnswer(a, b *model.StreamPlan) bool {
	return a.Equal(b) && slices.Equal(a.Eligible, b.Eligible) && reflect.DeepEqual(a.Reason, b.Reason) && reflect.DeepEqual(a.Redundancy, b.Redundancy)
}

func (d *Domain) writeStreams(ctx context.Context, tx *sql.Tx, changes streamChanges) error {
	for _, name := range changes.deleted {
		if _, err := tx.ExecContext(ctx, `DELETE FROM streams WHERE domain = $1 AND name = $2`, d.Name, name); err != nil {
			return err
		}
	}
	for _, i := range changes.written {
		answer := &d.Answers[i]
		_, err := tx.ExecContext(ctx, `INSERT INTO streams (domain, name, position, admitted, request, answer) VALUES ($1, $2, $3, $4, $5, $6)
			ON CONFLICT (domain, name) DO UPDATE
			SET position = excluded.position, admitted = excluded.admitted, request = excluded.request, answer = excluded.answer`,
			d.Name, answer.Name, d.positions[i], answer.Admitted, asJSON(&d.Network.Streams[i]), asJSON(answer))
		if err != nil {
			return err
		}
	}
	return nil
}
