package bridge

import (
	"fmt"
	"slices"

	"cncd/internal/model"
	"cncd/internal/yang"
)

const (
	frerModule = "ieee802-dot1cb-frer"
	generators = "frer/sequence-generation"
	recoveries = "frer/sequence-recovery"
	// These two have one entry for each side of a port, which all streams share.
	taggers = "frer/sequence-identification"
	splits  = "frer/stream-split"

	// Numbers are given and checked on the relay's side of a port. Tags and
	// addresses are read and written on the cable's.
	outFacing = "direction-out-facing"
	cableSide = "true"
	relaySide = "false"
)

func frerFeature() feature {
	return feature{
		name:    model.FeatureFRER,
		modules: map[model.Dialect]module{model.IEEE2023: {name: frerModule, with: identityModule}},
		ports:   replicatingPorts,
	}
}

func replicatingPorts(plan *model.Plan, node string) (ports []string) {
	if sw := plan.Switch(node); sw != nil {
		for _, r := range sw.Replication {
			for _, end := range slices.Concat(r.Inputs, r.Outputs) {
				ports = append(ports, end.Port)
			}
		}
	}
	return ports
}

// A streamAt is a stream at a port.
type streamAt struct {
	handle handle
	port   string
}

func (c *draft) writeReplication(sw *model.SwitchPlan) error {
	c.releasePorts()
	readdressed, sharing := c.identifyCopies(sw)
	priorities := map[streamAddress]*model.Priority{}
	for i := 0; len(readdressed) > 0 && i < len(c.plan.Streams); i++ {
		if s := &c.plan.Streams[i]; s.Admitted {
			priorities[streamAddress{s.VLAN, s.Destination}] = &s.Priority
		}
	}
	var numbering []handle
	var recovering []streamAt
	outputs := map[streamAt]model.MemberEnd{}
	for _, r := range sw.Replication {
		if len(r.Inputs) == 0 {
			return fmt.Errorf("the plan replicates %v, but gives it no way in: plan again", streamAddress{r.VLAN, r.Destination})
		}
		h := c.streams.handles[streamAddress{r.VLAN, r.Inputs[0].Destination}]
		if r.Generate {
			numbering = append(numbering, h)
		}
		for _, in := range r.Inputs {
			if err := c.tag(h, in, false); err != nil {
				return err
			}
		}
		for _, out := range r.Outputs {
			at, leaving := streamAt{h, out.Port}, h
			if out.HistoryLength > 0 {
				recovering, outputs[at] = append(recovering, at), out
			}
			if readdressed[at] {
				// A port's one split entry would copy each of its streams into all the
				// others. So streams that share a port get their address with no split.
				if sharing[out.Port] == 1 && c.tree.Lookup(splits, out.Port, cableSide) == nil {
					leaving = h.member()
					c.tree.Entry(splits, out.Port, cableSide).Set("input-id", h.String()).Set("output-id", leaving.String())
				}
				c.streams.want(identity{streamAddress{r.VLAN, out.Destination}, out.Port}, leaving).priority = priorities[streamAddress{r.VLAN, r.Destination}]
			}
			if err := c.tag(leaving, out, true); err != nil {
				return err
			}
		}
	}
	for h, entry := range claim(numbered{c.tree, generators}, numbering, 0, func(entry *yang.Node) (handle, bool) {
		return handleAt(entry, "stream"), handleAt(entry, "stream").own()
	}) {
		blank(entry).Set("stream", h.String()).Set(outFacing, relaySide)
	}
	for at, entry := range claim(numbered{c.tree, recoveries}, recovering, 0, func(entry *yang.Node) (streamAt, bool) {
		return streamAt{handleAt(entry, "stream"), entry.Text("port")}, handleAt(entry, "stream").own()
	}) {
		timeout := max(1, (outputs[at].ResetTimeout+model.Millisecond-1)/model.Millisecond)
		blank(entry).Set("stream", at.handle.String()).Set("port", at.port).Set(outFacing, relaySide).
			SetInt("history-length", int64(max(2, outputs[at].HistoryLength))).SetInt("reset-timeout", int64(timeout)).
			SetBool("take-no-sequence", false).SetBool("individual-recovery", false).SetBool("latent-error-detection", false).
			Make("algorithm/vector")
	}
	return nil
}

// identifyCopies asks for each copy to be recognised where it comes in and where it
// is forwarded to. It returns the outputs that are reached by frames with another
// address than their own, and how many of those each port has.
func (c *draft) identifyCopies(sw *model.SwitchPlan) (readdressed map[streamAt]bool, sharing map[string]int) {
	readdressed, sharing = map[streamAt]bool{}, map[string]int{}
	exits := map[streamAddress][]string{}
	for _, e := range sw.Forwarding {
		exits[streamAddress{e.VLAN, e.Destination}] = e.Ports
	}
	for _, r := range sw.Replication {
		for _, in := range r.Inputs {
			a := streamAddress{r.VLAN, in.Destination}
			h := c.streams.admit(a, in.Port)
			for _, out := range r.Outputs {
				// An interim plan forwards a new stream nowhere, and prepares all its outputs.
				if len(exits[a]) > 0 && !slices.Contains(exits[a], out.Port) {
					continue
				}
				w := c.streams.want(identity{streamAddress: a}, h)
				w.passes = append(w.passes, out.Port)
				if at := (streamAt{h, out.Port}); out.Destination != in.Destination && !readdressed[at] {
					readdressed[at] = true
					sharing[out.Port]++
				}
			}
		}
	}
	return readdressed, sharing
}

// releasePorts takes cncd's streams out of the entries that ports have.
func (c *draft) releasePorts() {
	for _, entry := range slices.Concat(c.tree.List(taggers), c.tree.List(splits)) {
		for child := range entry.Children() {
			if child.Def().Kind == yang.LeafList && handleAt(child, "").own() {
				child.Delete()
			}
		}
		if entry.Get("stream") == nil && (entry.Get("input-id") == nil || entry.Get("output-id") == nil) {
			entry.Delete()
		}
	}
}

// tag has a port read the R-TAG of a copy that has one, or write it too.
func (c *draft) tag(h handle, end model.MemberEnd, write bool) error {
	if !end.Tagged {
		return nil
	}
	entry := c.tree.Lookup(taggers, end.Port, cableSide)
	if entry == nil {
		entry = c.tree.Entry(taggers, end.Port, cableSide).SetBool("active", write)
		entry.Make("encapsulation/r-tag")
	}
	if entry.Get("encapsulation/r-tag") == nil {
		return fmt.Errorf("port %s has sequence numbers for streams that are not cncd's, and not in an R-TAG: a port has one encoding", end.Port)
	}
	if write && entry.Text("active") != "true" {
		// Others' streams come first in the entry, since cncd's were taken out.
		if !handleAt(entry, "stream").own() {
			return fmt.Errorf("port %s only reads the R-TAGs of streams that are not cncd's, and would have to write them too: make its sequence-identification active", end.Port)
		}
		entry.SetBool("active", true)
	}
	entry.Set("stream", h.String())
	return nil
}

func readReplication(tree *yang.Node, s streamWords) {
	// each says the same of all streams in an entry, and marks the side that cncd does not use.
	each := func(entry *yang.Node, list, side, words string) {
		if entry.Text(outFacing) != side {
			words += " on the wrong side of the port"
		}
		for _, stream := range entry.List(list) {
			if h := handleAt(stream, ""); h == h.stream() {
				s.add(h, "%s", words)
			} else {
				s.add(h, "%s once split", words)
			}
		}
	}
	shared := func(entry *yang.Node, list string) string {
		if n := len(entry.List(list)); n > 1 {
			return fmt.Sprintf(", as one of %d streams", n)
		}
		return ""
	}
	for _, entry := range tree.List(generators) {
		each(entry, "stream", relaySide, "numbered"+shared(entry, "stream"))
	}
	for _, entry := range tree.List(recoveries) {
		words := fmt.Sprintf("recovered at %s with a history of %d for %v", model.JoinAnd(values(entry, "port")),
			max(2, number(entry, "history-length")), model.Duration(number(entry, "reset-timeout"))*model.Millisecond)
		if entry.Get("algorithm/match") != nil {
			words += ", by the match algorithm"
		}
		for _, leaf := range []string{"take-no-sequence", "individual-recovery", "latent-error-detection"} {
			if entry.Text(leaf) == "true" {
				words += ", " + leaf
			}
		}
		each(entry, "stream", relaySide, words+shared(entry, "stream"))
	}
	for _, entry := range tree.List(taggers) {
		words := "R-TAG"
		if entry.Get("encapsulation/r-tag") == nil {
			words = "another tag"
		}
		if entry.Text("active") != "true" {
			words += " read"
		}
		each(entry, "stream", cableSide, words+" at "+entry.Text("port"))
	}
	for _, entry := range tree.List(splits) {
		words := "split at " + entry.Text("port")
		if out := entry.List("output-id"); len(out) != 1 || handleAt(out[0], "") != handleAt(entry, "input-id").member() {
			words += " into handles " + model.JoinAnd(values(entry, "output-id"))
		}
		each(entry, "input-id", cableSide, words+shared(entry, "input-id"))
	}
}
