package e2e

import (
	"fmt"
	"testing"

	"cncd/api"
	"cncd/internal/netconf"
	"cncd/internal/testenv/netconfd"
	"cncd/internal/testenv/postgres"
)

func TestDeployToNetconfd(t *testing.T) {
	t.Parallel()
	spec := netconfd.Spec{Interfaces: []string{"eth1", "eth2", "eth3"}}
	servers := netconfd.Start(t, spec, spec, spec)
	var switches [3]netconf.Config
	for i, s := range servers {
		switches[i] = netconf.Config{Address: s.Address, HostKey: s.HostKey, Credential: s.Credential}
	}
	u := newUser(t, withToken)
	u.write("settings.yaml", fmt.Sprintf("credentials: {lab: {username: %q, key_file: %q}}", servers[0].Credential.Username, servers[0].KeyFile))
	d := u.serve("--config", "settings.yaml", "--database", postgres.Start(t).Database(t))

	call[api.Admission](d, 201, "PUT", "", line(pinned(switches), outputs, setpoint, feedback))
	first, id := d.startDeployment()
	d.awaitActive(id)
	checkRunning(t, switches, first)

	call[api.Admission](d, 200, "PUT", "", line(pinned(switches), outputs))
	second, id := d.startDeployment()
	d.awaitActive(id)
	checkRunning(t, switches, second)

	count := func(node string) [2]int { return [2]int{len(first.Lists(node)), len(second.Lists(node))} }
	if got, want := [3][2]int{count("sw1"), count("sw2"), count("sw3")}, [3][2]int{{2, 1}, {3, 1}, {2, 0}}; got != want {
		t.Errorf("the switches have %v lists in the two plans, want %v", got, want)
	}
}
