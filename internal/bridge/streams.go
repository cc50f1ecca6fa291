package bridge

import (
	"cmp"

	"cncd/internal/model"
)

// writeStreams writes FRER and policing, which share the streams' identities. What
// is cncd's and no longer wanted goes, whichever plan put it there.
func (c *draft) writeStreams() error {
	sw := cmp.Or(c.plan.Switch(c.node.Name), &model.SwitchPlan{})
	policing := sw.Policing
	if why := c.lacks(psfpFeature()); why != "" && policing != nil {
		policing, c.warnings = nil, append(c.warnings, "it polices no stream, because "+why)
	}
	switch {
	case c.Dialect() != model.IEEE2023:
		return nil
	case c.ListsOnly:
		return c.retimeStreamGates(policing)
	}
	c.streams = newStreamTables(c.tree, sw.Replication, cmp.Or(policing, &model.Policing{}).Filters)
	if err := c.writeReplication(sw); err != nil {
		return err
	}
	if err := c.writePolicing(sw, policing); err != nil {
		return err
	}
	c.writeIdentities()
	return nil
}
