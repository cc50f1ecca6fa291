package cli

import (
	"fmt"
	"io"
	"time"
)

// everySecond prints a line of progress each second until it is stopped.
func everySecond(w io.Writer, line func(elapsed time.Duration) string) (stop func()) {
	start, ticker, done := time.Now(), time.NewTicker(time.Second), make(chan struct{})
	go func() {
		for {
			select {
			case <-ticker.C:
				fmt.Fprintln(w, line(time.Since(start).Round(time.Second)))
			case <-done:
				return
			}
		}
	}()
	return func() {
		ticker.Stop()
		done <- struct{}{}
	}
}
