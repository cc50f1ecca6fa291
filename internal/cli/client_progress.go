package cli

import (
	"fmt"
	"io"
	"net/http"
	"time"
)

// clientAwait is clientRead for a call that may take long. Each second it says
// what is being waited for.
func clientAwait[T any](progress io.Writer, doing string, call func() (*http.Response, error)) (T, error) {
	defer stillBusy(progress, doing)()
	return clientRead[T](call()) //nolint:bodyclose // clientRead closes it.
}

// stillBusy is the progress of work whose end cannot be foreseen.
func stillBusy(progress io.Writer, doing string) (stop func()) {
	return everySecond(progress, func(elapsed time.Duration) string { return fmt.Sprintf("%s: %s so far", doing, elapsed) })
}
