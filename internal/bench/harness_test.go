package bench

import (
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"syscall"
	"testing"
	"time"

	"cncd/internal/testenv"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// files returns the files of one of the outside sets.
func files(b *testing.B, pattern string, dir ...string) []string {
	found := must(filepath.Glob(filepath.Join(testenv.Shared(b, append([]string{"bench"}, dir...)...), pattern)))
	if len(found) == 0 {
		b.Fatalf("%s has no %s", filepath.Join(dir...), pattern)
	}
	return found
}

// quantile sorts the samples, and returns the one at the given share of them.
func quantile(samples []time.Duration, share float64) time.Duration {
	slices.Sort(samples)
	return samples[min(len(samples)-1, int(share*float64(len(samples))))]
}

func milliseconds(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }

// report prints figures, by their units, in place of the time for each round.
func report(b *testing.B, figures map[string]float64) {
	b.ReportMetric(0, "ns/op")
	for unit, value := range figures {
		b.ReportMetric(value, unit)
	}
}

// A program is the built binary.
type program string

func build(b *testing.B) program {
	path := filepath.Join(b.TempDir(), "cncd")
	cmd := exec.Command("go", "build", "-buildvcs=false", "-o", path, "cncd/cmd/cncd")
	cmd.Env = append(os.Environ(), "CGO_ENABLED=0")
	if out, err := cmd.CombinedOutput(); err != nil {
		b.Fatalf("%v\n%s", err, out)
	}
	return program(path)
}

// run times one command, which must succeed, and returns its peak memory in MB.
func (p program) run(b *testing.B, args ...string) (time.Duration, float64) {
	cmd := exec.Command(string(p), args...)
	cmd.Stdout = io.Discard
	start := time.Now()
	if err := cmd.Run(); err != nil {
		b.Fatalf("cncd %v: %v", args, err)
	}
	return time.Since(start), float64(cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss) * 1024 / 1e6
}

func writeIn(b *testing.B, name string, text []byte) string {
	path := filepath.Join(b.TempDir(), name)
	must(0, os.WriteFile(path, text, 0o600))
	return path
}
