package web_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"cncd/api"
	"cncd/internal/netfile/xlsx"
	"cncd/internal/store"
	"cncd/internal/testenv/browser"
)

const markup = `<img src=x onerror=alert(1)>`

// A visit is one step of a user's way through the console.
type visit struct {
	browser.Page
	t *testing.T
	d *daemon
}

// TestConsole has one browser and one daemon, and each step goes on from the last.
func TestConsole(t *testing.T) {
	d := startDaemon(t)
	page := browser.Start(t)
	for _, step := range []struct {
		name string
		run  func(visit)
	}{
		{"sign in", visit.signIn}, {"empty daemon", visit.empty}, {"topology", visit.topology}, {"timeline", visit.timeline},
		{"mouse", visit.mouse}, {"reconnect", visit.reconnect}, {"streams", visit.streams},
		{"keyboard", visit.keyboard}, {"looking changes nothing", visit.look}, {"host keys", visit.hostKeys},
		{"deploy", visit.deploy}, {"add", visit.add},
		{"names are text", visit.names}, {"upload and download", visit.tables}, {"roll back", visit.rollBack},
		{"history", visit.history}, {"legacy systems", visit.legacy}, {"check now", visit.check}, {"live", visit.live},
		{"page and remove", visit.pageAndRemove}, {"click during an update", visit.clickDuringUpdate},
		{"other domains", visit.domains}, {"narrow", visit.narrow},
		{"sign out", visit.signOut}, {"roles", visit.roles},
	} {
		if !t.Run(step.name, func(t *testing.T) { step.run(visit{page.For(t), t, d}) }) {
			return
		}
	}
	if faults := page.Faults(); len(faults) > 0 || d.leaks.Load() > 0 {
		t.Errorf("the token was in %d addresses, and the page had the faults %q", d.leaks.Load(), faults)
	}
}

func (v visit) goTo(title string) {
	v.t.Helper()
	v.Click("nav a", title)
	v.See("h1", title)
}

func (v visit) count(selector string, want int) {
	v.t.Helper()
	v.Until(fmt.Sprintf("document.querySelectorAll(%q).length === %d", selector, want))
}

func (v visit) confirm(label string) {
	v.t.Helper()
	v.Click("dialog .primary", label)
	v.count("dialog", 0)
}

func (v visit) signIn() {
	v.Open(v.d.url)
	v.Type("#token", "no"+kb.Enter)
	v.See("[role=alert]", "the token is not valid")
	v.Keys(token + kb.Enter)
	v.See("#caller", "admin (admin)")
	v.Until(`sessionStorage.length === 1 && localStorage.length === 0 && document.cookie === ""`)
}

func (v visit) topology() {
	v.See(`[data-node=sw1]`, "untouched")
	v.count("[data-route]", 0)
	v.Type("#route", "servo"+kb.Enter)
	v.count("[data-route=link]", 1)
	v.See("[data-node=sw2]", "listener")
	v.See("dl", "200\u00a0µs")
	v.Click("[data-node=sw2] > text", "sw2")
	v.See("dialog", "127.0.0.1:")
	v.Click("dialog a", "Show its gates")
}

func (v visit) timeline() {
	v.See("#gates-picture", "eth1 → drive")
	v.count("#stream-picture [data-hop]", 3)
	v.See("#gates-range", "to 1\u00a0ms")
	v.Click("[aria-label='Zoom in']", "")
	v.See("#gates-range", "to 500\u00a0µs")
	v.Type("#stream-of", "nobody"+kb.Enter)
	v.See("[role=alert]", `has no stream "nobody"`)
}

func (v visit) streams() {
	v.goTo("Streams")
	servo := call[api.StreamStatus](v.t, v.d, "GET", "/streams/servo", "")
	v.See("tr", fmt.Sprintf("%g\u00a0µs200\u00a0µsscheduled%s", float64(*servo.LatencyNs)/1000, *servo.Why))
	v.Type("#search", "HAST")
	v.count("tbody tr", 1)
	v.See("tr", "over the 1us deadline")
}

func (v visit) keyboard() {
	v.Keys(kb.Tab + kb.Tab + kb.Enter) // from the search, past the filter, to the first stream
	v.See("dialog", "Would fit with")
	v.Keys(kb.Escape)
	v.count("dialog", 0)
	v.See(":focus", "hasty")
	v.Until(`(document.querySelector("nav a").focus(), true)`)
	v.Keys(kb.Tab + kb.Enter)
	v.See("#gates-range", "to 1\u00a0ms")
	v.Keys(strings.Repeat(kb.Tab, 6))
	v.See("#gates-picture:focus", "Gates of sw1")
	v.Keys("++")
	v.See("#gates-range", "0\u00a0ns to 250\u00a0µs")
	v.Keys(kb.ArrowRight)
	v.Until(`document.querySelector("#gates-picture [data-from]").dataset.from > 0`)
	v.Keys("0")
	v.See("#gates-range", "0\u00a0ns to 1\u00a0ms")
}

func (v visit) look() {
	v.goTo("Legacy systems")
	v.See("svg", "No drift report")
	v.goTo("Deployments")
	v.See("#pending", "2 added")
	v.Click("button", "Deploy…")
	v.Click("dialog button", "Cancel")
	v.count("dialog", 0)
	if plans := call[api.PlanList](v.t, v.d, "GET", "/plans", "").Plans; len(plans) > 0 || v.d.writes.Load() > 0 {
		v.t.Errorf("looking made %d writes and the plans %v", v.d.writes.Load(), plans)
	}
}

func (v visit) deployed(id int) {
	v.t.Helper()
	v.See("#progress header", fmt.Sprintf("Deployment %d✓ active", id))
	v.See("#progress tr", "sw2✓ running")
}

func (v visit) deploy() {
	v.d.fleet.Switch("sw1").SetSynchronised(false)
	v.Click("button", "Deploy…")
	v.See("dialog button:focus", "Cancel")
	v.confirm("Deploy")
	v.See("#progress header", "Deployment 2✕ failed")
	v.See("#progress tr", "gPTP")
	v.count("[role=alert]", 0)
	v.Click("button", "Deploy…")
	v.Click("dialog label", "Force")
	v.d.stalled.Store(true)
	v.confirm("Deploy")
	v.Until(`document.querySelector("progress")?.clientWidth && document.querySelector("#progress p").textContent.endsWith("2 pending")`)
	v.d.stalled.Store(false)
	v.deployed(3)
	v.See("button:focus", "Deploy…")
	v.See("#history tr", "forced")
	v.d.fleet.Switch("sw1").SetSynchronised(true)
	v.See("#pending", "No changes")
	v.Click("button", "Roll back…")
	v.See("[role=alert]", "plan") // there is none to go back to
}

func (v visit) add() {
	v.goTo("Streams")
	v.Click("button", "Add a stream")
	v.See("dialog [name=name]:focus", "")
	v.Keys(strings.Join([]string{markup, "drive", "plc", "64", "soon", "1ms"}, kb.Tab) + kb.Enter)
	v.See("dialog [role=alert]", "period")
	v.See("[name=period][aria-invalid]:focus", "")
	v.Type("[name=period]", "2ms"+kb.Enter)
	v.See("[role=status]", markup+" is admitted")
}

func (v visit) names() {
	plain := func(selector string) {
		v.t.Helper()
		v.See(selector, markup)
		v.count("main img, dialog img, [onerror]", 0)
	}
	v.Click("td button", markup)
	plain("dialog h2")
	v.Click("dialog a", "Route")
	plain("h2")
	v.count("[data-route=link]", 1)
	v.Click("a", "Show its hops")
	plain("svg text")
	v.goTo("Deployments")
	plain("#pending li")
}

func (v visit) tables() {
	dir := v.t.TempDir()
	upload := func(file string) {
		browser.Run(v.Page, chromedp.SetUploadFiles(chromedp.CSS("#upload"), []string{filepath.Join(dir, file)}))
	}
	write := func(file, talker string) {
		table := "name,talker,listeners,period,payload,deadline\nio," + talker + ",drive,2ms,64,1ms\n"
		if err := os.WriteFile(filepath.Join(dir, file), []byte(table), 0o600); err != nil {
			v.t.Fatal(err)
		}
	}
	v.goTo("Streams")
	write("bad.csv", "pcl")
	upload("bad.csv")
	v.See("[role=alert]", "pcl")
	write("good.csv", "plc")
	upload("good.csv")
	v.See("[role=status]", "io is admitted")
	book := must(xlsx.Write("Streams", [][]xlsx.Cell{
		{{Text: "Name"}, {Text: "Talker"}, {Text: "Listeners"}, {Text: "Payload"}},
		{{Text: "logs"}, {Text: "drive"}, {Text: "plc"}, {Kind: xlsx.Number, Text: "1500"}},
	}))
	if err := os.WriteFile(filepath.Join(dir, "book.xlsx"), book, 0o600); err != nil {
		v.t.Fatal(err)
	}
	upload("book.xlsx")
	v.See("[role=status]", "logs is admitted")
	v.count("tbody tr", 6)

	v.Download(dir)
	for format, start := range map[string]string{"csv": "servo", "xlsx": "xl/workbook.xml"} {
		v.Click("button", "Download "+strings.ToUpper(format))
		if text := v.Downloaded(filepath.Join(dir, "plant-streams."+format)); !strings.Contains(text, start) || strings.HasPrefix(text, "{") {
			v.t.Errorf("the %s file is %.200q", format, text)
		}
	}
}

func (v visit) rollBack() {
	v.goTo("Deployments")
	v.See("#pending", "3 added")
	v.See("#progress tr", "sw2")
	v.Click("summary", "Added streams")
	v.count("#pending details:first-of-type[open]", 0)
	v.Until(`document.styleSheets[0].insertRule("#progress .scroll { max-height: 50px }", document.styleSheets[0].cssRules.length)`)
	v.Until(`(e => (e.scrollTop = 20, e.stale = e.scrollTop))(document.querySelector("#progress .scroll"))`)
	v.Click("button", "Deploy…")
	call[api.Admission](v.t, v.d, "POST", "/streams", "{name: late, talker: plc, listeners: [drive], payload: 64}")
	v.Click("dialog .primary", "Deploy")
	v.See("dialog [role=alert]", "changed since you looked")
	v.Keys(kb.Escape)
	v.See("#pending", "4 added")
	v.count("#pending details:first-of-type[open]", 0) // the update has left it folded, and the switches scrolled
	v.Until(`(e => !e.stale && e.scrollTop === 20)(document.querySelector("#progress .scroll"))`)
	v.Until(`(s => (s.deleteRule(s.cssRules.length - 1), true))(document.styleSheets[0])`)
	v.Click("button", "Deploy…")
	v.d.held.Store(true)
	v.Click("dialog .primary", "Deploy")
	v.Keys(kb.Escape) // too late to take it back
	v.count("dialog[open] button[aria-disabled]", 1)
	v.d.held.Store(false)
	v.count("dialog", 0)
	v.deployed(4)
	v.See("#pending", "No changes")
	v.Click("#history button", "Roll back to this")
	v.See("dialog h2", "Roll plant back to plan 3?")
	v.See("dialog", "4 removed")
	v.confirm("Roll back")
	v.deployed(5)
	v.See("#history tr", "3rollback")
	v.See("#pending", "4 added")
}

func (v visit) legacy() {
	v.goTo("Legacy systems")
	call[api.DriftReceipt](v.t, v.d, "POST", "/drift-reports", `{"legacy_system": "press", "drift_ppm": 41.5, "phase_ns": 1000}`)
	v.See("dl", "+41.50")
	v.See("svg [data-correction]", "corrected to")
}

func (v visit) live() {
	v.goTo("Topology")
	v.See("[data-node=sw1]", "running")
	call[api.Outage](v.t, v.d, "POST", "/failures", `{"part": "sw1-sw2", "reason": "new cable"}`)
	v.See("#failures", "new cable")
	v.See("svg > g > text", "✕ down")
	v.See(".tiles", "1 stream interrupted")
}

func (v visit) signOut() {
	v.Click("button", "Sign out")
	v.See("h1", "Sign in")
	v.Until("sessionStorage.length === 0")
}

func (v visit) roles() {
	signIn := func(role store.Role, subject string) {
		secret := must(v.d.control.CreateToken(v.t.Context(), store.Token{Name: "an-" + string(role), Role: role, Domain: "plant", Subject: subject}))
		v.Type("#token", secret+kb.Enter)
	}
	offers := func(label string, want bool) {
		v.t.Helper()
		v.Until(fmt.Sprintf(`[...document.querySelectorAll("button")].some((b) => b.textContent.startsWith(%q)) === %t`, label, want))
	}
	for _, role := range []store.Role{store.RoleViewer, store.RoleEngineer} {
		signIn(role, "")
		v.See("#caller", fmt.Sprintf("an-%s (%[1]s)", role))
		v.goTo("Topology")
		offers("Check now", false)
		v.goTo("Streams")
		offers("Add a stream", role == store.RoleEngineer)
		offers("Upload", role == store.RoleEngineer)
		v.goTo("Deployments")
		v.See("#history", "deployed now")
		offers("Deploy…", false)
		offers("Roll back", false)
		must(v.d.control.RevokeToken(v.t.Context(), "an-"+string(role), ""))
		v.See("[role=status]", "no longer valid")
	}
	signIn(store.RoleAgent, "press")
	v.See("[role=alert]", "The role agent cannot use the console")
}
