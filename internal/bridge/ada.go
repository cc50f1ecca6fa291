package bridge

import (
	"fmt"
	"slices"

	"cncd/internal/model"
	"cncd/internal/yang"
)

// adaStreams lies below an interface.
const adaStreams = "ada/stream"

func adaFeature() feature {
	f := feature{name: model.FeatureADA, modules: map[model.Dialect]module{}, ports: adaPorts, write: (*draft).writeADA, read: readADA}
	for _, d := range dialects {
		f.modules[d.name] = module{name: "cncd-ada"}
	}
	return f
}

func adaEntries(plan *model.Plan, node string) []model.ADAEntry {
	if sw := plan.Switch(node); sw != nil {
		return sw.ADA
	}
	return nil
}

func adaPorts(plan *model.Plan, node string) (ports []string) {
	for _, e := range adaEntries(plan, node) {
		ports = append(ports, e.Port)
	}
	return ports
}

// writeADA owns the entries of the previous plans, and all in cncd's own VLANs.
func (c *draft) writeADA() {
	for _, old := range c.switchPlans(c.previous) {
		for _, e := range old.ADA {
			c.tree.Lookup(interfaces, e.Port).Lookup(adaStreams, vid(e.VLAN), e.Destination.IEEE()).Delete()
		}
	}
	all := slices.Concat(components(c.config), components(c.tree))
	for _, port := range c.tree.List(interfaces) {
		for _, entry := range port.List(adaStreams) {
			if slices.ContainsFunc(all, func(component *yang.Node) bool {
				return component.Lookup(vlans, entry.Text("vlan")).Text("name") == ownVLANName
			}) {
				entry.Delete()
			}
		}
	}
	for _, e := range adaEntries(c.plan, c.node.Name) {
		entry := c.tree.Lookup(interfaces, e.Port).Entry(adaStreams, vid(e.VLAN), e.Destination.IEEE())
		entry.SetInt("scheduling-period", int64(e.Period)).SetInt("offset", int64(e.Offset)).SetBool("wait", e.Wait)
		if entry.Get("hold").Delete(); e.Hold {
			entry.SetInt("hold/max-hold", int64(e.MaxHold))
		}
	}
}

func readADA(_ *dialect, tree *yang.Node, into map[Setting]string) {
	for _, port := range tree.List(interfaces) {
		for _, entry := range port.List(adaStreams) {
			time := func(leaf string) model.Duration { return model.Duration(number(entry, leaf)) }
			words := fmt.Sprintf("a window at %v in every %v", time("offset"), time("scheduling-period"))
			if entry.Text("wait") == "true" {
				words += ", wait"
			}
			if entry.Get("hold") != nil {
				words += fmt.Sprintf(", hold up to %v", time("hold/max-hold"))
			}
			to, _ := model.ParseMAC(entry.Text("destination")) // zero if it cannot be read
			into[Setting{port.Text("name"), fmt.Sprintf("the ADA entry for %v in VLAN %s", to, entry.Text("vlan"))}] = words
		}
	}
}
