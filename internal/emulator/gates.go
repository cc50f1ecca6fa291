package emulator

import (
	"math/big"
	"slices"
	"time"

	"cncd/internal/model"
	"cncd/internal/yang"
)

// taiOffset is how far the switches' PTP clock is ahead of UTC.
const taiOffset = time.Duration(model.TAIOffset)

const allGatesOpen = 0xFF

// Times here are exact fractions of a second: a PTP time takes 78 bits, and a
// cycle time need not be a whole number of nanoseconds.

func (sw *Switch) ptpTime() *big.Rat {
	return big.NewRat(sw.site.options.Now().Add(taiOffset+sw.clockOffset).UnixNano(), 1e9)
}

// gates is a port's list config state machine (IEEE 802.1Q, 8.6.9.3). It moves
// on whenever it is looked at, so it needs no timer.
type gates struct {
	dialect      *dialect
	admin        *yang.Node // the running gate parameter table
	oper         *yang.Node // the table whose admin values are in force, or nil
	pending      bool
	changeTime   *big.Rat
	changeErrors uint64
}

func isTrue(table *yang.Node, leaf string) bool { return table.Text(leaf) == "true" }

func (g *gates) advance(now *big.Rat) {
	if g.pending && now.Cmp(g.changeTime) >= 0 {
		g.oper, g.pending = g.admin, false
	}
}

// asksForChange tells whether running this table would start a change. A
// config-change that stays true starts one only along with new values.
func (g *gates) asksForChange(table *yang.Node) bool {
	if !isTrue(table, "gate-enabled") || !isTrue(table, "config-change") {
		return false
	}
	return slices.ContainsFunc([]string{
		"gate-enabled", "config-change", "admin-cycle-time", "admin-cycle-time-extension", "admin-base-time",
	}, func(path string) bool { return !table.Get(path).Equal(g.admin.Get(path)) }) ||
		!slices.EqualFunc(g.inOrder(table), g.inOrder(g.admin), (*yang.Node).Equal)
}

func (g *gates) inOrder(table *yang.Node) []*yang.Node {
	entries := g.dialect.entries(table)
	slices.SortFunc(entries, func(a, b *yang.Node) int { return int(number(a, "index") - number(b, "index")) })
	return entries
}

// configure takes a new running table, which has passed the switch's checks.
func (g *gates) configure(table *yang.Node, now *big.Rat) {
	g.advance(now)
	switch {
	case !isTrue(table, "gate-enabled"):
		g.oper, g.pending = nil, false
	case g.asksForChange(table):
		g.begin(table, now)
	}
	g.admin = table
}

// begin starts a change to a table's admin values.
func (g *gates) begin(table *yang.Node, now *big.Rat) {
	g.pending, g.changeTime = true, g.baseTime(table)
	if g.changeTime.Cmp(now) < 0 {
		if g.oper != nil {
			g.changeErrors++
		}
		// The first start of a cycle that has not yet passed.
		wait := modulo(new(big.Rat).Sub(g.changeTime, now), cycleTime(table))
		g.changeTime = wait.Add(wait, now)
	}
}

// states returns the gates that are open now. The last entry of a list lasts
// until the cycle ends.
func (g *gates) states(now *big.Rat) uint64 {
	states, ok := g.admin.Uint("admin-gate-states")
	if !ok {
		states = allGatesOpen
	}
	if g.oper == nil {
		return states
	}
	left := modulo(new(big.Rat).Sub(now, g.baseTime(g.oper)), cycleTime(g.oper))
	for _, entry := range g.inOrder(g.oper) {
		states, _ = entry.Uint(g.dialect.gates)
		if left.Sub(left, big.NewRat(number(entry, g.dialect.interval), 1e9)).Sign() < 0 {
			break
		}
	}
	return states
}

// report adds the state leaves to a copy of the running table.
func (g *gates) report(table *yang.Node, now *big.Rat) {
	g.advance(now)
	table.SetUint("oper-gate-states", g.states(now)).
		SetBool("config-pending", g.pending).
		SetUint("config-change-error", g.changeErrors).
		SetInt("oper-cycle-time/numerator", number(g.oper, "admin-cycle-time/numerator")).
		SetInt("oper-cycle-time/denominator", max(1, number(g.oper, "admin-cycle-time/denominator")))
	g.setTime(table.Make("current-time"), now)
	if g.changeTime != nil {
		g.setTime(table.Make("config-change-time"), g.changeTime)
	}
	entries := g.dialect.entries(g.oper)
	if g.dialect.lengths {
		table.SetInt("oper-control-list-length", int64(len(entries)))
	}
	if g.oper == nil {
		return
	}
	g.setTime(table.Make("oper-base-time"), g.baseTime(g.oper))
	table.SetInt("oper-cycle-time-extension", number(g.oper, "admin-cycle-time-extension"))
	for _, admin := range entries {
		copyLeaves(table.Entry("oper-control-list"+g.dialect.entry, admin.Text("index")), admin)
	}
}

func copyLeaves(to, from *yang.Node) {
	for c := range from.Children() {
		if name := c.Def().Name; c.Def().Kind == yang.Container {
			copyLeaves(to.Make(name), c)
		} else {
			to.Set(name, c.Text(""))
		}
	}
}

// number reads a leaf that is 0 where it is absent.
func number(n *yang.Node, path string) int64 {
	value, _ := n.Int(path)
	return value
}

func (g *gates) baseTime(table *yang.Node) *big.Rat {
	t := big.NewRat(number(table, "admin-base-time/"+g.dialect.nanoseconds), 1e9)
	return t.Add(t, big.NewRat(number(table, "admin-base-time/seconds"), 1))
}

func cycleTime(table *yang.Node) *big.Rat {
	return big.NewRat(number(table, "admin-cycle-time/numerator"), max(1, number(table, "admin-cycle-time/denominator")))
}

func floor(x *big.Rat) *big.Int { return new(big.Int).Div(x.Num(), x.Denom()) }

// modulo returns x less a whole number of cycles: at least 0 and under a cycle.
func modulo(x, cycle *big.Rat) *big.Rat {
	if cycle.Sign() == 0 {
		return new(big.Rat)
	}
	whole := new(big.Rat).SetInt(floor(new(big.Rat).Quo(x, cycle)))
	return whole.Sub(x, whole.Mul(whole, cycle))
}

func (g *gates) setTime(container *yang.Node, t *big.Rat) {
	fraction := modulo(t, big.NewRat(1, 1))
	container.SetInt("seconds", floor(t).Int64()).
		SetInt(g.dialect.nanoseconds, floor(fraction.Mul(fraction, big.NewRat(1e9, 1))).Int64())
}
