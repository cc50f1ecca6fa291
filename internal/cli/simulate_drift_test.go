package cli

import (
	"fmt"
	"math"
	"testing"
)

func FuzzSimulateClock(f *testing.F) {
	for _, seed := range []string{"press=80ppm", "press=-50%..0.5ppm", "press=1...5ppm", "press=-9223372036854775808ppb"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		system, ends, err := simulateClock(text)
		if err != nil {
			return
		}
		if max(math.Abs(ends[0].InPPM()), math.Abs(ends[1].InPPM())) > 500_000 {
			t.Fatalf("%q reads as %v, which is over 50%%", text, ends)
		}
		if _, back, err := simulateClock(fmt.Sprintf("%s=%s..%s", system, ends[0], ends[1])); err != nil || back != ends {
			t.Fatalf("%q reads as %v, which reads as %v, %v", text, ends, back, err)
		}
	})
}
