package sim

import (
	"math"

	"cncd/internal/model"
)

// picos is true time, or a span of it, in picoseconds. On a fast link a frame
// takes no whole number of nanoseconds, and rounding that would add up to
// delays that no real frame has.
type picos int64

const (
	nanosecond picos = 1000
	// never and longAgo lie beyond every time of a run, and leave room for sums.
	never   picos = math.MaxInt64 / 4 * 3
	longAgo picos = -never / 8
	// longestTime bounds the periods and cycles of a plan.
	longestTime = 24 * model.Hour
)

// MaxDuration is the most time that one run can simulate.
const MaxDuration = 30 * 24 * model.Hour

func toPicos(d model.Duration) picos { return picos(d) * nanosecond }

// duration rounds a span up to whole nanoseconds.
func (t picos) duration() model.Duration { return model.Duration((t + nanosecond - 1) / nanosecond) }

// mod is t modulo m, from 0 up to m even where t is negative.
func (t picos) mod(m picos) picos {
	if t %= m; t < 0 {
		t += m
	}
	return t
}

// wireTime is how long n bytes take. It rounds down, so that a frame which
// just fits its window is never found too long.
func wireTime(speed model.Speed, n model.Bytes) picos { return picos(int64(n) * 8e12 / int64(speed)) }
