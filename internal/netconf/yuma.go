package netconf

import (
	"io"
	"slices"
	"strings"
	"time"
)

// Servers built on Yuma, such as netconfd, put aside a request that reaches them
// in the same read as the client's hello, and look at it only when more bytes
// arrive. Nothing acknowledges a hello, so no pause before the first request is
// sure to be long enough. The client sends white space until the first reply
// comes instead; that white space is the start of its second request.

const nudgeInterval = 20 * time.Millisecond

func builtOnYuma(capabilities []string) bool {
	return slices.ContainsFunc(capabilities, func(c string) bool {
		return strings.HasPrefix(c, "http://netconfcentral.org/ns/yuma-")
	})
}

// nudge sends white space, ever less often, until the returned function is called.
func nudge(f *Framer) (stop func()) {
	space := "\n"
	if f.chunked {
		space = "\n#1\n\n"
	}
	quit, done := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(done)
		for pause := nudgeInterval; ; pause += pause / 2 {
			select {
			case <-quit:
				return
			case <-time.After(pause):
				if _, err := io.WriteString(f.w, space); err != nil {
					return
				}
			}
		}
	}()
	return func() {
		close(quit)
		<-done
	}
}
