package store

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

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

// loadStreams takes from the known domain the streams that have not been written since.
func (d *Domain) loadStreams(ctx context.Context, q querier, known *Domain) error {
	rows, err := q.QueryContext(ctx, `SELECT position, CASE WHEN revision > $2 THEN request END, CASE WHEN revision > $2 THEN answer END
		FROM streams WHERE domain = $1 ORDER BY position`, d.Name, known.Revision)
	if err != nil {
		return err
	}
	defer rows.Close()
	if n := len(known.Answers); n > 0 {
		d.Network.Streams, d.Answers = make([]model.Stream, 0, n+n/8), make([]model.StreamPlan, 0, n+n/8)
	}
	var position int64
	var request, answer sql.RawBytes
	for rows.Next() {
		if err := rows.Scan(&position, &request, &answer); err != nil {
			return err
		}
		d.positions = append(d.positions, position)
		if was, ok := slices.BinarySearch(known.positions, position); ok && request == nil {
			d.Network.Streams, d.Answers = append(d.Network.Streams, known.Network.Streams[was]), append(d.Answers, known.Answers[was])
			continue
		}
		var s Stream
		if err := errors.Join(json.Unmarshal(request, &s.Request), json.Unmarshal(answer, &s.Answer)); err != nil {
			return fmt.Errorf("read a stream of domain %q: %w", d.Name, err)
		}
		d.Network.Streams, d.Answers = append(d.Network.Streams, s.Request), append(d.Answers, s.Answer)
	}
	return rows.Err()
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
	// Where streams were only added, the two domains share the others.
	shared, position := len(before.Answers), int64(0)
	if shared == 0 || shared > len(streams) || &streams[0] != &before.Network.Streams[0] || &d.Answers[0] != &before.Answers[0] {
		shared = 0
	} else {
		position = before.positions[shared-1]
	}
	left := make(map[string]int, len(before.Answers)-shared)
	for i := shared; i < len(before.Answers); i++ {
		left[before.Answers[i].Name] = i
	}
	d.positions = make([]int64, len(streams))
	for i := copy(d.positions, before.positions[:shared]); i < len(streams); i++ {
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
	for names := range slices.Chunk(changes.deleted, rowsAtOnce) {
		args := []any{d.Name}
		for _, name := range names {
			args = append(args, name)
		}
		if _, err := tx.ExecContext(ctx, `DELETE FROM streams WHERE domain = $1 AND name IN (`+parameters(2, len(names))+`)`, args...); err != nil {
			return err
		}
	}
	for written := range slices.Chunk(changes.written, rowsAtOnce) {
		rows, args := make([]string, len(written)), []any{d.Name, d.Revision}
		for row, i := range written {
			answer := &d.Answers[i]
			rows[row] = "($1, $2, " + parameters(len(args)+1, 4) + ")"
			args = append(args, answer.Name, d.positions[i], asJSON(&d.Network.Streams[i]), asJSON(answer))
		}
		_, err := tx.ExecContext(ctx, `INSERT INTO streams (domain, revision, name, position, request, answer) VALUES `+strings.Join(rows, ", ")+`
			ON CONFLICT (domain, name) DO UPDATE SET revision = excluded.revision,
				position = excluded.position, request = excluded.request, answer = excluded.answer`, args...)
		if err != nil {
			return err
		}
	}
	return nil
}

// rowsAtOnce is how many rows share a statement.
const rowsAtOnce = 32
