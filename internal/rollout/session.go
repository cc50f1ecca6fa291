package rollout

import (
	"context"
	"errors"
	"fmt"

	"cncd/internal/netconf"
)

// A session is a NETCONF session with a switch. It hides whether edits go
// through the candidate or straight to running.
type session struct {
	*netconf.Client
	candidate bool
	locks     []netconf.Datastore
	staged    bool // the candidate may differ from running
}

func newSession(client *netconf.Client, runningOnly bool) *session {
	runningOnly = runningOnly && client.Supports(netconf.CapWritableRunning)
	return &session{Client: client, candidate: client.Supports(netconf.CapCandidate) && !runningOnly}
}

func (s *session) lock(ctx context.Context) error {
	if !s.candidate && !s.Supports(netconf.CapWritableRunning) {
		return errors.New("the switch offers neither a candidate nor a writable running configuration")
	}
	err := s.take(ctx, netconf.Running)
	// A switch whose running changes only by commit may have no lock on it.
	if refused, ok := errors.AsType[*netconf.RPCError](err); ok && s.candidate && refused.Faults[0].Tag == "operation-not-supported" {
		err = nil
	}
	if err != nil || !s.candidate {
		return err
	}
	if err := s.take(ctx, netconf.Candidate); err != nil {
		return err
	}
	// The candidate may lag behind running, and a commit would copy all of it.
	return s.DiscardChanges(ctx)
}

func (s *session) take(ctx context.Context, store netconf.Datastore) error {
	if err := s.Lock(ctx, store); err != nil {
		return fmt.Errorf("%s configuration: %w", store, err)
	}
	s.locks = append(s.locks, store)
	return nil
}

// stage loads an edit into the candidate, if there is one, in place of any staged
// before. It sends no <validate>: after one, netconfd answers ok to a commit and
// commits nothing.
func (s *session) stage(ctx context.Context, edit []byte) error {
	if err := s.discard(ctx); err != nil || !s.candidate || edit == nil {
		return err
	}
	s.staged = true
	return s.EditConfig(ctx, netconf.Candidate, edit)
}

// commit makes the edit that was staged take effect.
func (s *session) commit(ctx context.Context, edit []byte) error {
	if !s.candidate {
		return s.EditConfig(ctx, netconf.Running, edit)
	}
	return s.Commit(ctx)
}

func (s *session) discard(ctx context.Context) error {
	if !s.staged {
		return nil
	}
	err := s.DiscardChanges(ctx)
	s.staged = err != nil
	return err
}

// close leaves the candidate clean and the locks free. If the session is broken,
// or ctx has ended, the switch does both by itself.
func (s *session) close(ctx context.Context) {
	_ = s.discard(ctx)
	for _, store := range s.locks {
		_ = s.Unlock(ctx, store)
	}
	if ctx.Err() != nil {
		s.HangUp()
		return
	}
	s.Close()
}
