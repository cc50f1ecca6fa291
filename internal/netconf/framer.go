package netconf

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
)

// defaultMaxMessage is the size limit on a received message, in bytes, where
// none is given.
const defaultMaxMessage = 16 << 20

const endOfMessage = "]]>]]>"

var (
	// ErrTooLarge reports a message over the size limit.
	ErrTooLarge = errors.New("NETCONF message is too large")
	// ErrFraming reports bytes that break the framing rules of RFC 6242.
	ErrFraming = errors.New("bad NETCONF framing")
)

// A Framer reads and writes whole NETCONF messages on a byte stream. It starts
// in end-of-message framing, which the hellos always use. One goroutine may read
// while another writes. After a read error the stream is out of step and must be
// closed.
type Framer struct {
	r       *bufio.Reader
	w       io.Writer
	limit   int
	chunked bool
}

// NewFramer returns a Framer that refuses to read messages of more than limit
// bytes. A limit of zero means defaultMaxMessage.
func NewFramer(rw io.ReadWriter, limit int) *Framer {
	if limit <= 0 {
		limit = defaultMaxMessage
	}
	return &Framer{r: bufio.NewReader(rw), w: rw, limit: limit}
}

// UseChunks switches both directions to chunked framing. Call it once both
// hellos are done, if both offered base:1.1.
func (f *Framer) UseChunks() { f.chunked = true }

// WriteMessage sends one message, in a single write.
func (f *Framer) WriteMessage(msg []byte) error {
	framed := make([]byte, 0, len(msg)+32)
	if f.chunked {
		if len(msg) == 0 {
			return fmt.Errorf("%w: a chunked message cannot be empty", ErrFraming)
		}
		framed = fmt.Appendf(framed, "\n#%d\n%s\n##\n", len(msg), msg)
	} else {
		framed = append(append(framed, msg...), endOfMessage...)
		if bytes.Index(framed, []byte(endOfMessage)) != len(msg) {
			return fmt.Errorf("%w: the message holds the end-of-message marker", ErrFraming)
		}
	}
	_, err := f.w.Write(framed)
	return err
}

// ReadMessage returns the next message without its framing. It returns io.EOF
// if the stream ends between messages, and io.ErrUnexpectedEOF inside one.
func (f *Framer) ReadMessage() ([]byte, error) {
	if f.chunked {
		return f.readChunks()
	}
	return f.readToMarker()
}

func (f *Framer) readToMarker() ([]byte, error) {
	var msg []byte
	for {
		part, err := f.r.ReadSlice('>')
		msg = append(msg, part...)
		if len(msg)-len(endOfMessage) > f.limit {
			return nil, f.tooLarge()
		}
		if body, done := bytes.CutSuffix(msg, []byte(endOfMessage)); done {
			return body, nil
		}
		switch {
		case err == nil, errors.Is(err, bufio.ErrBufferFull):
		case len(bytes.TrimSpace(msg)) == 0:
			return nil, err
		default:
			return nil, midMessage(err)
		}
	}
}

func (f *Framer) readChunks() ([]byte, error) {
	if err := f.skipToFirstChunk(); err != nil {
		return nil, err
	}
	var msg bytes.Buffer
	for {
		size, err := f.readChunkSize()
		if err != nil {
			return nil, midMessage(err)
		}
		if size > int64(f.limit-msg.Len()) {
			return nil, f.tooLarge()
		}
		if _, err := io.CopyN(&msg, f.r, size); err != nil {
			return nil, midMessage(err)
		}
		if err := f.expect("\n#"); err != nil {
			return nil, midMessage(err)
		}
		if next, err := f.r.Peek(1); err == nil && next[0] == '#' {
			if err := f.expect("#\n"); err != nil {
				return nil, midMessage(err)
			}
			return msg.Bytes(), nil
		}
	}
}

// skipToFirstChunk consumes the "\n#" that opens a message, and white space
// before it: many peers end their hello with a stray newline.
func (f *Framer) skipToFirstChunk() error {
	var last byte
	for range f.limit + 2 {
		b, err := f.r.ReadByte()
		switch {
		case err != nil:
			return err
		case b == '#' && last == '\n':
			return nil
		case b != '\n' && b != '\r' && b != ' ' && b != '\t':
			return fmt.Errorf("%w: a message does not start with a chunk header", ErrFraming)
		}
		last = b
	}
	return f.tooLarge()
}

func (f *Framer) readChunkSize() (int64, error) {
	var size int64
	for {
		b, err := f.r.ReadByte()
		if err != nil {
			return 0, err
		}
		if b == '\n' && size > 0 {
			return size, nil
		}
		size = size*10 + int64(b) - '0'
		if b < '0' || b > '9' || size == 0 || size > math.MaxUint32 {
			return 0, fmt.Errorf("%w: a chunk size is not a number from 1 to 4294967295", ErrFraming)
		}
	}
}

func (f *Framer) expect(want string) error {
	for i := range len(want) {
		b, err := f.r.ReadByte()
		if err != nil {
			return err
		}
		if b != want[i] {
			return fmt.Errorf("%w: a chunk is followed by neither a header nor the end marker", ErrFraming)
		}
	}
	return nil
}

func (f *Framer) tooLarge() error {
	return fmt.Errorf("%w: the limit is %d bytes", ErrTooLarge, f.limit)
}

func midMessage(err error) error {
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}
