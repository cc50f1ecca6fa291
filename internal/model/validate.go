package model

import (
	"cmp"
	"encoding/base64"
	"maps"
	"net/netip"
	"slices"
	"strconv"
	"strings"
)

// Validate returns everything that is wrong with the network. A stream that is
// well formed but cannot be carried is no problem here: the plan refuses it.
func (n *Network) Validate() Problems {
	_, problems := n.check()
	return problems
}

// Topology checks the whole network and resolves it. The error is [Problems].
func (n *Network) Topology() (*Topology, error) {
	t, problems := n.check()
	if len(problems) > 0 {
		return nil, problems
	}
	return t, nil
}

func (n *Network) check() (t *Topology, problems Problems) {
	root := &place{problems: &problems}
	if n.validateSize(root); len(problems) > 0 {
		return nil, problems
	}
	switch n.Version {
	case Version:
	case 0:
		root.field("version").fail("is missing: write \"version: %d\"", Version)
	default:
		root.field("version").fail("this cncd reads version %d, not %d", Version, n.Version)
	}
	if n.Name != "" {
		root.field("name").name(n.Name, "")
	}
	oneOf(root.field("framing"), n.Framing, []Framing{FramingEthernet, FramingNone})
	within(root.field("ada").field("min_scheduling_period"), n.ADA.MinSchedulingPeriod, Microsecond, Hour)
	oneOf(root.field("ada").field("hold"), n.ADA.Hold, []Hold{HoldSafetyDistance, HoldFull})
	oneOf(root.field("policy").field("reconcile"), n.Policy.Reconcile, []Reconcile{ReconcileOff, ReconcileReport, ReconcileRepair})
	oneOf(root.field("policy").field("uni"), n.Policy.UNI, []Approval{ApprovalWait, ApprovalDeploy})
	oneOf(root.field("policy").field("failure"), n.Policy.Failure, []Approval{ApprovalWait, ApprovalDeploy})
	within(root.field("policy").field("check_interval"), given(n.Policy.CheckInterval), 100*Millisecond, maxTime)
	n.Classes.validate(root.field("classes"))

	profiles := n.validateProfiles(root.field("profiles"))
	defaults := root.field("defaults")
	n.Defaults.validate(defaults)
	within(defaults.field("vlan"), n.Defaults.VLAN, 1, maxVLAN)
	within(defaults.field("max_payload"), n.Defaults.MaxPayload, minPayload, maxJumboPayload)
	validateProfileName(defaults.field("profile"), n.Defaults.Profile, profiles)

	nodes := nodeSet{}
	n.validateSwitches(root.field("switches"), nodes, profiles)
	n.validateStations(root.field("stations"), nodes, n.validateLegacySystems(root.field("legacy_systems")))
	n.validateLinks(root.field("links"), nodes)
	if len(problems) == 0 {
		t = n.resolve()
		t.facts = nodes
		t.validateLimits(root, len(n.Switches))
	}
	n.validateStreams(root.field("streams"), nodes)
	return t, problems.Limited()
}

// nodeSet holds the nodes by name.
type nodeSet map[string]*nodeFacts

type nodeFacts struct {
	isSwitch bool
	mac      MAC
	reaches  []string
	ports    int
}

func (nodes nodeSet) add(at *place, name string, isSwitch bool) {
	// A node's name stands before the colon of a port, and names its export file.
	if at.name(name, `:/\`) && nodes[name] != nil {
		at.fail("another switch or station is already called %q", name)
	} else if name != "" {
		nodes[name] = &nodeFacts{isSwitch: isSwitch}
	}
}

func (t *Timing) validate(at *place) {
	within(at.field("speed"), t.Speed, minSpeed, maxSpeed)
	within(at.field("propagation"), t.Propagation, 0, maxDelay)
	within(at.field("processing"), t.Processing, 0, maxDelay)
	within(at.field("sync_error"), t.SyncError, 0, maxDelay)
}

func (o *Overrides) validate(at *place) {
	within(at.field("max_entries"), o.MaxEntries, 1, maxCount)
	within(at.field("max_cycle"), o.MaxCycle, Nanosecond, maxTime)
	within(at.field("min_interval"), o.MinInterval, 0, maxDelay)
	within(at.field("max_interval"), o.MaxInterval, Nanosecond, maxTime)
	within(at.field("tick"), o.Tick, Nanosecond, maxDelay)
}

func (c *Classes) validate(at *place) {
	if c == nil {
		return
	}
	usedBy := map[Priority]string{}
	for _, use := range []struct {
		key     string
		classes []Priority
	}{{"control", c.Control}, {"event", c.Event}, {"scheduled", c.Scheduled}, {"cbs", c.CBS}, {"best_effort", c.BestEffort}} {
		for i, class := range use.classes {
			here := at.field(use.key).item(i)
			if within(here, &class, 0, Queues-1) && usedBy[class] != "" {
				here.fail("class %d is already given to %s", class, usedBy[class])
			}
			usedBy[class] = use.key
		}
	}
}

func allOf[S ~string](at *place, words, known []S) {
	for i, word := range words {
		oneOf(at.item(i), word, known)
	}
}

func validateProfileName(at *place, name string, profiles map[string]bool) {
	if name != "" && !profiles[name] && !at.problems.Full() {
		at.fail("there is no profile %q: use %s", name, JoinOr(slices.Sorted(maps.Keys(profiles))))
	}
}

func (n *Network) validateProfiles(list *place) map[string]bool {
	known := map[string]bool{}
	for _, p := range BuiltinProfiles() {
		known[p.Name] = true
	}
	for i, p := range n.Profiles {
		at := list.item(i)
		if at.field("name").name(p.Name, "") && known[p.Name] {
			at.field("name").fail("there is already a profile %q: give this one a new name, and let it extend the other", p.Name)
		}
		validateProfileName(at.field("extends"), p.Extends, known)
		known[p.Name] = true
		p.validate(at)
		oneOf(at.field("dialect"), p.Dialect, dialects)
		oneOf(at.field("look_ahead"), p.LookAhead, lookAheads)
		within(at.field("slow_tick"), p.SlowTick, Nanosecond, maxDelay)
		within(at.field("max_interval_ticks"), p.MaxIntervalTicks, 1, maxCount)
		within(at.field("shared_entries"), p.SharedEntries, 2, maxCount)
		within(at.field("max_forwarding_entries"), p.MaxForwardingEntries, 0, maxCount)
		within(at.field("max_stream_filters"), p.MaxStreamFilters, 0, maxCount)
		within(at.field("max_stream_gates"), p.MaxStreamGates, 0, maxCount)
		within(at.field("max_flow_meters"), p.MaxFlowMeters, 0, maxCount)
		within(at.field("window_margin"), p.WindowMargin, 0, maxDelay)
		allOf(at.field("features"), p.Features, features)
		allOf(at.field("habits"), p.Habits, habits)
	}
	return known
}

func (n *Network) validateSwitches(list *place, nodes nodeSet, profiles map[string]bool) {
	addresses := map[string]string{}
	for i, s := range n.Switches {
		at := list.item(i)
		nodes.add(at.field("name"), s.Name, true)
		if s.Address != "" {
			if !validAddress(s.Address) {
				at.field("address").fail("%q is not a host or host:port, such as 192.0.2.1:830", s.Address)
			} else if other, ok := addresses[s.Address]; ok && !strings.HasSuffix(s.Address, ":0") {
				at.field("address").fail("%s is already the address of %s", s.Address, other)
			}
			addresses[s.Address] = s.Name
		}
		if s.HostKey != "" && !validFingerprint(s.HostKey) {
			at.field("host_key").fail("is not a fingerprint as \"ssh-keygen -l\" prints it: SHA256: and 43 characters")
		}
		validateProfileName(at.field("profile"), s.Profile, profiles)
		oneOf(at.field("dialect"), s.Dialect, dialects)
		s.Timing.validate(at)
		s.Overrides.validate(at)
		allOf(at.field("features"), s.Features, features)
		for _, port := range slices.Sorted(maps.Keys(s.Reported)) {
			new(s.Reported[port]).validate(at.field("reported").field(cmp.Or(port, `""`)))
		}
		within(at.field("cut_through"), s.CutThrough, 1, maxBytes)
		ports := map[int]string{}
		for _, port := range slices.Sorted(maps.Keys(s.PortNumbers)) {
			here, number := at.field("port_numbers").field(cmp.Or(port, `""`)), s.PortNumbers[port]
			if within(here, &number, 1, maxPortNumber) && ports[number] != "" {
				here.fail("%d is already the number of %s", number, ports[number])
			}
			ports[number] = port
		}
	}
}

func validAddress(address string) bool {
	if _, err := netip.ParseAddr(address); err == nil {
		return true
	}
	if _, err := netip.ParseAddrPort(address); err == nil {
		return true
	}
	host, port, hasPort := strings.Cut(address, ":")
	_, err := strconv.ParseUint(port, 10, 16)
	const hostCharacters = "abcdefghijklmnopqrstuvwxyz0123456789.-_"
	return host != "" && strings.Trim(strings.ToLower(host), hostCharacters) == "" && (!hasPort || err == nil)
}

func validFingerprint(text string) bool {
	digest, ok := strings.CutPrefix(text, "SHA256:")
	sum, err := base64.RawStdEncoding.DecodeString(digest)
	return ok && err == nil && len(sum) == 32
}

// validateLegacySystems returns the clocks that a station may have.
func (n *Network) validateLegacySystems(list *place) []Clock {
	clocks := []Clock{ClockTSN, ClockFree}
	for i, s := range n.LegacySystems {
		at := list.item(i)
		if at.field("name").name(s.Name, "/") && slices.Contains(clocks, Clock(s.Name)) {
			at.field("name").fail("there is already a clock called %q", s.Name)
		}
		clocks = append(clocks, Clock(s.Name))
		within(at.field("max_drift"), s.MaxDrift, 0, 500_000*PPM)
		within(at.field("margin"), s.Margin, 0, Hour)
		within(at.field("holdover_after"), s.HoldoverAfter, Millisecond, maxTime)
		within(at.field("correction_interval"), s.CorrectionInterval, 0, maxTime)
	}
	return clocks
}

func (n *Network) validateStations(list *place, nodes nodeSet, clocks []Clock) {
	macs, isClock := map[MAC]string{}, map[Clock]bool{}
	for _, clock := range clocks {
		isClock[clock] = true
	}
	for i, s := range n.Stations {
		at := list.item(i)
		nodes.add(at.field("name"), s.Name, false)
		switch other, taken := macs[s.MAC]; {
		case s.MAC.IsGroup():
			at.field("mac").fail("%s is a group address, which no station can have", s.MAC)
		case taken && !s.MAC.IsZero():
			at.field("mac").fail("%s is already the address of %s", s.MAC, other)
		}
		if macs[s.MAC] = s.Name; nodes[s.Name] != nil {
			nodes[s.Name].mac = s.MAC
		}
		allOf(at.field("features"), s.Features, []Feature{FeaturePreemption})
		if !isClock[s.Clock] {
			oneOf(at.field("clock"), s.Clock, clocks)
		}
		within(at.field("sync_error"), s.SyncError, 0, maxDelay)
		s.validate(at)
	}
}

func (n *Network) validateLinks(list *place, nodes nodeSet) {
	cabled := map[Endpoint]Endpoint{}
	for i, l := range n.Links {
		at := list.item(i)
		l.validate(at)
		for side, end := range [2]Endpoint{l.A, l.B} {
			here, far := at.field("ab"[side:side+1]), [2]Endpoint{l.B, l.A}[side]
			node := nodes[end.Node]
			switch other, taken := cabled[end]; {
			case end.Node == "":
				here.missing()
			case node == nil:
				unknown(here, "switch or station", end.Node, nodes)
			case side == 1 && end.Node == far.Node:
				here.fail("the link joins %s to itself", end.Node)
			case end.Port != "" && here.name(end.Port, "") && taken:
				here.fail("%s is already cabled to %s", end, other)
			}
			cabled[end] = far
			if node == nil {
				continue
			}
			if node.ports++; node.ports == maxPortNumber+1 {
				here.fail("%s has more links than the limit of %d on one node", end.Node, maxPortNumber)
			}
			if side == 0 || !l.OneWay {
				node.reaches = append(node.reaches, far.Node)
			}
		}
	}
}

// validateLimits checks what only the resolved limits show. A long interval
// must split into parts that are none too short.
func (t *Topology) validateLimits(root *place, switches int) {
	for _, node := range t.Nodes {
		at := root.field("switches").item(int(node.ID))
		if !node.Switch {
			at = root.field("stations").item(int(node.ID) - switches)
		}
		for _, id := range node.Ports {
			if l := t.Ports[id].Limits; l.MaxInterval < 2*l.MinInterval {
				at.fail("the longest interval of %s (%s) must be at least twice its shortest (%s)", node.Name, l.MaxInterval, l.MinInterval)
				break
			}
		}
	}
}
