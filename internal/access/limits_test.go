package access

import (
	"fmt"
	"strings"
	"testing"
	"time"
	"unicode"
	"unicode/utf8"
)

func TestBucketsRefillAndStayBounded(t *testing.T) {
	b, start := newBuckets(2, time.Minute), time.Now()
	for i, step := range []struct{ at, wait time.Duration }{
		{0, 0}, {0, 0}, {0, 30 * time.Second}, {20 * time.Second, 10 * time.Second}, {31 * time.Second, 0}, {31 * time.Second, 29 * time.Second},
	} {
		if got := b.take("one", start.Add(step.at)).Round(time.Millisecond); got != step.wait {
			t.Errorf("step %d: got a wait of %v, want %v", i, got, step.wait)
		}
	}
	for i := range 2 * mostBuckets {
		b.take(fmt.Sprint(i), start)
	}
	if b.all.Len() != mostBuckets {
		t.Errorf("%d buckets are kept, want %d", b.all.Len(), mostBuckets)
	}
}

func FuzzPrintable(f *testing.F) {
	for _, seed := range []string{"plain", "a\x00\xff\x1b[2J", strings.Repeat("é", 40), "\u202e"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		got := printable(text, 33)
		if !utf8.ValidString(got) || strings.ContainsFunc(got, unicode.IsControl) || utf8.RuneCountInString(got) > 36 {
			t.Fatalf("%q became %q", text, got)
		}
	})
}
