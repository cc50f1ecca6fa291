package httpio

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"
)

func TestLargeBodiesTakeTurns(t *testing.T) {
	read := func(ctx context.Context, size int) error {
		_, err := ReadBody(httptest.NewRecorder(), httptest.NewRequestWithContext(ctx, http.MethodPut, "/", strings.NewReader(strings.Repeat(" ", size))), MaxDocument)
		return err
	}
	working, finish := context.WithCancel(t.Context())
	defer finish()
	for range largeAtOnce {
		if err := read(working, largeBody+1); err != nil {
			t.Fatal(err)
		}
	}
	impatient, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	if err := read(impatient, largeBody+1); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("a large body with no turn: %v", err)
	}
	if err := read(impatient, largeBody); err != nil {
		t.Errorf("a small body: %v", err)
	}
	finish()
	if err := read(t.Context(), largeBody+1); err != nil {
		t.Errorf("a large body once the others are done: %v", err)
	}
}
