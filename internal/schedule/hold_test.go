package schedule

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"cncd/internal/model"
)

// residents takes each stream's scheduling period, offset and length.
func residents(streams ...[3]model.Duration) (list []resident) {
	for i, s := range streams {
		list = append(list, resident{window: window{start: s[1], end: s[1] + s[2], stream: streamID(i)}, period: s[0]})
	}
	return list
}

func distances(list []resident) (all []model.Duration) {
	for i := range list {
		all = append(all, safetyDistance(&list[i], list))
	}
	return all
}

// The paper's Algorithm 1 gives 486 for the second stream of the first case, which
// collides after the wrap, and 500 for the last.
func TestSafetyDistances(t *testing.T) {
	for _, c := range []struct {
		list []resident
		want []model.Duration
	}{
		{residents([3]model.Duration{500, 0, 14}, [3]model.Duration{500, 400, 14}), []model.Duration{386, 86}},
		{residents([3]model.Duration{500, 20, 10}, [3]model.Duration{1500, 700, 12}, [3]model.Duration{1000, 350, 5}), []model.Duration{170, 138, 165}},
		{residents([3]model.Duration{500, 100, 14}), []model.Duration{486}},
	} {
		if got := distances(c.list); !slices.Equal(got, c.want) {
			t.Errorf("%d, want %d", got, c.want)
		}
	}
}

func TestSafetyDistanceIsThatOfBruteForce(t *testing.T) {
	const cycle = 360
	rapid.Check(t, func(t *rapid.T) {
		// Each stream that fits is painted into one cycle, instant by instant.
		var busy [cycle]bool
		var streams [][3]model.Duration
		for range rapid.IntRange(1, 8).Draw(t, "streams") {
			period := rapid.SampledFrom([]model.Duration{20, 30, 40, 60, 90, 120}).Draw(t, "period")
			offset, length := model.Duration(rapid.IntRange(0, 500).Draw(t, "offset")), model.Duration(rapid.IntRange(1, 4).Draw(t, "length"))
			painted, fits := busy, true
			for at := offset; at < offset+cycle; at++ {
				if (at-offset)%period < length {
					fits, painted[at%cycle] = fits && !busy[at%cycle], true
				}
			}
			if fits {
				busy, streams = painted, append(streams, [3]model.Duration{period, offset, length})
			}
		}
		for i, got := range distances(residents(streams...)) {
			want := never
			for end := streams[i][1] + streams[i][2]; end < streams[i][1]+streams[i][2]+cycle; end += streams[i][0] {
				free := model.Duration(0)
				for !busy[(end+free)%cycle] {
					free++
				}
				want = min(want, free)
			}
			if got != want {
				t.Fatalf("stream %d of %d: %d, want %d", i, streams, got, want)
			}
		}
	})
}
