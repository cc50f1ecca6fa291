package cli

import (
	"fmt"
	"io"

	"cncd/api"
	"cncd/internal/model"
)

func statusPPM(ppm *float64) string {
	if ppm == nil {
		return "-"
	}
	return fmt.Sprintf("%+.2fppm", *ppm)
}

func statusPhase(ns *int64) string {
	if ns == nil {
		return "-"
	}
	return fmt.Sprintf("%+.1fus", float64(*ns)/float64(model.Microsecond))
}

func statusLegacy(w io.Writer, systems []api.LegacySystem) error {
	if len(systems) == 0 {
		return nil
	}
	rows := [][]string{{"LEGACY SYSTEM", "STATE", "DRIFT", "PHASE ERROR", "CORRECTION", "LAST REPORT", "NOTE"}}
	for _, s := range systems {
		correction := "-"
		if s.Correction != nil {
			correction = statusPPM(&s.Correction.DriftPpm) + ", " + s.Correction.State
		}
		rows = append(rows, []string{s.Name, string(s.State), statusPPM(s.DriftPpm), statusPhase(s.PhaseErrorNs), correction, clientTime(s.LastReportAt), s.Reason})
	}
	fmt.Fprintln(w)
	if err := clientTable(w, rows); err != nil {
		return err
	}
	for _, s := range systems {
		if s.Alarm != nil {
			fmt.Fprintf(w, "ALARM for %s, since %s: %s\n", s.Name, clientTime(&s.Alarm.Since), s.Alarm.Message)
		} else if s.State != api.LegacyStateLocked {
			fmt.Fprintf(w, "The streams of %s have no guarantee until it is locked.\n", s.Name)
		}
	}
	return nil
}
