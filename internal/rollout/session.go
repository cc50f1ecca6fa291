package rollout

import (
	"context"
	"errors"
	"fmt"

	"cncd/internal/netconf"
)

// A session is a NETCONF session that holds a switch's locks. It hides whether
// edits go through the candidate or straight to running.
type session struct {
	*netconf.Client
	candidate bool
	staged    bool // the candidate may differ from running
}

func open(ctx context.Context, cfg netconf.Config) (*session, error) {
	client, err := netconf.Dial(ctx, cfg)
	if err != nil {
		return nil, err
	}
	s := &session{Client: client, candidate: client.Supports(netconf.CapCandidate)}
	if err := s.lock(ctx); err != nil {
		client.Close()
		return nil, err
	}
	return s, nil
}

func (s *session) lock(ctx context.Context) error {
	if !s.candidate && !s.Supports(netconf.CapWritableRunning) {
		return errors.New("the switch offers neither a candidate nor a writable running configuration")
	}
	err := s.Lock(ctx, netconf.Running)
	// A switch whose running changes only by commit may have no lock on it.
	if refused, ok := errors.AsType[*netconf.RPCError](err); ok && s.candidate && refused.Faults[0].Tag == "operation-not-supported" {
		err = nil
	}
	if err != nil {
		return fmt.Errorf("running configuration: %w", err)
	}
	if !s.candidate {
		return nil
	}
	if err := s.Lock(ctx, netconf.Candidate); err != nil {
		return fmt.Errorf("candidate configuration: %w", err)
	}
	// The candidate may lag behind running, and a commit would copy all of it.
	return s.DiscardChanges(ctx)
}

// stage loads an edit into the candidate, if there is one. It sends no
// <validate>: after one, netconfd answers ok to a commit and commits nothing.
func (s *session) stage(ctx context.Context, edit []byte) error {
	if !s.candidate {
		return nil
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
	s.staged = false
	return s.DiscardChanges(ctx)
}

// close leaves the candidate clean and the locks free. If the session is broken,
// the switch does both by itself.
func (s *session) close(ctx context.Context) {
	_ = s.discard(ctx)
	if s.candidate {
		_ = s.Unlock(ctx, netconf.Candidate)
	}
	_ = s.Unlock(ctx, netconf.Running)
	s.Close()
}
