package model

import (
	"fmt"
	"strings"
)

// Problem is one thing wrong with a user's input.
type Problem struct {
	// File and Line are set where the input came from a text.
	File string `json:"file,omitempty"`
	Line int    `json:"line,omitempty"`
	// Field is a path such as streams[3].period.
	Field   string `json:"field,omitempty"`
	Message string `json:"message"`
}

func (p Problem) Error() string {
	var parts []string
	switch {
	case p.File != "" && p.Line > 0:
		parts = append(parts, fmt.Sprintf("%s:%d", p.File, p.Line))
	case p.File != "":
		parts = append(parts, p.File)
	case p.Line > 0:
		parts = append(parts, fmt.Sprintf("line %d", p.Line))
	}
	if p.Field != "" {
		parts = append(parts, p.Field)
	}
	return strings.Join(append(parts, p.Message), ": ")
}

// Problems is everything that is wrong with an input, as one error.
type Problems []Problem

func (ps Problems) Error() string {
	if len(ps) == 1 {
		return ps[0].Error()
	}
	var text strings.Builder
	fmt.Fprintf(&text, "%d problems:", len(ps))
	for _, p := range ps {
		text.WriteString("\n" + p.Error())
	}
	return text.String()
}

// Err returns the problems as an error, which is nil where there are none.
func (ps Problems) Err() error {
	if len(ps) == 0 {
		return nil
	}
	return ps
}

const (
	// MaxProblems is how many problems of one input are reported.
	MaxProblems = 1000
	// maxReported bounds, in bytes, a field or a message, which may quote the input.
	maxReported = 1000
)

// Full reports whether there are more problems than are reported, so that no more need be found.
func (ps Problems) Full() bool { return len(ps) > MaxProblems }

// Add appends a problem, unless the list is full. A very long text loses its middle.
func (ps *Problems) Add(p Problem) {
	if !ps.Full() {
		p.Field, p.Message = Abridge(p.Field), Abridge(p.Message)
		*ps = append(*ps, p)
	}
}

// Limited ends a full list with a note that it is not whole.
func (ps Problems) Limited() Problems {
	if !ps.Full() {
		return ps
	}
	return append(ps[:MaxProblems:MaxProblems], Problem{Message: fmt.Sprintf("there are more problems than the limit of %d that are reported", MaxProblems)})
}

// Abridge keeps both ends of a text that is too long to report whole.
func Abridge(text string) string {
	if len(text) <= maxReported {
		return text
	}
	return strings.ToValidUTF8(text[:maxReported/2]+" ... "+text[len(text)-maxReported/2+len(" ... "):], "")
}
