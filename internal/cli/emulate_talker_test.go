package cli

import (
	"bytes"
	"context"
	"encoding/json"
	"math"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"cncd/internal/agent"
	"cncd/internal/model"
)

func TestTheAgentMeasuresAnEmulatedTalker(t *testing.T) {
	for flag, want := range map[string]float64{"80ppm": 80, "-60.5ppm": -60.5, "0ppm": 0} {
		synctest.Test(t, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), 1500*time.Millisecond)
			defer cancel()
			var stdout, stderr bytes.Buffer
			status := Run(ctx, []string{"agent", "--dry-run", "--json", "--period", "1ms", "--emulate", flag}, nil, &stdout, &stderr)
			var got agent.Result
			if err := json.Unmarshal(stdout.Bytes(), &got); err != nil || status != exitDone || !strings.Contains(stderr.String(), "no real machine") {
				t.Fatalf("%s: exit status %d, %v: %s%s", flag, status, err, &stdout, &stderr)
			}
			if math.Abs(got.DriftPPM-want) > 0.5 || got.Samples < 950 || got.Samples > 1001 {
				t.Errorf("%s: after a second: %s", flag, &stdout)
			}
		})
	}
}

func TestAnEmulatedTalkerKeepsItsPhaseOverARestart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const period, drift = model.Millisecond, 80 * model.PPM
		first, _ := emulateNewTalker(t.Context(), period, drift).Next()
		time.Sleep(time.Hour + 400*time.Microsecond)
		second, _ := emulateNewTalker(t.Context(), period, drift).Next()
		if off := drift.Nominal(second.Time - first.Time).Mod(period); min(off, period-off) > 2*emulateJitter {
			t.Errorf("the phase moved by %s", off)
		}
	})
}

func TestMistakesWithAnEmulatedTalkerOrATokenFile(t *testing.T) {
	dir := t.TempDir()
	for flags, want := range map[string]string{
		"--period 1us":                    "at least 10us",
		"--emulate 900000ppm":             "either way",
		"--emulate fast":                  "fast",
		"--file press.pcap":               "none of the others",
		"--token-file " + dir + "/absent": "no such file",
		"--token-file " + emulateFile(t, dir, "mark", "\xff\xfe\r\x00\n\x00"): "one token",
		"--token t --token-file some-file":                                    "none of the others",
		"--token-file " + emulateFile(t, dir, "empty", "\n"):                  "one token",
		"--token-file " + emulateFile(t, dir, "two", "one\ntwo\n"):            "one token",
	} {
		ctx, cancel := context.WithTimeout(t.Context(), 5*time.Second)
		var out bytes.Buffer
		if status := Run(ctx, strings.Fields("agent --dry-run --emulate 1ppm --period 1ms "+flags), nil, &out, &out); status == exitDone || !strings.Contains(out.String(), want) {
			t.Errorf("%s: exit status %d: %s", flags, status, &out)
		}
		cancel()
	}
}
