// Package browser drives Debian's Chromium for tests and benchmarks.
package browser

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"sync"
	"testing"
	"time"

	cdpbrowser "github.com/chromedp/cdproto/browser"
	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"cncd/internal/testenv"
)

const patience = time.Minute

// A Page is the one tab of a browser. Each method ends the test if it fails.
type Page struct {
	tb     testing.TB
	ctx    context.Context
	faults *faults
}

type faults struct {
	mu   sync.Mutex
	seen []string
}

func (f *faults) add(text string) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.seen = append(f.seen, text)
}

// Start runs a headless browser, which reaches only loopback, until the test ends.
func Start(tb testing.TB) Page {
	tb.Helper()
	options := append([]chromedp.ExecAllocatorOption{}, chromedp.DefaultExecAllocatorOptions[:]...)
	options = append(options, chromedp.ExecPath(testenv.Program(tb, "chromium", "chromium")), chromedp.DisableGPU,
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	for _, flag := range []string{"disable-background-networking", "disable-component-update", "disable-sync", "disable-quic", "no-proxy-server"} {
		options = append(options, chromedp.Flag(flag, true))
	}
	allocator, release := chromedp.NewExecAllocator(context.WithoutCancel(tb.Context()), options...)
	tb.Cleanup(release)
	found := new(faults)
	ctx, stop := chromedp.NewContext(allocator, chromedp.WithListener(func(event any) {
		switch e := event.(type) {
		case *runtime.EventExceptionThrown:
			text, _ := json.Marshal(e.ExceptionDetails)
			found.add(string(text))
		case *log.EventEntryAdded:
			if e.Entry.Level == "error" && e.Entry.Source != "network" {
				found.add(e.Entry.Text)
			}
		}
	}))
	tb.Cleanup(stop)
	if err := chromedp.Do(ctx, chromedp.EmulateViewport(1440, 900)); err != nil {
		tb.Fatal(err)
	}
	return Page{tb, ctx, found}
}

// For returns the same page, for a subtest.
func (p Page) For(tb testing.TB) Page { return Page{tb, p.ctx, p.faults} }

// Faults returns the uncaught exceptions and breaches of the security policy so far.
func (p Page) Faults() []string {
	p.faults.mu.Lock()
	defer p.faults.mu.Unlock()
	return p.faults.seen
}

// Run carries out one action.
func Run[T any](p Page, action chromedp.Action[T]) T {
	p.tb.Helper()
	ctx, cancel := context.WithTimeout(p.ctx, patience)
	defer cancel()
	result, err := chromedp.Run(ctx, action)
	if err != nil {
		p.tb.Fatal(err)
	}
	return result
}

// Eval returns the value of a JavaScript expression.
func Eval[T any](p Page, expression string) T {
	p.tb.Helper()
	return Run(p, chromedp.Evaluate[T](expression, chromedp.EvalAwaitPromise))
}

// Open loads an address.
func (p Page) Open(address string) { p.tb.Helper(); Run(p, chromedp.Navigate(address)) }

// Keys types into whatever has the focus.
func (p Page) Keys(keys string) { p.tb.Helper(); Run(p, chromedp.KeyEvent(keys)) }

// Until waits for a JavaScript expression to be true.
func (p Page) Until(expression string) {
	p.tb.Helper()
	for start := time.Now(); !Eval[bool](p, "Boolean("+expression+")"); time.Sleep(10 * time.Millisecond) {
		if time.Since(start) > patience/2 {
			p.tb.Fatalf("never true: %s\nfaults: %q\nthe page:\n%s", expression, p.Faults(), Eval[string](p, "document.body.innerText"))
		}
	}
}

func find(selector, text string) string {
	return fmt.Sprintf("[...document.querySelectorAll(%q)].find(e => !e.disabled && !e.ariaDisabled && e.textContent.includes(%q))", selector, text)
}

// See waits for an element that matches a selector and holds a text.
func (p Page) See(selector, text string) { p.tb.Helper(); p.Until(find(selector, text)) }

// Type waits for a field, and types over what it holds.
func (p Page) Type(selector, keys string) {
	p.tb.Helper()
	p.Until(fmt.Sprintf("(e => e && (e.focus(), e.select(), true))(document.querySelector(%q))", selector))
	p.Keys(keys)
}

// Screenshot saves what the window shows as a PNG file.
func (p Page) Screenshot(file string) {
	p.tb.Helper()
	if err := os.WriteFile(file, Run(p, chromedp.CaptureScreenshot()), 0o644); err != nil {
		p.tb.Fatal(err)
	}
}

// Download has the browser save what it downloads in a directory.
func (p Page) Download(dir string) {
	p.tb.Helper()
	where := cdpbrowser.SetDownloadBehaviorParams{Behavior: "allow", DownloadPath: dir}
	if _, err := chromedp.CallBrowser(p.ctx, cdpbrowser.SetDownloadBehavior, where); err != nil {
		p.tb.Fatal(err)
	}
}

// Downloaded waits for a file, and returns what it holds.
func (p Page) Downloaded(file string) string {
	p.tb.Helper()
	for start := time.Now(); time.Since(start) < patience/2; time.Sleep(10 * time.Millisecond) {
		if text, _ := os.ReadFile(file); len(text) > 0 {
			return string(text)
		}
	}
	p.tb.Fatalf("%s was not downloaded", file)
	return ""
}
