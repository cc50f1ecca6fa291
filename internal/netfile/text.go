package netfile

import (
	"bytes"
	"errors"
	"regexp"
	"sync"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"cncd/internal/netfile/xlsx"
)

// PlainText returns a file as UTF-8 with Unix line ends, however an editor
// saved it: with a byte-order mark, as UTF-16, or in Windows-1252.
func PlainText(data []byte) ([]byte, error) {
	if xlsx.IsWorkbook(data) {
		return nil, errors.New("this is not a text file but a workbook or an archive; only a stream table can be XLSX")
	}
	var enc encoding.Encoding
	switch {
	case bytes.HasPrefix(data, []byte{0xff, 0xfe}), len(data) > 1 && data[0] != 0 && data[1] == 0:
		enc = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case bytes.HasPrefix(data, []byte{0xfe, 0xff}), len(data) > 1 && data[0] == 0 && data[1] != 0:
		enc = unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case utf8.Valid(data):
	case partlyUTF8(data):
		data = mend(data)
	default:
		enc = charmap.Windows1252
	}
	data = bytes.TrimPrefix(data, []byte("\ufeff"))
	if enc != nil {
		var err error
		if data, err = enc.NewDecoder().Bytes(data); err != nil {
			return nil, err
		}
	}
	if bytes.IndexByte(data, 0) >= 0 {
		return nil, errors.New("this is not a text file")
	}
	if bytes.IndexByte(data, '\r') >= 0 {
		data = bytes.ReplaceAll(bytes.ReplaceAll(data, []byte("\r\n"), []byte("\n")), []byte("\r"), []byte("\n"))
	}
	return bytes.TrimRight(data, "\x1a"), nil // DOS ends a file with Ctrl-Z
}

// partlyUTF8 looks for a byte-order mark, or for a Latin-1 letter or sign in
// UTF-8. In Windows-1252, those bytes spell nothing that people write.
func partlyUTF8(data []byte) bool {
	return bytes.ContainsFunc(data, func(r rune) bool { return r == '\ufeff' || r >= 0xa0 && r <= 0xff })
}

// mend reads the bytes that are not UTF-8 as Windows-1252, which is what an
// older editor or a shell appends to a file.
func mend(data []byte) (text []byte) {
	for len(data) > 0 {
		r, size := utf8.DecodeRune(data)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(data[0])
		}
		text, data = utf8.AppendRune(text, r), data[size:]
	}
	return text
}

// encodingIsGuessed reports whether [PlainText] has to take some bytes for Windows-1252.
func encodingIsGuessed(data []byte) bool { return !utf8.Valid(data) && bytes.IndexByte(data, 0) < 0 }

// looksGarbled finds what another script's code page gives when it is read as Windows-1252:
// more accented letters and signs in a row than Western words have.
func looksGarbled(text string) bool {
	const most = 3
	run := 0
	for _, r := range text {
		if b, ok := charmap.Windows1252.EncodeRune(r); r != utf8.RuneError && (!ok || b < utf8.RuneSelf) {
			run = 0
		} else if run++; run > most {
			return true
		}
	}
	return false
}

// pattern compiles an expression at its first use, to keep the program's start short.
func pattern(expression string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expression) })
}

// lineAt returns the line of a byte offset.
func lineAt(text []byte, offset int64) int {
	return 1 + bytes.Count(text[:min(offset, int64(len(text)))], []byte("\n"))
}
