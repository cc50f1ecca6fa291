package server

import (
	"errors"
	"fmt"
	"math"
	"net/http"
	"strconv"
	"time"

	"github.com/go-chi/chi/v5"

	"cncd/api"
	"cncd/internal/access"
	"cncd/internal/control"
	"cncd/internal/model"
	"cncd/internal/store"
)

const (
	driftReports = "/drift-reports"
	// recentInList is how many reports and corrections each system has in a list.
	recentInList = 10
	// maxPPM keeps any number within a [model.Drift]. It is far beyond every max_drift.
	maxPPM = 1e12
)

func ppm(d model.Drift) float64 { return float64(d) / float64(model.PPM) }

func setPPM(option *model.Drift, text string) error {
	value, err := strconv.ParseFloat(text, 64)
	if err != nil || math.IsNaN(value) || math.IsInf(value, 0) {
		return errors.New("must be a number, in parts per million")
	}
	*option = model.Drift(math.Round(min(max(value, -maxPPM), maxPPM) * float64(model.PPM)))
	return nil
}

func readReport(w http.ResponseWriter, r *http.Request) (report control.Report, err error) {
	hasDrift := false
	err = readOptions(w, r, map[string]func(string) error{
		"legacy_system": setText(&report.System),
		"stream":        setText(&report.Stream),
		"drift_ppm":     func(text string) error { hasDrift = true; return setPPM(&report.Drift, text) },
		"uncertainty_ppm": func(text string) error {
			if setPPM(&report.Uncertainty, text) != nil || report.Uncertainty < 0 {
				return errors.New("must be a number from 0 up, in parts per million")
			}
			return nil
		},
		"samples": func(text string) (err error) {
			if report.Samples, err = strconv.Atoi(text); err != nil || report.Samples < 0 {
				return errors.New("must be a whole number from 0 up")
			}
			return nil
		},
		"measured_at": func(text string) error {
			at, err := time.Parse(time.RFC3339, text)
			if report.Measured = at.UTC(); err != nil || at.IsZero() {
				return fmt.Errorf("must be an RFC 3339 time, such as %s", time.Now().UTC().Format(time.RFC3339))
			}
			return nil
		},
		"phase_ns": func(text string) error {
			phase, err := strconv.ParseInt(text, 10, 64)
			if report.Phase = new(model.Duration(phase)); err != nil {
				return errors.New("must be a whole number of nanoseconds")
			}
			return nil
		},
		"ptp_time_ns": func(text string) error {
			at, err := parseID(text)
			report.PTPTime = model.Duration(at)
			return err
		},
	})
	switch {
	case err != nil:
	case report.System == "":
		err = invalid("legacy_system", "is missing")
	case !hasDrift:
		err = invalid("drift_ppm", "is missing")
	}
	return report, err
}

func (s *server) postDriftReport(w http.ResponseWriter, r *http.Request) error {
	report, err := readReport(w, r)
	if err != nil {
		return err
	}
	if err := access.Of(r).RequireSystem(report.System); err != nil {
		return err
	}
	receipt, err := s.control.ReportDrift(r.Context(), domainName(r), report)
	if err != nil {
		return err
	}
	return reply(w, http.StatusAccepted, api.DriftReceipt{
		LegacySystem: report.System, State: api.LegacyState(receipt.State), CorrectionFollows: receipt.CorrectionFollows,
		PhaseUsed: receipt.Phased, PhaseErrorNs: phaseError(receipt.DriftReport), Message: receipt.Message,
	})
}

func (s *server) listLegacySystems(w http.ResponseWriter, r *http.Request) error {
	list, err := s.control.LegacySystems(r.Context(), domainName(r), recentInList)
	if err != nil {
		return err
	}
	return reply(w, http.StatusOK, api.LegacySystemList{LegacySystems: each(list, legacySystem)})
}

func (s *server) getLegacySystem(w http.ResponseWriter, r *http.Request) error {
	if err := access.Of(r).RequireSystem(chi.URLParam(r, "name")); err != nil {
		return err
	}
	system, err := s.control.LegacySystem(r.Context(), domainName(r), chi.URLParam(r, "name"))
	if err != nil {
		return err
	}
	return reply(w, http.StatusOK, legacySystem(system))
}

func legacySystem(s control.LegacySystem) api.LegacySystem {
	system := api.LegacySystem{
		Name: s.Name, State: api.LegacyState(s.State), Reason: s.Reason,
		MaxDriftPpm: ppm(s.MaxDrift), MarginNs: int64(s.Margin), HoldoverAfterNs: int64(s.HoldoverAfter),
		Reports: each(s.Reports, storedReport), Corrections: each(s.Corrections, correction),
	}
	if w := s.Watched; w.Name != "" {
		system.Stream = &api.WatchedStream{
			Name: w.Name, PeriodNs: int64(w.Period), Talker: w.Talker,
			TalkerMac: optionalMAC(w.TalkerMAC), Destination: optionalMAC(w.Destination), Vlan: optional(int(w.VLAN)),
		}
	}
	if s.Latest.ID != 0 {
		system.DriftPpm, system.PhaseErrorNs, system.LastReportAt = new(ppm(s.Latest.Drift)), phaseError(s.Latest), &s.Latest.Received
	}
	if s.InForce.ID != 0 {
		system.Correction = new(correction(s.InForce))
	}
	if s.Alarm.Message != "" {
		system.Alarm = &api.Alarm{Message: s.Alarm.Message, Since: s.Alarm.Since}
	}
	return system
}

func optionalMAC(mac model.MAC) *string {
	if mac == (model.MAC{}) {
		return nil
	}
	return new(mac.String())
}

func phaseError(r store.DriftReport) *int64 {
	if !r.Phased {
		return nil
	}
	return new(int64(r.Error))
}

func storedReport(r store.DriftReport) api.StoredReport {
	return api.StoredReport{
		ReceivedAt: r.Received, PtpTimeNs: int64(r.At), DriftPpm: ppm(r.Drift),
		UncertaintyPpm: optional(ppm(r.Uncertainty)), Samples: optional(r.Samples), PhaseErrorNs: phaseError(r),
	}
}

func correction(c store.Correction) api.CorrectionRecord {
	return api.CorrectionRecord{
		LegacySystem: c.System, UnitNs: int64(c.Unit), StretchNs: int64(c.Stretch), OriginNs: int64(c.Origin),
		DriftPpm: ppm(c.Drift()), State: string(c.State), Message: optional(c.Message), CreatedAt: c.Created,
	}
}
