package netfile_test

import (
	"archive/zip"
	"bytes"
	"errors"
	"io"
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"cncd/internal/model"
	"cncd/internal/netfile"
)

const tablePart = "xl/worksheets/sheet2.xml"

// workbook unpacks a file of testdata. Those were written with excelize.
func workbook(t testing.TB, name string) map[string]string {
	archive, err := zip.OpenReader("testdata/" + name + ".xlsx")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = archive.Close() }()
	parts := map[string]string{}
	for _, f := range archive.File {
		r, err := f.Open()
		if err != nil {
			t.Fatal(err)
		}
		text, _ := io.ReadAll(r)
		parts[f.Name] = string(text)
	}
	return parts
}

// pack adds an empty part that declares the given size, for each name in claims.
func pack(parts map[string]string, claims map[string]uint64) []byte {
	var file bytes.Buffer
	archive := zip.NewWriter(&file)
	for name, text := range parts {
		if size, ok := claims[name]; ok {
			_, _ = archive.CreateRaw(&zip.FileHeader{Name: name, UncompressedSize64: size})
			continue
		}
		w, _ := archive.CreateHeader(&zip.FileHeader{Name: name})
		_, _ = io.WriteString(w, text)
	}
	_ = archive.Close()
	return file.Bytes()
}

// The file has a cover sheet, a hidden table, a merged title, subheading and
// talker, a hidden row, number formats, rich text and a formula.
func TestWorkbook(t *testing.T) {
	want := []model.Stream{
		{Name: "007", Talker: "plc", Listeners: []string{"drive"}, Period: 300_000, Payload: 1000, Deadline: 200_000, Hard: new(false)},
		{Name: "hidden", Talker: "plc", Listeners: []string{"Süd"}, Period: 1_234_000, Payload: 64},
		{Name: "calculated", Talker: "drive", Listeners: []string{"plc"}, Period: 100_000, Payload: 100},
	}
	data, _ := os.ReadFile("testdata/good.xlsx")
	for _, name := range []string{"", "misnamed.csv"} {
		got, err := netfile.ParseStreams(name, data, tableTopology(t))
		if diff := cmp.Diff(want, got); err != nil || diff != "" {
			t.Errorf("%q: %v\n%s", name, err, diff)
		}
	}
}

func TestWorkbookProblems(t *testing.T) {
	good := workbook(t, "good")
	edited := func(part, from, to string) []byte {
		parts := workbook(t, "good")
		parts[part] = strings.Replace(parts[part], from, to, 1)
		return pack(parts, nil)
	}
	wideRows := strings.Repeat(`<row><c r="XFD1"><v>1</v></c></row>`, 310)
	for _, c := range []struct {
		data []byte
		want []string
	}{
		{pack(workbook(t, "bad"), nil), []string{
			"t:2: name, cell Line!A2: the spreadsheet has made this a date",
			"t:3: destination, cell Line!F3: the spreadsheet has made this a date or a time",
			"t:4: destination, cell Line!F4: the spreadsheet has made this address the number 10050",
			"t:5: period (ms), cell Line!D5: the formula was saved with no result",
			`t:6: payload, cell Line!E6: "1.234" is not a whole number`,
			`t:7: period (ms), cell Line!D7: "1,234" can be read in two ways`,
			"t:8: period (ms), cell Line!D8: the spreadsheet has made this a percentage",
			`t:9: cell Line!G9: "stray" stands in a column with no heading`,
		}},
		{edited("xl/sharedStrings.xml", "Deadline", "Deadline (ms)"), []string{"t:5: Deadline (ms), cell Line!G5: the cell's format shows 200 µs, but the heading has ms"}},
		{pack(workbook(t, "two"), nil), []string{`t: the sheets "Sheet1" and "Line" each hold a table`}},
		{pack(good, map[string]uint64{tablePart: 1 << 30}), []string{"t: the workbook unpacks to more than the limit of 256 MiB"}},
		{edited(tablePart, "<sheetData>", "<sheetData>"+wideRows), []string{"t: the workbook unpacks to more than"}},
		{edited(tablePart, "<sheetData>", "<sheetData>"+strings.Repeat("<a>", 100)), []string{"t: the workbook is damaged: its XML is nested more than 63 deep"}},
		{edited(tablePart, "<sheetData>", "<sheetData"+strings.Repeat(` a=""`, 300_000)+">"), []string{"t: the workbook is damaged: its XML has a tag or a text over the limit of 1 MiB"}},
		{pack(good, nil)[:500], []string{"t: the workbook is damaged or cut short"}},
		{pack(map[string]string{"content.xml": ""}, nil), []string{"t: this is an OpenDocument file (.ods)"}},
		{[]byte("\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"), []string{"t: this is an old Excel file (.xls)"}},
	} {
		_, err := netfile.ParseStreams("t", c.data, tableTopology(t))
		got, _ := errors.AsType[model.Problems](err)
		if len(got) != len(c.want) {
			t.Errorf("got %v, want %q", err, c.want)
			continue
		}
		for i, want := range c.want {
			if !strings.HasPrefix(got[i].Error(), want) {
				t.Errorf("got %q, want %q", got[i], want)
			}
		}
	}
}

// FuzzWorkbook varies the parts, since a changed archive only fails its checksum.
func FuzzWorkbook(f *testing.F) {
	var parts map[string]string
	for _, name := range []string{"bad", "good"} {
		parts = workbook(f, name)
		f.Add(parts[tablePart], parts["xl/sharedStrings.xml"], parts["xl/styles.xml"])
	}
	top := tableTopology(f)
	f.Fuzz(func(t *testing.T, sheet, texts, styles string) {
		parts[tablePart], parts["xl/sharedStrings.xml"], parts["xl/styles.xml"] = sheet, texts, styles
		streams, err := netfile.ParseStreams("t", pack(parts, nil), top)
		if problems, _ := errors.AsType[model.Problems](err); len(streams) == 0 && (len(problems) == 0 || problems[0].File != "t") {
			t.Fatalf("no streams, and no error with a place: %v", err)
		}
	})
}
