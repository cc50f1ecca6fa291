package bench

import (
	"testing"
	"time"

	"github.com/chromedp/chromedp/kb"

	"cncd/internal/control"
	"cncd/internal/netgen"
	"cncd/internal/settings"
	"cncd/internal/store"
	"cncd/internal/testenv/browser"
)

// BenchmarkConsole times each step in Chromium, up to the frame that shows its
// result, with 250 switches and 10,000 streams.
func BenchmarkConsole(b *testing.B) {
	c, daemon := serveWithin(b, must(store.OpenSQLite(b.Context(), b.TempDir())), (*settings.Settings)(nil).Credential)
	must(c.PutDomain(b.Context(), "plant", netgen.Plant(1, 250, 10_000), false, control.Condition{}))

	page, figures := browser.Start(b), map[string]float64{}
	measure := func(name string, act func(), selector, text string) {
		start := time.Now()
		act()
		page.See(selector, text)
		browser.Eval[bool](page, "new Promise(done => requestAnimationFrame(() => setTimeout(() => done(true))))")
		figures["ms/"+name] = milliseconds(time.Since(start))
	}
	open := func(view string) func() { return func() { page.Click("nav a", view) } }
	for b.Loop() {
		page.Open(daemon.url)
		measure("topology", func() { page.Type("#token", benchSecret+kb.Enter) }, "[data-node]", "c49-sw4")
		measure("map-zoom", func() { page.Click("[aria-label='Zoom in']", "") }, `.map svg:not([viewBox^="0 0"])`, "")
		measure("route", func() { page.Type("#route", "s9"+kb.Enter) }, "[data-route]", "")
		measure("gates", open("Timeline"), "[data-port]", "")
		measure("gates-zoom", func() { page.Click("[aria-label='Zoom in']", "") }, "#gates-range", "to 4")
		measure("streams", open("Streams"), "#position", "10,000")
		measure("search", func() { page.Type("#search", "s9999") }, "td", "s9999")
		measure("pending", open("Deployments"), "#pending", "added")
		page.Click("button", "Sign out")
	}
	report(b, figures)
}
