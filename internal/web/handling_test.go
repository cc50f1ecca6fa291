package web_test

import (
	"fmt"
	"strings"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"cncd/api"
	"cncd/internal/testenv/browser"
)

// These steps of TestConsole are about the mouse, the keyboard's place and the window's size.

func (v visit) mouse() {
	const axis = `document.querySelector("#gates-picture [data-from]").dataset`
	v.CtrlWheel("#gates-picture", -120)
	v.Until(axis + `.span === "250000"`)
	from := browser.Eval[float64](v.Page, "+"+axis+".from")
	pixel := browser.Eval[float64](v.Page, "(a => a.span / (a.right - a.left))("+axis+")")
	v.Drag("#gates-picture", -200, 0)
	v.Until(fmt.Sprintf("Math.abs(%s.from - %f) < 5", axis, from+200*pixel))
}

func (v visit) pageAndRemove() {
	var table strings.Builder
	table.WriteString("name,talker,listeners,payload\n")
	for i := range 51 {
		fmt.Fprintf(&table, "bulk/%d,ram,die,64\n", i)
	}
	call[api.Admission](v.t, v.d, "POST", "/streams", table.String())
	v.goTo("Streams")
	v.Type("#search", "bulk/")
	v.See("#position", "1–50 of 51")
	v.Keys(kb.Tab + kb.Tab + kb.Enter + kb.Enter) // past the filter
	v.See("#position", "51–51 of 51")
	v.Until(`document.activeElement.textContent === "Next"`)
	v.Keys(kb.Tab + kb.Enter)
	v.Click("dialog button", "Remove…")
	v.See("dialog button:focus", "Cancel")
	v.Keys(kb.Tab + kb.Enter)
	v.See("[role=status]", "bulk/50 is removed")
	v.count("tbody tr", 50)
	v.Until(`document.querySelector("main").contains(document.activeElement)`)
}

func (v visit) clickDuringUpdate() {
	v.ClickSlowly("td button", "bulk/1", func() {
		call[api.Admission](v.t, v.d, "POST", "/streams", "{name: bulk/0, talker: die, listeners: [ram], payload: 64}")
		call[api.Admission](v.t, v.d, "POST", "/streams", "{name: bulk/50, talker: die, listeners: [ram], payload: 64}")
		v.See("#position", "of 51")
	})
	v.See("dialog h2", "bulk/1")
	v.See("td", "die → ram")
	v.Keys(kb.Escape)
	v.count("dialog", 0)
	v.See("button:focus", "bulk/1")
}

func (v visit) narrow() {
	browser.Run(v.Page, chromedp.EmulateViewport(390, 800))
	defer browser.Run(v.Page, chromedp.EmulateViewport(1440, 900))
	for _, view := range [][2]string{{"Timeline", "svg"}, {"Streams", "td"}, {"Legacy systems", "svg"}, {"Deployments", "td"}, {"Topology", "svg"}} {
		v.goTo(view[0])
		v.See(view[1], "")
		v.Until(`document.documentElement.scrollWidth <= 390 && document.querySelector(".top").clientHeight < 130`)
	}
}
