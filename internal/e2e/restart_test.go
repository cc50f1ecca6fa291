package e2e

import (
	"strings"
	"sync/atomic"
	"testing"

	"cncd/api"
	"cncd/internal/emulator"
	"cncd/internal/model"
	"cncd/internal/netconf"
)

func TestASwitchThatRestartsBeforeItsSaveIsReportedAndRepaired(t *testing.T) {
	t.Parallel()
	u := newUser(t, withToken)
	var victim atomic.Pointer[emulator.Switch]
	fleet, switches := u.emulateText(line([3]string{}), func(name, rpc string) emulator.Fault {
		if name == "sw2" && rpc == "copy-config" {
			if sw := victim.Swap(nil); sw != nil {
				sw.Reboot()
				return emulator.Drop
			}
		}
		return emulator.None
	})
	victim.Store(fleet.Switch("sw2"))
	d := u.serve("--config", "settings.yaml", "--data", "state")
	call[api.Admission](d, 201, "PUT", "", line(pinned(switches), outputs)+"policy: {reconcile: off, check_interval: 200ms}\n")
	u.run(1, "deploy", "before it was saved", "plan 1 is not known to run on sw2")
	eventually(t, "sw2 is repaired", func() bool {
		return call[api.SwitchList](d, 200, "GET", "/switches", "").Switches[1].State == api.SwitchStateRunning
	})
	plan := call[model.Plan](d, 200, "GET", "/plans/1", "")
	checkRunning(t, switches, &plan)
	u.run(0, "deploy --dry-run", "No changes.")

	// Someone takes the VLAN away, which only the switch can tell.
	editor := dial(t, switches[0])
	must(t, editor.EditConfig(t.Context(), netconf.Running, []byte(`<bridges xmlns="urn:ieee:std:802.1Q:yang:ieee802-dot1q-bridge"><bridge><name>br0</name>
		<component><name>c0</name><filtering-database xmlns:nc="urn:ietf:params:xml:ns:netconf:base:1.0" nc:operation="remove"/></component></bridge></bridges>`)))
	if text := u.run(0, "deploy --dry-run", "The plans do not differ", "add VLAN"); strings.Contains(text, "No changes") {
		t.Error(text)
	}
	u.run(0, "discover --domain plant "+switches[0].Address, "No address was given for sw2 and sw3")
}
