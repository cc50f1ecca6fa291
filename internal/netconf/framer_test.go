package netconf

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"pgregory.net/rapid"
)

func framerOn(r io.Reader, w io.Writer, limit int, chunked bool) *Framer {
	f := NewFramer(struct {
		io.Reader
		io.Writer
	}{r, w}, limit)
	if chunked {
		f.UseChunks()
	}
	return f
}

func TestReadMessage(t *testing.T) {
	for _, c := range []struct {
		name, wire string
		chunked    bool
		want       []string
		end        error
	}{
		{"bytes after a terminator are kept", "<a/>]]>]]><b/>]]>]]>\n", false, []string{"<a/>", "<b/>"}, io.EOF},
		{"half a terminator is content", "]]>]]]>]]>", false, []string{"]]>]"}, io.EOF},
		{"at the limit", "0123456789]]>]]>", false, []string{"0123456789"}, io.EOF},
		{"over the limit", "0123456789a]]>]]>", false, nil, ErrTooLarge},
		{"cut short", "<a/>]]>", false, nil, io.ErrUnexpectedEOF},
		{"chunk headers are stripped", "\n#2\n<a\n#2\n/>\n##\n\n#1\nb\n##\n", true, []string{"<a/>", "b"}, io.EOF},
		{"a terminator inside a chunk is content", "\n#4\n\n##\n\n##\n", true, []string{"\n##\n"}, io.EOF},
		{"newline left from the hello", "\r\n\n#1\na\n##\n", true, []string{"a"}, io.EOF},
		{"chunks over the limit", "\n#6\n012345\n#5\n", true, nil, ErrTooLarge},
		{"largest size", "\n#4294967295\n", true, nil, ErrTooLarge},
		{"size past 32 bits", "\n#4294967296\n", true, nil, ErrFraming},
		{"leading zero", "\n#01\na\n##\n", true, nil, ErrFraming},
		{"negative size", "\n#-1\n", true, nil, ErrFraming},
		{"no chunk", "\n##\n", true, nil, ErrFraming},
		{"chunk longer than its size", "\n#1\nab\n##\n", true, nil, ErrFraming},
		{"wrong framing", "<a/>]]>]]>", true, nil, ErrFraming},
		{"chunk cut short", "\n#4\nab", true, nil, io.ErrUnexpectedEOF},
	} {
		// One byte at a time splits every terminator and header across reads.
		for _, r := range []io.Reader{strings.NewReader(c.wire), iotest.OneByteReader(strings.NewReader(c.wire))} {
			f := framerOn(r, nil, 10, c.chunked)
			for _, want := range c.want {
				if got, err := f.ReadMessage(); err != nil || string(got) != want {
					t.Errorf("%s: got %q, %v; want %q", c.name, got, err, want)
				}
			}
			if _, err := f.ReadMessage(); !errors.Is(err, c.end) {
				t.Errorf("%s: ended with %v, want %v", c.name, err, c.end)
			}
		}
	}
}

func TestWhatIsWrittenIsRead(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var wire bytes.Buffer
		chunked := rapid.Bool().Draw(t, "chunked")
		f := framerOn(&wire, &wire, 0, chunked)
		var sent []string
		for _, msg := range rapid.SliceOf(rapid.StringMatching(`(]]>|]|\n#|#\n|1|a)+`)).Draw(t, "messages") {
			if err := f.WriteMessage([]byte(msg)); err == nil {
				sent = append(sent, msg)
			} else if chunked || !strings.Contains(msg, "]]>") {
				t.Fatal(err)
			}
		}
		for _, want := range sent {
			if got, err := f.ReadMessage(); err != nil || string(got) != want {
				t.Fatalf("got %q, %v; want %q", got, err, want)
			}
		}
	})
}

func FuzzFramer(f *testing.F) {
	f.Add([]byte("<a/>]]>]]>"), false)
	f.Add([]byte("\n#2\n<a\n#2\n/>\n##\n"), true)
	f.Fuzz(func(t *testing.T, wire []byte, chunked bool) {
		const limit = 64
		msg, err := framerOn(bytes.NewReader(wire), nil, limit, chunked).ReadMessage()
		if err != nil {
			return
		}
		var again bytes.Buffer
		echo := framerOn(&again, &again, limit, chunked)
		if err := echo.WriteMessage(msg); err != nil {
			t.Fatal(err)
		}
		if got, err := echo.ReadMessage(); err != nil || !bytes.Equal(got, msg) {
			t.Fatalf("got %q, %v; want %q", got, err, msg)
		}
	})
}

// The rate must not fall as messages grow.
func BenchmarkReadMessage(b *testing.B) {
	for _, chunked := range []bool{false, true} {
		for _, size := range []int{64 << 10, 8 << 20} {
			b.Run(fmt.Sprintf("chunked=%t/size=%d", chunked, size), func(b *testing.B) {
				wire := strings.Repeat("<ab>", size/4) + endOfMessage
				if chunked {
					wire = strings.Repeat("\n#4\n<ab>", size/4) + "\n##\n"
				}
				b.SetBytes(int64(size))
				for b.Loop() {
					if _, err := framerOn(strings.NewReader(wire), nil, 0, chunked).ReadMessage(); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}
