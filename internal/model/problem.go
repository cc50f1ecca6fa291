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
