package export

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"cncd/internal/model"
)

// taprio writes, for each talker, a shell script with the tc commands that give
// its ports their gate lists and express priorities.
func taprio(in input) (Set, error) {
	files := Set{}
	for _, station := range in.network.Stations {
		lists, express := in.plan.Lists(station.Name), map[string]model.Gates{}
		for _, s := range in.plan.ShapingOf(station.Name) {
			if s.Express == 0 {
				continue
			}
			express[s.Port] = s.Express
			if !slices.ContainsFunc(lists, func(l model.GateList) bool { return l.Port == s.Port }) {
				peer := in.topology.Nodes[in.topology.Port(s.Node, s.Port).Peer].Name
				lists = append(slices.Clip(lists), model.GateList{Node: s.Node, Port: s.Port, To: peer})
			}
		}
		if len(lists) == 0 {
			continue
		}
		var script bytes.Buffer
		// Names hold no control characters, so they cannot end a comment.
		fmt.Fprintf(&script, taprioHeader, station.Name)
		for i, list := range lists {
			if err := taprioPort(&script, in, list, express[list.Port], i+1); err != nil {
				return nil, err
			}
		}
		files[station.Name+".sh"] = script.Bytes()
	}
	return files, nil
}

const taprioHeader = `#!/bin/sh
# The gate lists of the talker %s. Give the name of each port's interface as an
# argument, in the order below. An interface needs eight transmit queues.
# TAPRIO_MODE='flags 0x2' runs the lists in hardware, which the plan's timing
# assumes; without it they run in software, on CLOCK_TAI.
set -eu

# Some versions of tc cut a list of more than about 30 entries short, and go on.
read_back() {
  [ "$(tc qdisc show dev "$dev" | grep -c gatemask)" -eq "$1" ] && return
  tc qdisc del dev "$dev" root
  echo "$dev did not take all $1 entries: update iproute2, or give this station a max_entries" >&2
  exit 1
}
`

const queueMap = `  num_tc 8 map 0 1 2 3 4 5 6 7 0 0 0 0 0 0 0 0 \
  queues 1@0 1@1 1@2 1@3 1@4 1@5 1@6 1@7 \
`

const preemptionOn = `# The plan counts on frame preemption here. That runs only in hardware, and needs
# Linux and iproute2 6.4 or later.
ethtool --set-mm "$dev" pmac-enabled on tx-enabled on verify-enabled on tx-min-frag-size 60
`

// fp marks each traffic class as express or preemptible, the lowest first.
func fp(express model.Gates) string {
	words := "fp"
	for class := range model.Priority(model.Queues) {
		if express.Open(class) {
			words += " E"
		} else {
			words += " P"
		}
	}
	return words
}

// taprioPort sets one port up. One whose list has no entries only preempts.
func taprioPort(script *bytes.Buffer, in input, list model.GateList, express model.Gates, argument int) error {
	const shortestFrame = 60 // as taprio counts it
	least := in.topology.Port(list.Node, list.Port).Speed.Time(shortestFrame)
	fmt.Fprintf(script, "\n# The port to %s. Send each stream with its priority as SO_PRIORITY and as PCP:\n", list.To)
	for _, s := range in.plan.Streams {
		if !s.Guaranteed() || s.Hops[0].From != list.Node || s.Hops[0].Port != list.Port {
			continue
		}
		fmt.Fprintf(script, "#   %s: priority %d, VLAN %d, to %s", s.Name, s.Priority, s.VLAN, s.Destination)
		if s.Hops[0].Window > 0 {
			fmt.Fprintf(script, ", at %s in every %s", s.Offset, s.Period)
		}
		script.WriteString("\n")
	}
	device := fmt.Sprintf("${%d:?give the interface of port %[1]d}", argument)
	if list.Port != "" {
		fmt.Fprintf(script, "port=%s\n", shellWord(list.Port))
		device = fmt.Sprintf("${%d:-$port}", argument)
	}
	// A running taprio refuses a new priority map or mode, so it goes first.
	fmt.Fprintf(script, `dev="%s"
tc qdisc del dev "$dev" root 2>/dev/null || true
`, device)
	const replace = `tc qdisc replace dev "$dev" parent root handle 100`
	mode := "${TAPRIO_MODE:-clockid CLOCK_TAI}"
	if express != 0 {
		script.WriteString(preemptionOn)
		mode = fp(express) + " flags 0x2"
	}
	if len(list.Entries) == 0 {
		fmt.Fprintf(script, "%s mqprio \\\n%s  %s hw 1\n", replace, queueMap, fp(express))
		return nil
	}
	fmt.Fprintf(script, "%s taprio \\\n%s  base-time %d cycle-time %d \\\n", replace, queueMap, list.Phase, list.Cycle)
	for _, e := range list.Entries {
		if e.Interval < least {
			return fmt.Errorf("the list of %s has an entry of %s, and taprio takes none under %s; give that station a min_interval",
				list.Endpoint(), e.Interval, least)
		}
		fmt.Fprintf(script, "  sched-entry S %02x %d \\\n", e.Gates, e.Interval)
	}
	fmt.Fprintf(script, "  %s\nread_back %d\n", mode, len(list.Entries))
	return nil
}

// shellWord quotes a text so that a shell takes it as it is.
func shellWord(text string) string { return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'" }
