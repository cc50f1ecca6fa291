package rollout

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"cncd/internal/bridge"
	"cncd/internal/model"
	"cncd/internal/netconf"
	"cncd/internal/testenv/netconfd"
)

const foreignVLAN = `<bridges xmlns="urn:ieee:std:802.1Q:yang:ieee802-dot1q-bridge"><bridge><name>br0</name><component><name>c0</name>
<filtering-database><vlan-registration-entry><database-id>1</database-id><vids>7</vids><port-map><port-ref>1</port-ref>
<static-vlan-registration-entries><vlan-transmitted>untagged</vlan-transmitted></static-vlan-registration-entries>
</port-map></vlan-registration-entry></filtering-database></component></bridge></bridges>`

// netconfdFleet runs each of a network's switches as a netconfd.
func netconfdFleet(t *testing.T, n *model.Network, specs ...netconfd.Spec) *plant {
	servers := netconfd.Start(t, specs...)
	for i, s := range servers {
		n.Switches[i].Address, n.Switches[i].HostKey = s.Address, s.HostKey
	}
	return newPlant(t, n, func(string) (netconf.Credential, error) { return servers[0].Credential, nil })
}

func TestAbandonedEditIsNeverCommitted(t *testing.T) {
	t.Parallel()
	p := netconfdFleet(t, line(1), netconfd.Spec{Interfaces: ports})
	s, ctx := newSession(p.dial(p.network.Switches[0]), false), t.Context()
	abandoned, wanted := []byte(foreignVLAN), []byte(strings.Replace(foreignVLAN, "<vids>7<", "<vids>8<", 1))
	check(t, s.lock(ctx))
	check(t, s.stage(ctx, abandoned))
	check(t, s.stage(ctx, wanted))
	check(t, s.commit(ctx, wanted))
	vlans := slices.Collect(maps.Keys(p.read(p.network.Switches[0]).Config().VLANs))
	if len(vlans) != 1 || vlans[0].VLANs != "8" {
		t.Errorf("running has %v, want only VLAN 8", vlans)
	}
}

func TestNetconfd(t *testing.T) {
	t.Parallel()
	const configured = model.SwitchConfigured
	n := line(3)
	p := netconfdFleet(t, n, netconfd.Spec{Interfaces: ports}, netconfd.Spec{Interfaces: ports, NoBridge: true}, netconfd.Spec{Interfaces: ports, MaxEntries: 4})
	allHold := func(plan *model.Plan) {
		t.Helper()
		for i, foreign := range []int{1, 0, 0} {
			p.holds(n.Switches[i], plan, foreign)
		}
	}
	direct := n.Switches[2]
	operator := p.dial(n.Switches[0])
	check(t, operator.EditConfig(t.Context(), netconf.Candidate, []byte(foreignVLAN)))
	none, small, large := planOf(n, 0), planOf(n, 1), planOf(n, 2)

	t.Log("Someone's uncommitted edit stops the deployment, and survives it.")
	p.deploy(large, nil, model.DeploymentFailed, failed, untouched, untouched)
	check(t, operator.Commit(t.Context()))

	t.Log("So does someone's lock.")
	check(t, operator.Lock(t.Context(), netconf.Candidate))
	if outcome := p.deploy(large, nil, model.DeploymentFailed, failed, untouched, untouched); !strings.Contains(outcome.Message, "lock-denied") {
		t.Error(outcome.Message)
	}
	check(t, operator.Unlock(t.Context(), netconf.Candidate))
	allHold(none)

	t.Log("A failed commit takes the first plan off the others, with the bridge made for it.")
	n.Switches[2] = relay(p, n.Switches[2], refuse("<commit"))
	p.deploy(large, nil, model.DeploymentRolledBack, restored, restored, failed)
	allHold(none)
	data, err := p.dial(n.Switches[1]).GetConfig(t.Context(), netconf.Running, []byte(bridge.ConfigFilter))
	if err != nil || strings.Contains(string(data), "sw2") {
		t.Fatalf("%v\n%s", err, data)
	}

	p.deploy(large, nil, model.DeploymentActive, configured, configured, configured)
	allHold(large)

	t.Log("A list that is too long for one switch changes none.")
	p.deploy(planOf(n, 3), large, model.DeploymentFailed, untouched, untouched, failed)
	allHold(large)

	t.Log("A failed commit brings the earlier plan back.")
	n.Switches[2] = relay(p, direct, refuse("<commit"))
	p.deploy(small, large, model.DeploymentRolledBack, restored, restored, failed)
	allHold(large)

	t.Log("Smaller plans leave nothing behind.")
	p.deploy(small, large, model.DeploymentActive, configured, configured, configured)
	allHold(small)
	p.deploy(none, small, model.DeploymentActive, configured, configured, configured)
	allHold(none)
}
