package xlsx

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"
)

// MediaType is the Content-Type of a workbook.
const MediaType = officeType + "sheet"

const (
	officeType = "application/vnd.openxmlformats-officedocument.spreadsheetml."
	schemas    = "http://schemas.openxmlformats.org/"
	mainSpace  = schemas + "spreadsheetml/2006/main"
	relations  = schemas + "officeDocument/2006/relationships"
)

// The styles, by their place in [styles].
const (
	numberStyle = "1"
	textStyle   = "2"
	headerStyle = "3"
)

// A tag is an element to be written.
type tag struct {
	XMLName  xml.Name
	Attrs    []xml.Attr `xml:",any,attr"`
	Text     string     `xml:",chardata"`
	Children []tag
}

// el takes an element's name, and then the name and value of each attribute.
func el(name string, attrs ...string) tag {
	t := tag{XMLName: xml.Name{Local: name}}
	for i := 0; i+1 < len(attrs); i += 2 {
		t.Attrs = append(t.Attrs, xml.Attr{Name: xml.Name{Local: attrs[i]}, Value: attrs[i+1]})
	}
	return t
}

func (t tag) with(children ...tag) tag { t.Children = children; return t }
func (t tag) holding(text string) tag  { t.Text = text; return t }

// Write returns a workbook of one sheet, whose first row is the header. A cell
// that is not a [Number] is stored and formatted as text, so that it never
// becomes a formula, a number or a date, even when it is edited.
func Write(name string, rows [][]Cell) ([]byte, error) {
	override := func(part, kind string) tag {
		return el("Override", "PartName", part, "ContentType", officeType+kind+"+xml")
	}
	link := func(kind, target string) tag {
		return el("Relationship", "Id", kind, "Type", relations+"/"+kind, "Target", target)
	}
	links := el("Relationships", "xmlns", schemas+"package/2006/relationships")
	var file bytes.Buffer
	archive := zip.NewWriter(&file)
	for _, part := range []struct {
		name string
		root tag
	}{
		{"[Content_Types].xml", el("Types", "xmlns", schemas+"package/2006/content-types").with(
			el("Default", "Extension", "rels", "ContentType", "application/vnd.openxmlformats-package.relationships+xml"),
			el("Default", "Extension", "xml", "ContentType", "application/xml"),
			override("/xl/workbook.xml", "sheet.main"), override("/xl/worksheets/sheet1.xml", "worksheet"), override("/xl/styles.xml", "styles"))},
		{"_rels/.rels", links.with(link("officeDocument", "xl/workbook.xml"))},
		{"xl/workbook.xml", el("workbook", "xmlns", mainSpace, "xmlns:r", relations).with(
			el("sheets").with(el("sheet", "name", name, "sheetId", "1", "r:id", "worksheet")))},
		{"xl/_rels/workbook.xml.rels", links.with(link("worksheet", "worksheets/sheet1.xml"), link("styles", "styles.xml"))},
		{"xl/styles.xml", styles()},
		{"xl/worksheets/sheet1.xml", worksheet(rows)},
	} {
		w, err := archive.Create(part.name)
		if err == nil {
			_, err = io.WriteString(w, xml.Header)
		}
		if err == nil {
			err = xml.NewEncoder(w).Encode(part.root)
		}
		if err != nil {
			return nil, err
		}
	}
	err := archive.Close()
	return file.Bytes(), err
}

func styles() tag {
	const general, whole, text = "0", "1", "49"
	style := func(format, font string) tag {
		return el("xf", "numFmtId", format, "fontId", font, "fillId", "0", "borderId", "0", "applyNumberFormat", "1", "applyFont", "1")
	}
	fill := func(pattern string) tag { return el("fill").with(el("patternFill", "patternType", pattern)) }
	size, face := el("sz", "val", "11"), el("name", "val", "Calibri")
	return el("styleSheet", "xmlns", mainSpace).with(
		el("fonts").with(el("font").with(size, face), el("font").with(el("b"), size, face)),
		el("fills").with(fill("none"), fill("gray125")),
		el("borders").with(el("border")),
		el("cellStyleXfs").with(style(general, "0")),
		el("cellXfs").with(style(general, "0"), style(whole, "0"), style(text, "0"), style(text, "1")),
		el("cellStyles").with(el("cellStyle", "name", "Normal", "xfId", "0", "builtinId", "0")))
}

func worksheet(rows [][]Cell) tag {
	const widest = 60
	data, columns := el("sheetData"), el("cols")
	var widths []int
	for i, cells := range rows {
		row := el("row", "r", fmt.Sprint(i+1))
		for j, c := range cells {
			if j == len(widths) {
				widths = append(widths, 0)
			}
			widths[j] = max(widths[j], min(utf8.RuneCountInString(c.Text)+2, widest))
			at, style := Position{i + 1, j}.String(), textStyle
			if i == 0 {
				style = headerStyle
			}
			if c.Kind == Number {
				row.Children = append(row.Children, el("c", "r", at, "s", numberStyle).with(el("v").holding(c.Text)))
			} else if c.Text != "" {
				text := el("t").holding(escaper.Replace(c.Text))
				row.Children = append(row.Children, el("c", "r", at, "s", style, "t", "inlineStr").with(el("is").with(text)))
			}
		}
		data.Children = append(data.Children, row)
	}
	for j, width := range widths {
		columns.Children = append(columns.Children, el("col", "min", fmt.Sprint(j+1), "max", fmt.Sprint(j+1), "width", fmt.Sprint(width), "customWidth", "1"))
	}
	frozen := el("pane", "xSplit", "1", "ySplit", "1", "topLeftCell", "B2", "state", "frozen")
	return el("worksheet", "xmlns", mainSpace).with(el("sheetViews").with(el("sheetView", "workbookViewId", "0").with(frozen)), columns, data)
}

// escaper writes the characters of a name that XML cannot hold, and what looks like such an escape.
var escaper = strings.NewReplacer("_x", "_x005F_x", "\ufffe", "_xFFFE_", "\uffff", "_xFFFF_")
