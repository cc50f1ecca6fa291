package control

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"cncd/internal/bridge"
	"cncd/internal/discovery"
	"cncd/internal/model"
	"cncd/internal/store"
)

const (
	// A part is down after readingsToFall in a row. They are at most confirmInterval apart.
	readingsToFall  = 2
	confirmInterval = time.Second
	// It is back after readingsToRise, and a wait that doubles with each recent fall.
	readingsToRise = 3
	lldpTimeout    = 5 * time.Second
)

// notice turns a check's readings into failures. It reports whether a part looks down
// and needs a second reading.
func (c *Control) notice(ctx context.Context, f fleet, found []model.Inspection) (suspect bool, err error) {
	if f.history.deployed().Plan == 0 {
		return false, nil
	}
	e := evidence{read: map[string]model.Inspection{}, interval: checkInterval(f.network)}
	if e.layout, err = layoutOf(f.network); err != nil {
		return false, err
	}
	for _, in := range found {
		e.read[in.Name] = in
	}
	asked, cancel := context.WithTimeout(ctx, lldpTimeout)
	defer cancel()
	e.lldp = discovery.Neighbours(asked, slices.DeleteFunc(slices.Clone(f.network.Switches), func(s model.Switch) bool {
		return !e.answers(s.Name) || !canAsk(&s) || len(f.network.Switches) == 1
	}), c.credentials)
	e.now = time.Now().UTC().Truncate(time.Microsecond)
	var vigil store.Vigil
	var next []store.Failure
	err = c.store.UpdateVigil(ctx, f.domain, func(v store.Vigil) {
		e.observe(v)
		vigil, next = v, e.judge(v, slices.Clone(f.failures))
	})
	if err != nil {
		return false, err
	}
	for _, t := range vigil {
		suspect = suspect || t.Fault != "" && !e.fallen(t)
	}
	if vigil == nil || slices.EqualFunc(next, f.failures, func(a, b store.Failure) bool { return a.Part == b.Part }) {
		return suspect, nil
	}
	return suspect, c.changeFailures(ctx, f.domain, func(l layout, failures []store.Failure) ([]store.Failure, error) {
		e.layout = l
		return e.judge(vigil, failures), nil
	})
}

// evidence is what one check has read.
type evidence struct {
	layout
	read     map[string]model.Inspection
	lldp     map[string]bridge.LLDP
	now      time.Time
	interval time.Duration
}

func (e *evidence) silent(name string) bool { return e.read[name].State == model.SwitchUnreachable }

func (e *evidence) answers(name string) bool { return e.read[name].Name != "" && !e.silent(name) }

// observe adds the readings to each part's trend. One that says nothing ends the trend.
func (e *evidence) observe(v store.Vigil) {
	exists := e.marks()
	maps.DeleteFunc(v, func(part string, _ store.Trend) bool { _, ok := exists[part]; return !ok })
	add := func(part string, t store.Trend, fault string, known bool) {
		fallen := t.Fault != "" && t.Count >= readingsToFall
		switch {
		case !known:
			t.Count, t.Fault = 0, ""
		case t.Count == 0 || (t.Fault == "") != (fault == ""):
			t.Count, t.Since, t.Fault = 1, e.now, fault
		default:
			t.Count, t.Fault = t.Count+1, fault
		}
		if e.now.Sub(t.Fell) > backOffMemory {
			t.Falls = 0
		}
		if !fallen && t.Fault != "" && t.Count >= readingsToFall {
			t.Falls, t.Fell = t.Falls+1, e.now
		}
		v[part] = t
	}
	for i := range e.network.Links {
		part := linkName(e.cable(i))
		t := v[part]
		fault, known := e.link(e.cable(i), &t)
		add(part, t, fault, known)
	}
	for i := range e.network.Switches {
		if name := e.network.Switches[i].Name; e.dead(name) {
			add(name, v[name], "it does not answer, and its neighbours have no link to it", true)
		} else {
			add(name, v[name], "", e.answers(name))
		}
	}
}

// link says what is wrong with a link, and whether the readings tell.
func (e *evidence) link(c model.Cable, t *store.Trend) (fault string, known bool) {
	unsure := false
	for _, end := range []model.Cable{c, {A: c.B, B: c.A}} {
		here, there := end.A, end.B.Node
		if !e.answers(here.Node) {
			continue
		}
		if known = true; slices.Contains(e.read[here.Node].DownPorts, here.Port) {
			return fmt.Sprintf("%v has no link", here), true
		}
		if e.network.Switch(there) == nil {
			continue
		}
		lldp, read := e.lldp[here.Node]
		var hears []store.Neighbour
		if i := slices.IndexFunc(lldp.Ports, func(p bridge.LLDPPort) bool { return p.Name == here.Port }); i >= 0 {
			for _, n := range lldp.Ports[i].Neighbours {
				hears = append(hears, store.Neighbour{Chassis: n.Chassis, Port: n.PortID})
			}
		}
		switch was, heard := t.Heard[here.Node]; {
		case slices.Contains(hears, was):
		// A new chassis that the far switch calls its own is a replacement.
		case len(hears) == 1 && (!heard || hears[0].Chassis != was.Chassis && hears[0].Chassis == e.lldp[there].Chassis):
			if t.Heard == nil {
				t.Heard = map[string]store.Neighbour{}
			}
			t.Heard[here.Node] = hears[0]
		case !heard:
		case len(hears) > 0:
			fault = fmt.Sprintf("%v hears port %s of %s, and no longer %v", here, hears[0].Port, hears[0].Chassis, end.B)
		// LLDP stops with a switch's management, which forwarding outlives.
		case !read || e.silent(there):
			unsure = true
		default:
			fault = fmt.Sprintf("%v no longer hears %v over LLDP", here, end.B)
		}
	}
	return fault, fault != "" || known && !unsure
}

// dead reports whether a switch is silent, and every link from it and the silent switches
// around it to the other switches is reported down.
func (e *evidence) dead(name string) (witnessed bool) {
	if !e.silent(name) {
		return false
	}
	group := []string{name}
	for i := 0; i < len(group); i++ {
		for _, id := range e.topology.Node(group[i]).Ports {
			switch far := e.topology.Endpoint(e.topology.Ports[id].Opposite); {
			case !e.topology.Node(far.Node).Switch || slices.Contains(group, far.Node):
			case e.silent(far.Node):
				group = append(group, far.Node)
			case slices.Contains(e.read[far.Node].DownPorts, far.Port):
				witnessed = true
			default:
				return false
			}
		}
	}
	return witnessed
}

// fallen also asks for some time, since several daemons may read at the same moment.
func (e *evidence) fallen(t store.Trend) bool {
	return t.Fault != "" && t.Count >= readingsToFall && e.now.Sub(t.Since) >= min(e.interval, confirmInterval)/2
}

func (e *evidence) risen(t store.Trend) bool {
	wait := min(e.interval, maxBackOff) << min(max(t.Falls, 1), 16)
	return t.Fault == "" && t.Count >= readingsToRise && e.now.Sub(t.Since) >= min(wait, maxBackOff)
}

// judge drops the checks' failures that are over, and adds those that are sure.
func (e *evidence) judge(v store.Vigil, failures []store.Failure) []store.Failure {
	failures = slices.DeleteFunc(failures, func(f store.Failure) bool { return f.Source == store.SourceCheck && e.risen(v[f.Part]) })
	// A switch's failure stands for those of its links.
	covers := func(node string) bool { return indexOf(failures, node) >= 0 || v[node].Fault != "" }
	for i, part := range e.parts {
		t := v[part]
		if !e.fallen(t) || indexOf(failures, part) >= 0 {
			continue
		}
		f := store.Failure{Part: part, Switch: true, Source: store.SourceCheck, Reason: t.Fault, Since: t.Since, Marked: true}
		if link := i - len(e.network.Switches); link >= 0 {
			c := e.cable(link)
			if covers(c.A.Node) || covers(c.B.Node) {
				continue
			}
			f.Switch, f.Marked = false, e.network.Switch(c.A.Node) != nil && e.network.Switch(c.B.Node) != nil
		}
		failures = append(failures, f)
	}
	return failures
}

func checkInterval(network *model.Network) time.Duration {
	return max(time.Duration(cmp.Or(network.Policy.CheckInterval, model.DefaultCheckInterval)), minCheckInterval)
}
