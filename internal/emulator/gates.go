package emulator

import (
	"math/big"
	"slices"
	"time"

	"cncd/internal/yang"
)

// TAIOffset is how far the switches' PTP clock is ahead of UTC.
const TAIOffset = 37 * time.Second

const (
	adminEntriesPath = "admin-control-list/gate-control-entry"
	allGatesOpen     = 0xFF
)

// Times here are exact fractions of a second: a PTP time takes 78 bits, and a
// cycle time need not be a whole number of nanoseconds.

func (sw *Switch) ptpTime() *big.Rat {
	return big.NewRat(sw.now().Add(TAIOffset).UnixNano(), 1e9)
}

// gates is a port's list config state machine (IEEE 802.1Q, 8.6.9.3). It moves
// on whenever it is looked at, so it needs no timer.
type gates struct {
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
	differs := func(path string) bool { return !table.Get(path).Equal(g.admin.Get(path)) }
	return isTrue(table, "gate-enabled") && isTrue(table, "config-change") && slices.ContainsFunc([]string{
		"gate-enabled", "config-change", "admin-control-list", "admin-cycle-time", "admin-cycle-time-extension", "admin-base-time",
	}, differs)
}

// configure takes a new running table, which has passed the switch's checks.
func (g *gates) configure(table *yang.Node, now *big.Rat) {
	g.advance(now)
	switch {
	case !isTrue(table, "gate-enabled"):
		g.oper, g.pending = nil, false
	case g.asksForChange(table):
		g.pending, g.changeTime = true, baseTime(table)
		if g.changeTime.Cmp(now) < 0 {
			if g.oper != nil {
				g.changeErrors++
			}
			// The first start of a cycle that has not yet passed.
			wait := modulo(new(big.Rat).Sub(g.changeTime, now), cycleTime(table))
			g.changeTime = wait.Add(wait, now)
		}
	}
	g.admin = table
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
	left := modulo(new(big.Rat).Sub(now, baseTime(g.oper)), cycleTime(g.oper))
	entries := g.oper.List(adminEntriesPath)
	slices.SortFunc(entries, func(a, b *yang.Node) int { return int(number(a, "index") - number(b, "index")) })
	for _, entry := range entries {
		states, _ = entry.Uint("gate-states-value")
		if left.Sub(left, big.NewRat(number(entry, "time-interval-value"), 1e9)).Sign() < 0 {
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
	setTime(table.Make("current-time"), now)
	if g.changeTime != nil {
		setTime(table.Make("config-change-time"), g.changeTime)
	}
	if g.oper == nil {
		return
	}
	setTime(table.Make("oper-base-time"), baseTime(g.oper))
	table.SetInt("oper-cycle-time-extension", number(g.oper, "admin-cycle-time-extension"))
	for _, admin := range g.oper.List(adminEntriesPath) {
		oper := table.Entry("oper-control-list/gate-control-entry", admin.Text("index"))
		for value := range admin.Children() {
			oper.Set(value.Def().Name, value.Text(""))
		}
	}
}

// number reads a leaf that is 0 where it is absent.
func number(n *yang.Node, path string) int64 {
	value, _ := n.Int(path)
	return value
}

func baseTime(table *yang.Node) *big.Rat {
	t := big.NewRat(number(table, "admin-base-time/nanoseconds"), 1e9)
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

func setTime(container *yang.Node, t *big.Rat) {
	fraction := modulo(t, big.NewRat(1, 1))
	container.SetInt("seconds", floor(t).Int64()).
		SetInt("nanoseconds", floor(fraction.Mul(fraction, big.NewRat(1e9, 1))).Int64())
}
