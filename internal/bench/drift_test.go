package bench

import (
	"fmt"
	"io"
	"sync"
	"testing"
	"time"

	"cncd/internal/control"
	"cncd/internal/emulator"
	"cncd/internal/model"
	"cncd/internal/netfile"
	"cncd/internal/store"
	"cncd/internal/testenv/postgres"
)

const driftClients = 32

// driftLine is a daemon on PostgreSQL that has deployed a legacy stream across 10 emulated switches.
type driftLine struct {
	*control.Control
	b      *testing.B
	daemon client
}

func driftNetwork() *model.Network {
	switches, links := "{name: sw0}", `{a: ram, b: "sw0:in"}, {a: "sw9:out", b: die}`
	for i := 1; i < 10; i++ {
		switches += fmt.Sprintf(", {name: sw%d}", i)
		links += fmt.Sprintf(`, {a: "sw%d:out", b: "sw%d:in"}`, i-1, i)
	}
	return must(netfile.Parse("line", fmt.Appendf(nil, `version: 1
legacy_systems: [{name: press}]
switches: [%s]
stations: [{name: ram, clock: press}, {name: die, clock: press}]
links: [%s]
streams: [{name: strokes, talker: ram, listeners: [die], period: 1ms, payload: 100, deadline: 1ms}]
`, switches, links)))
}

func startDriftLine(b *testing.B) driftLine {
	ctx, fleet := b.Context(), must(emulator.Start(driftNetwork(), emulator.Options{}))
	b.Cleanup(fleet.Close)
	c, daemon := serveWithin(b, must(store.OpenPostgres(ctx, postgres.Start(b).Database(b))), fleet.Credential)
	must(c.PutDomain(ctx, "line", fleet.Network(), false, control.Condition{}))
	d := must(c.Deploy(ctx, "line", control.Order{Plan: must(c.CreatePlan(ctx, "line", nil, control.Condition{})).ID}))
	for ; !d.State.Ended(); d = must(c.Deployment(ctx, "line", d.ID)) {
		time.Sleep(50 * time.Millisecond)
	}
	if d.State != model.DeploymentActive {
		b.Fatal(d.Message)
	}
	return driftLine{c, b, daemon}
}

func (l driftLine) post(ppm int) {
	body := fmt.Appendf(nil, `{"legacy_system": "press", "drift_ppm": %d}`, ppm)
	if err := l.daemon.try("POST", "/api/v1/domains/line/drift-reports", body, io.Discard); err != nil {
		l.b.Error(err)
	}
}

// await polls until the correction in force is the one for a drift, and runs if need be.
func (l driftLine) await(ppm int, running bool) {
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(5 * time.Millisecond) {
		got := must(l.LegacySystems(l.b.Context(), "line", 0))[0].InForce
		if got.Drift() == model.Drift(ppm)*model.PPM && (!running || got.State == store.CorrectionRunning) {
			return
		}
	}
	l.b.Fatalf("no correction for %d ppm came", ppm)
}

// BenchmarkDriftReports posts reports over HTTP for 5 s, while the corrections
// that they call for go on. The target is 1,000 a second.
func BenchmarkDriftReports(b *testing.B) {
	line := startDriftLine(b)
	var mu sync.Mutex
	var waits []time.Duration
	for b.Loop() {
		var clients sync.WaitGroup
		start := time.Now()
		for range driftClients {
			clients.Go(func() {
				for asked := time.Now(); asked.Sub(start) < 5*time.Second; asked = time.Now() {
					line.post(10 + asked.Second())
					mu.Lock()
					waits = append(waits, time.Since(asked))
					mu.Unlock()
				}
			})
		}
		clients.Wait()
	}
	if stored := must(line.LegacySystem(b.Context(), "line", "press")).Latest.ID; stored != int64(len(waits)) {
		b.Fatalf("%d of %d reports were stored", stored, len(waits))
	}
	report(b, map[string]float64{"reports/s": float64(len(waits)) / b.Elapsed().Seconds(), "p99-ms": milliseconds(quantile(waits, 0.99))})
}

// BenchmarkDriftCorrection times a report until its lists are committed on 10
// switches, read back and recorded. The target is 250 ms.
func BenchmarkDriftCorrection(b *testing.B) {
	line, ppm := startDriftLine(b), 20
	var rounds []time.Duration
	for b.Loop() {
		for range 5 {
			ppm = -ppm
			start := time.Now()
			line.post(ppm)
			line.await(ppm, false)
			rounds = append(rounds, time.Since(start))
			line.await(ppm, true)
		}
	}
	report(b, map[string]float64{"median-ms": milliseconds(quantile(rounds, 0.5)), "worst-ms": milliseconds(quantile(rounds, 1))})
}
