package browser

import (
	"fmt"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
)

// middle waits for an element, brings it into view, and returns where its middle is.
func (p Page) middle(selector, text string) (x, y float64) {
	p.tb.Helper()
	p.See(selector, text)
	at := Eval[[]float64](p, fmt.Sprintf(`(e => {
		e.scrollIntoView({block: "nearest"});
		const box = e.getBoundingClientRect();
		return [box.x + box.width / 2, box.y + box.height / 2];
	})(%s)`, find(selector, text)))
	return at[0], at[1]
}

// Click waits for an element that matches a selector and holds a text, and clicks on its middle.
func (p Page) Click(selector, text string) {
	p.tb.Helper()
	x, y := p.middle(selector, text)
	Run(p, chromedp.MouseClickXY(x, y))
}

// ClickSlowly is [Page.Click] with something done between the press and the release.
func (p Page) ClickSlowly(selector, text string, meanwhile func()) {
	p.tb.Helper()
	x, y := p.middle(selector, text)
	once := func(e *input.DispatchMouseEventParams) { e.ClickCount = 1 }
	Run(p, chromedp.MouseEvent("mousePressed", x, y, chromedp.ButtonLeft, once))
	meanwhile()
	Run(p, chromedp.MouseEvent("mouseReleased", x, y, chromedp.ButtonLeft, once))
}

// Drag takes an element by its middle, and moves the mouse by so many pixels.
func (p Page) Drag(selector string, dx, dy float64) {
	p.tb.Helper()
	x, y := p.middle(selector, "")
	held := func(e *input.DispatchMouseEventParams) { e.Buttons = 1 }
	Run(p, chromedp.MouseEvent("mousePressed", x, y, chromedp.ButtonLeft, held))
	Run(p, chromedp.MouseEvent("mouseMoved", x+dx/2, y+dy/2, chromedp.ButtonLeft, held))
	Run(p, chromedp.MouseEvent("mouseMoved", x+dx, y+dy, chromedp.ButtonLeft, held))
	Run(p, chromedp.MouseEvent("mouseReleased", x+dx, y+dy, chromedp.ButtonLeft))
}

// CtrlWheel turns the wheel over an element's middle with Ctrl held. A notch towards the user is 120.
func (p Page) CtrlWheel(selector string, delta float64) {
	p.tb.Helper()
	const ctrl = 2
	x, y := p.middle(selector, "")
	Run(p, chromedp.MouseEvent("mouseWheel", x, y, func(e *input.DispatchMouseEventParams) {
		e.DeltaX, e.DeltaY, e.Modifiers = 0.001, delta, ctrl // the browser needs both, and the library leaves a zero out
	}))
}
