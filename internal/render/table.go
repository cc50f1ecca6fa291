package render

import (
	"bytes"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
)

// A page collects text, so that a failed write is reported once.
type page struct{ bytes.Buffer }

func (p *page) linef(format string, args ...any) {
	fmt.Fprintf(p, format+"\n", args...)
}

// table adds rows in aligned columns. The first row is the heading.
func (p *page) table(rows [][]string) {
	columns := tabwriter.NewWriter(p, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		fmt.Fprintln(columns, strings.Join(row, "\t"))
	}
	_ = columns.Flush() // writing to a buffer cannot fail
}

// gap adds an empty line, unless the page is empty.
func (p *page) gap() {
	if p.Len() > 0 {
		p.WriteByte('\n')
	}
}

func (p *page) print(w io.Writer) error {
	_, err := p.WriteTo(w)
	return err
}

// orDash writes a value that may not be set.
func orDash[T interface {
	comparable
	fmt.Stringer
}](v T) string {
	if v == *new(T) {
		return "-"
	}
	return v.String()
}
