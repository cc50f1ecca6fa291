package emulator

import (
	"time"

	"cncd/internal/model"
	"cncd/internal/netconf"
	"cncd/internal/yang"
)

// trial is a confirmed commit that waits for its confirmation.
type trial struct {
	before  *yang.Node
	owner   *session // nil once the session of a persistent one has ended
	persist string
	timer   *time.Timer
}

func (sw *Switch) content(name netconf.Datastore) *yang.Node {
	if name == netconf.Candidate && sw.candidate != nil {
		return sw.candidate
	}
	if name == netconf.Startup {
		return sw.startup
	}
	return sw.running
}

// store fills a datastore. The candidate may be invalid until it is committed.
func (sw *Switch) store(name netconf.Datastore, tree *yang.Node) error {
	if name == netconf.Candidate {
		if sw.candidate = tree; tree.Equal(sw.running) {
			sw.candidate = nil
		}
		return nil
	}
	if name == netconf.Startup && tree == sw.running {
		sw.startup = tree
		return nil
	}
	if err := sw.check(tree); err != nil {
		return err
	}
	if name == netconf.Startup {
		sw.startup = tree
	} else {
		sw.run(tree)
	}
	return nil
}

// run makes a valid configuration the running one.
func (sw *Switch) run(tree *yang.Node) {
	now := sw.ptpTime()
	for _, p := range sw.ports {
		p.gates.configure(p.table(tree), now)
		end := 0
		if p.ID > p.Opposite {
			end = 1
		}
		p.cable.disabled[end].Store(tree.Lookup(interfacesPath, p.Name).Text("enabled") == "false")
	}
	if sw.does(model.HabitResetsConfigChange) {
		tree = sw.resetConfigChange(tree)
	}
	sw.running = tree
}

// boot runs the startup configuration. Each enabled list in it starts, whatever
// its config-change says.
func (sw *Switch) boot() {
	sw.candidate = nil
	now := sw.ptpTime()
	for _, p := range sw.ports {
		p.gates = gates{dialect: sw.dialect, admin: p.table(sw.startup)}
		if isTrue(p.gates.admin, "gate-enabled") {
			p.gates.begin(p.gates.admin, now)
		}
	}
	sw.run(sw.startup)
}

func (sw *Switch) mayChange(s *session, name netconf.Datastore) error {
	if holder := sw.locks[name]; holder != nil && holder != s {
		return refuse("in-use", "session %d holds the lock on %s", holder.id, name)
	}
	return nil
}

// mayDecide tells whether a session may commit or cancel, given the confirmed
// commit that waits, if any (RFC 6241, section 8.4).
func (sw *Switch) mayDecide(s *session, persistID *yang.Element) error {
	switch t := sw.trial; {
	case persistID != nil:
		if t == nil || t.persist == "" || t.persist != persistID.Value() {
			return refuse("invalid-value", "no confirmed commit has this persist-id")
		}
	case t != nil && t.persist != "":
		return refuse("in-use", "a persistent confirmed commit is waiting; give its persist-id")
	case t != nil && t.owner != s:
		return refuse("in-use", "another session's confirmed commit is waiting")
	}
	return nil
}

func (sw *Switch) beginTrial(t *trial, timeout time.Duration) {
	sw.trial = t
	t.timer = time.AfterFunc(timeout, func() {
		sw.mu.Lock()
		defer sw.mu.Unlock()
		if sw.trial == t {
			sw.rollBack()
		}
	})
}

// endTrial forgets the waiting commit, and returns it or nil.
func (sw *Switch) endTrial() *trial {
	t := sw.trial
	if t != nil {
		t.timer.Stop()
		sw.trial = nil
	}
	return t
}

func (sw *Switch) rollBack() { sw.run(sw.endTrial().before) }

// release frees a lock. Changes to the candidate go with it.
func (sw *Switch) release(name netconf.Datastore) {
	delete(sw.locks, name)
	if name == netconf.Candidate {
		sw.candidate = nil
	}
}

// end gives up all that a session holds. It may be called again.
func (sw *Switch) end(s *session) {
	delete(sw.sessions, s.id)
	for name, holder := range sw.locks {
		if holder == s {
			sw.release(name)
		}
	}
	if t := sw.trial; t != nil && t.owner == s {
		if t.owner = nil; t.persist == "" {
			sw.rollBack()
		}
	}
}

func (sw *Switch) shutDown() {
	sw.mu.Lock()
	defer sw.mu.Unlock()
	sw.endTrial()
}
