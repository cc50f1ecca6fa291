package schedule

import (
	"context"
	"sync/atomic"
	"time"

	"cncd/internal/model"
)

// Bounds on a whole plan, and so on the memory that any network can take.
const (
	// maxHops counts the links of all routes.
	maxHops = 2_000_000
	// maxAllWindows counts the windows in one cycle of each port.
	maxAllWindows = 5_000_000
	// maxViewed is how many windows may be laid out in views before all views are dropped.
	maxViewed = 4_000_000
)

// overtime is how long after the time limit the search may take to wind up and to
// explain its refusals. Then it gives up whatever it is doing.
const overtime = 2 * time.Second

// A curfew ends the searches of one update, however deep inside them it finds them.
// A search that it ends finds nothing, and that proves nothing.
type curfew struct {
	// due belongs to one update, so that a late timer cannot reach the next.
	due *atomic.Bool
	// enforced is unset while streams are put back where they were, which must not fail.
	enforced bool
}

// start sets the curfew for an update with the given context.
func (c *curfew) start(ctx context.Context) (stop func() bool) {
	due := new(atomic.Bool)
	c.due = due
	return context.AfterFunc(ctx, func() { time.AfterFunc(overtime, func() { due.Store(true) }) })
}

func (c *curfew) passed() bool { return c.due != nil && c.due.Load() }

// halts reports whether a search must give up now.
func (c *curfew) halts() bool { return c != nil && c.enforced && c.passed() }

func outOfTime() *model.Refusal {
	return notFound(model.CodeBandwidth, "the time limit ended the search before it came to this stream")
}

func tooManyHops() *model.Refusal {
	return notFound(model.CodeBridgeResources, "the routes of all streams would cross more links than the limit of %d in one domain", maxHops)
}

// viewOf is [port.view], within the memory that all views may take.
func (b *board) viewOf(p *port, period model.Duration) *view {
	v, made := p.view(period)
	if !made {
		return v
	}
	if b.viewed += len(v.windows); b.viewed > maxViewed {
		for i := range b.ports {
			b.ports[i].views = nil
		}
		b.viewed, p.views = 0, []*view{v}
	}
	return v
}
