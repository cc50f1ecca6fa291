package profiler

import (
	"encoding/csv"
	"fmt"
	"io"
	"strconv"
	"strings"

	"cncd/internal/model"
	"cncd/internal/netfile"
)

// cell is empty for a value that is not known.
func cell[T comparable](v T) string {
	if v == *new(T) {
		return ""
	}
	return fmt.Sprint(v)
}

// WriteCSV writes the stream table, with empty columns for the engineer's bounds.
func (p *Profile) WriteCSV(w io.Writer) error {
	rows := [][]string{{
		"name", "talker", "listeners", "period", "min_interval", "release_jitter", "payload", "min_payload",
		"frames", "vlan", "destination", "deadline", "jitter", "notes",
	}}
	for _, s := range p.Streams {
		rows = append(rows, []string{
			netfile.TextCell(s.Name), netfile.TextCell(s.Talker), netfile.TextCell(netfile.ListCell(s.Listeners)),
			cell(s.Period), cell(s.MinInterval), cell(s.ReleaseJitter),
			cell(s.Payload), cell(s.MinPayload), cell(s.Frames), cell(s.VLAN), cell(s.Destination), "", "",
			netfile.TextCell(strings.Join(s.Notes, "; ")),
		})
	}
	return csv.NewWriter(w).WriteAll(rows)
}

// WriteYAML writes a stream file, with the summary and the notes as comments.
func (p *Profile) WriteYAML(w io.Writer) error {
	var text strings.Builder
	comment := func(indent, lines string) {
		for line := range strings.Lines(lines) {
			text.WriteString(strings.TrimRight(indent+"# "+line, " \n") + "\n")
		}
	}
	comment("", p.Report())
	if text.WriteString("streams:"); len(p.Streams) == 0 {
		text.WriteString(" []")
	}
	text.WriteString("\n")
	for _, s := range p.Streams {
		line, err := netfile.MarshalYAML([]model.Stream{{
			Name: s.Name, Talker: s.Talker, Listeners: s.Listeners, Period: s.Period, MinInterval: s.MinInterval,
			ReleaseJitter: s.ReleaseJitter, Payload: s.Payload, MinPayload: &s.MinPayload, Frames: s.Frames,
			VLAN: s.VLAN, Destination: s.Destination,
		}})
		if err != nil {
			return err
		}
		comment("  ", strings.Join(s.Notes, "; "))
		text.WriteString("  " + strings.TrimSpace(string(line)) + "\n")
	}
	_, err := io.WriteString(w, text.String())
	return err
}

// Report says for people what the table does not: the notes, and the clocks as
// settings for the network file.
func (p *Profile) Report() string {
	var text, systems, stations strings.Builder
	fmt.Fprintf(&text, "Streams found: %d, in %d frames over %s.\n", len(p.Streams), p.Capture.Frames, p.Capture.Span)
	for _, note := range p.Notes {
		text.WriteString(note + "\n")
	}
	for _, c := range p.Clocks {
		if c.Name == model.ClockTSN {
			fmt.Fprintf(&text, "In step with the capture's clock, at %s: %s.\n", c.Rate, some(c.Talkers))
			continue
		}
		fmt.Fprintf(&text, "Drifting by %s: %s.\n", c.Rate, some(c.Talkers))
		fmt.Fprintf(&systems, "  - {name: %s, max_drift: %s}\n", c.Name, c.MaxDrift)
		for _, talker := range c.Talkers {
			fmt.Fprintf(&stations, "  - {name: %s, clock: %s}\n", strconv.Quote(talker), c.Name)
		}
	}
	if systems.Len() > 0 {
		fmt.Fprintf(&text, "Suggested for the network file:\nlegacy_systems:\n%sstations:\n%s", &systems, &stations)
	}
	return text.String()
}
