package xlsx

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"strconv"
	"strings"
)

const (
	// maxUnpacked bounds the parts that are read, and again the text of all cells.
	maxUnpacked = 256 << 20
	// maxCells counts the empty cells too that stand left of a filled one.
	maxCells = 5_000_000
	maxDepth = 64
	// maxToken bounds, in bytes, one tag or run of text, which the decoder holds whole.
	maxToken = 1 << 20
	saveAs   = "save it as XLSX or CSV"
)

var errTooLarge = fmt.Errorf("the workbook unpacks to more than the limit of %d MiB or %d cells: save the table in a file of its own", maxUnpacked>>20, maxCells)

const zipMagic, oleMagic = "PK\x03\x04", "\xd0\xcf\x11\xe0"

// IsWorkbook reports whether a file starts as a workbook of any kind does.
// [Read] says what to do about the kinds that it does not read.
func IsWorkbook(data []byte) bool {
	return bytes.HasPrefix(data, []byte(zipMagic)) || bytes.HasPrefix(data, []byte(oleMagic))
}

type reader struct {
	parts map[string]*zip.File
	// shared holds the texts, and styles an empty cell in each style.
	shared []string
	styles []Cell
	// These count towards the limits.
	unpacked    uint64
	text, cells int
}

// Read returns the sheets of a workbook.
func Read(data []byte) ([]Sheet, error) {
	if bytes.HasPrefix(data, []byte(oleMagic)) {
		return nil, errors.New("this is an old Excel file (.xls), or one with a password: " + saveAs + ", with no password")
	}
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, fmt.Errorf("the workbook is damaged or cut short (%w); with curl, send it by --data-binary", err)
	}
	r := reader{parts: map[string]*zip.File{}}
	for _, f := range archive.File {
		r.parts[partName("", f.Name)] = f
	}
	switch {
	case r.parts["content.xml"] != nil:
		return nil, errors.New("this is an OpenDocument file (.ods): " + saveAs)
	case r.parts["xl/workbook.bin"] != nil:
		return nil, errors.New("this is a binary workbook (.xlsb): " + saveAs)
	case r.parts["xl/workbook.xml"] == nil:
		return nil, errors.New("this is a zip archive with no XLSX workbook in it")
	}
	sheets, err := r.workbook()
	if err != nil && !errors.Is(err, errTooLarge) {
		err = fmt.Errorf("the workbook is damaged: %w", err)
	}
	return sheets, err
}

func partName(from, target string) string {
	if target = strings.ReplaceAll(target, `\`, "/"); strings.HasPrefix(target, "/") {
		from = ""
	}
	return strings.ToLower(strings.TrimPrefix(path.Join(from, target), "/"))
}

func (r *reader) workbook() (sheets []Sheet, err error) {
	var sharedPart, stylesPart string
	worksheets := map[string]string{}
	err = r.walk("xl/_rels/workbook.xml.rels", func(e *element) error {
		switch target := partName("xl", e.attr("Target")); path.Base(e.attr("Type")) {
		case "worksheet":
			worksheets[e.attr("Id")] = target
		case "sharedStrings":
			sharedPart = target
		case "styles":
			stylesPart = target
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	var parts []string
	err = r.walk("xl/workbook.xml", func(e *element) error {
		if part, ok := worksheets[e.attr("id")]; ok && e.name == "sheet" {
			delete(worksheets, e.attr("id"))
			parts = append(parts, part)
			sheets = append(sheets, Sheet{Name: e.attr("name"), Hidden: strings.HasSuffix(strings.ToLower(e.attr("state")), "hidden")})
		}
		return nil
	})
	if err == nil && r.parts[sharedPart] != nil {
		err = r.readShared(sharedPart)
	}
	if err == nil && r.parts[stylesPart] != nil {
		err = r.readStyles(stylesPart)
	}
	for i := 0; err == nil && i < len(sheets); i++ {
		err = r.readSheet(parts[i], &sheets[i])
	}
	return sheets, err
}

// An element is one of XML, with the text that it holds itself.
type element struct {
	name   string
	attrs  []xml.Attr
	text   []byte
	parent *element
}

func (e *element) attr(name string) string {
	for _, a := range e.attrs {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

// isText leaves out the hints on pronunciation that East Asian texts carry.
func (e *element) isText() bool { return e.name == "t" && e.parent.name != "rPh" }

// walk visits each element of a part as it ends. The zip reader gives no more
// bytes than a part declares, so a part that is too large is refused unread.
func (r *reader) walk(name string, visit func(*element) error) error {
	part := r.parts[name]
	if part == nil {
		return fmt.Errorf("%.80q is missing", name)
	}
	if part.UncompressedSize64 > maxUnpacked-r.unpacked {
		return errTooLarge
	}
	r.unpacked += part.UncompressedSize64
	file, err := part.Open()
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	var open [maxDepth]element
	rationed := &io.LimitedReader{R: file}
	for tokens, depth := xml.NewDecoder(rationed), 0; ; {
		rationed.N = maxToken
		token, err := tokens.Token()
		if rationed.N == 0 {
			return fmt.Errorf("its XML has a tag or a text over the limit of %d MiB", maxToken>>20)
		}
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		switch token := token.(type) {
		case xml.StartElement:
			if depth++; depth == maxDepth {
				return fmt.Errorf("its XML is nested more than %d deep", maxDepth-1)
			}
			open[depth] = element{token.Name.Local, token.Attr, open[depth].text[:0], &open[depth-1]}
		case xml.CharData:
			open[depth].text = append(open[depth].text, token...)
		case xml.EndElement:
			if err := visit(&open[depth]); err != nil {
				return err
			}
			depth--
		}
	}
}

// count adds to the cells so far. Texts and styles count as cells.
func (r *reader) count(cells int) error {
	if r.cells += cells; r.cells > maxCells || r.text > maxUnpacked {
		return errTooLarge
	}
	return nil
}

func (r *reader) readShared(part string) error {
	var text []byte
	return r.walk(part, func(e *element) error {
		if e.isText() {
			text = append(text, e.text...)
		} else if e.name == "si" {
			r.shared, text = append(r.shared, unescape(string(text))), text[:0]
			return r.count(1)
		}
		return nil
	})
}

func (r *reader) readStyles(part string) error {
	formats := map[int]Cell{}
	return r.walk(part, func(e *element) error {
		id, _ := strconv.Atoi(e.attr("numFmtId"))
		switch e.parent.name {
		case "numFmts":
			formats[id] = custom(e.attr("formatCode"))
		case "cellXfs":
			style, ok := formats[id]
			if !ok {
				style = builtIn(id)
			}
			r.styles = append(r.styles, style)
		}
		return r.count(1)
	})
}
