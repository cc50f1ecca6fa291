package web_test

import (
	"cncd/api"
	"cncd/internal/control"
	"cncd/internal/netfile"
)

// These steps of TestConsole are about what is absent, or goes wrong.

func (v visit) empty() {
	v.See("h1", "No network yet")
	v.Until(`document.title === "cncd"`)
	v.d.store(v.t)
	v.See("#live", "live")
}

func (v visit) reconnect() {
	v.d.away.Store(true)
	v.d.served.CloseClientConnections()
	v.See("#live", "reconnecting")
	v.See("#gates-picture [role=alert]", "does not answer")
	v.d.away.Store(false)
	v.See("#live", "live")
	v.See("#gates-picture", "eth1 → drive")
}

func (v visit) hostKeys() {
	v.d.fleet.Switch("sw2").SetReachable(false)
	v.Click("button", "Deploy…")
	v.confirm("Deploy")
	v.See("#progress header", "Deployment 1✕ failed")
	v.See("#progress tr", "is not pinned")
	v.Until(`(e => e.scrollWidth <= e.clientWidth)(document.querySelector("#progress .scroll"))`)

	v.d.fleet.Switch("sw2").SetReachable(true)
	switches := v.d.fleet.Network().Switches
	v.Click("button", "Accept host keys")
	v.See("dialog", switches[0].HostKey)
	v.count("dialog code", 1)
	v.confirm("Accept")
	v.See("[role=alert] li", "sw2: "+switches[1].HostKey) // pinned, although it was not shown
	v.count("[role=alert] li", 1)
}

func (v visit) check() {
	v.goTo("Topology")
	v.See(".tiles", "Switches") // they move the button down
	v.d.fleet.Switch("sw2").SetReachable(false)
	v.Click("button", "Check now")
	v.See(".notice.warning", "sw2 (unreachable)")
	v.See(".tiles", "1 of 2")
	v.d.fleet.Switch("sw2").SetReachable(true)
	v.Click("button:not([aria-busy])", "Check now")
	v.See(".notice.plain", "Checked at")
	v.See(".tiles", "2 of 2")
}

// history has deployments fail until they fill more than a page.
func (v visit) history() {
	const last = 21
	for _, name := range []string{"sw1", "sw2"} {
		v.d.fleet.Switch(name).SetReachable(false)
		defer v.d.fleet.Switch(name).SetReachable(true)
	}
	for id := int64(0); id < last; {
		id = call[api.Deployment](v.t, v.d, "POST", "/deployments", `{"plan": 3}`).ID
		v.d.ended(v.t, id)
	}
	v.See("#history button", "Deployment 21")
	v.Click("button", "Older")
	v.count("#history tbody tr", 1)
	v.Until(`document.activeElement.textContent === "Older" && document.activeElement.ariaDisabled`)
	v.Click("button", "Newest")
	v.count("#history tbody tr", last-1)
}

func (v visit) domains() {
	other := must(netfile.Parse("other", []byte(plant)))
	must(v.d.control.PutDomain(v.t.Context(), "other", other, false, control.Condition{}))
	v.Until(`(document.querySelector("[aria-label=Domain]").focus(), true)`)
	v.See("[aria-label=Domain] option", "other")
	v.Until(`location.hash = "#/other/deployments"`)
	v.See("#history", "Nothing has been deployed")
	v.See("[aria-label=Domain]:focus", "other")
	if err := v.d.control.DeleteDomain(v.t.Context(), "other", control.Condition{}); err != nil {
		v.t.Fatal(err)
	}
	v.See("h1", "There is no domain other")
	v.Until(`location.hash = "#/typo/deployments"`)
	v.See("h1", "There is no domain typo")
	v.count("main button", 0)
	v.Click("main a", "plant")
	v.See("h1", "Topology")
}
