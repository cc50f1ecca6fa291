package rollout

import (
	"errors"
	"sync"
	"time"

	"cncd/internal/yang"
)

// maxSchemas bounds the schemas that are kept: a fleet has few kinds of switch.
const maxSchemas = 32

// memory is what a Deployer keeps from one job to the next.
type memory struct {
	mu       sync.Mutex
	switches map[string]acquaintance // by address
	schemas  map[string]*sharedSchema
}

// An acquaintance is what earlier jobs learnt of one switch.
type acquaintance struct {
	// commit is how long it took from the choice of a base time to its commit.
	commit time.Duration
	// clock is the PTP time of its network.
	clock clock
	// modules is its library, which holds for as long as its hello is the same.
	hello   string
	modules library
}

type sharedSchema struct {
	sync.Mutex
	schema *yang.Schema
	err    error
}

func (m *memory) recall(address string) acquaintance {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.switches[address]
}

func (m *memory) note(address string, change func(*acquaintance)) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.switches == nil {
		m.switches = map[string]acquaintance{}
	}
	a := m.switches[address]
	change(&a)
	m.switches[address] = a
}

// schema loads one set of modules once for all the switches that have it. If
// loading fails, the next caller tries, unless the modules themselves are at fault.
func (m *memory) schema(key string, load func() (*yang.Schema, error)) (*yang.Schema, error) {
	m.mu.Lock()
	shared := m.schemas[key]
	if shared == nil {
		if m.schemas == nil || len(m.schemas) == maxSchemas {
			m.schemas = map[string]*sharedSchema{}
		}
		shared = &sharedSchema{}
		m.schemas[key] = shared
	}
	m.mu.Unlock()

	shared.Lock()
	defer shared.Unlock()
	if shared.schema == nil && !errors.Is(shared.err, errBadModules) {
		shared.schema, shared.err = load()
	}
	return shared.schema, shared.err
}
