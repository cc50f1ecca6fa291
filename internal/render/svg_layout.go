package render

import (
	"math"
	"slices"
)

type point struct{ x, y float64 }

// arrange places a graph's nodes so that distances on the page follow distances
// along its edges, of which a plain one is 1 long. It always gives the same places.
func arrange(neighbours [][]int) []point {
	n := len(neighbours)
	if n == 0 {
		return nil
	}
	far := distances(neighbours)
	farthest := func(score func(int) float64) (best int) {
		for i := range n {
			if score(i) > score(best) {
				best = i
			}
		}
		return best
	}
	// Two pairs of far-apart nodes give the first axes.
	east := farthest(func(i int) float64 { return far[0][i] })
	west := farthest(func(i int) float64 { return far[east][i] })
	north := farthest(func(i int) float64 { return min(far[east][i], far[west][i]) })
	south := farthest(func(i int) float64 { return far[north][i] + min(far[east][i], far[west][i]) })
	at := make([]point, n)
	for i := range at {
		at[i] = point{(far[west][i]-far[east][i])/2 + math.Sin(float64(i))/50, (far[north][i]-far[south][i])/2 + math.Cos(float64(i))/50}
	}
	for range min(200, 10+8_000_000/(n*n)) {
		relax(at, far)
	}
	// Turn it, so that it runs from left to right.
	sin, cos := math.Sincos(-math.Atan2(at[east].y-at[west].y, at[east].x-at[west].x))
	for i, p := range at {
		at[i] = point{p.x*cos - p.y*sin, p.x*sin + p.y*cos}
	}
	return at
}

// relax is one round of stress majorization.
func relax(at []point, far [][]float64) {
	for i := range at {
		var sum point
		var weights float64
		for j, other := range at {
			dx, dy, want := at[i].x-other.x, at[i].y-other.y, far[i][j]
			if is := math.Sqrt(dx*dx + dy*dy); is > 0 {
				weight := 1 / (want * want)
				sum.x += weight * (other.x + want*dx/is)
				sum.y += weight * (other.y + want*dy/is)
				weights += weight
			}
		}
		if weights > 0 {
			at[i] = point{sum.x / weights, sum.y / weights}
		}
	}
}

// distances makes edges between busy nodes longer, which leaves room for what hangs on them.
func distances(neighbours [][]int) [][]float64 {
	far, longest := make([][]float64, len(neighbours)), 0.0
	for from := range far {
		row := slices.Repeat([]float64{math.Inf(1)}, len(far))
		row[from], far[from] = 0, row
		for queue := []int{from}; len(queue) > 0; queue = queue[1:] {
			a := queue[0]
			for _, b := range neighbours[a] {
				if d := row[a] + min(3, max(1, 0.6*float64(min(len(neighbours[a]), len(neighbours[b])))-0.2)); d < row[b] {
					row[b], queue, longest = d, append(queue, b), max(longest, d)
				}
			}
		}
	}
	for _, row := range far {
		for i := range row {
			row[i] = min(row[i], longest+1)
		}
	}
	return far
}

// separate moves the centres of boxes until no two boxes overlap.
func separate(at, sizes []point) {
	for round, moved := 1, true; moved; round++ {
		moved = false
		for i := range at {
			for j := range i {
				dx, dy := at[i].x-at[j].x, at[i].y-at[j].y
				overX, overY := (sizes[i].x+sizes[j].x)/2-math.Abs(dx), (sizes[i].y+sizes[j].y)/2-math.Abs(dy)
				if overX <= 0 || overY <= 0 {
					continue
				}
				push := point{y: math.Copysign(overY/2+1, dy)}
				if overX < overY {
					push = point{x: math.Copysign(overX/2+1, dx)}
				}
				at[i], at[j], moved = point{at[i].x + push.x, at[i].y + push.y}, point{at[j].x - push.x, at[j].y - push.y}, true
			}
		}
		if moved && round%10 == 0 { // too crowded for pushing alone
			for i := range at {
				at[i] = point{at[i].x * 1.05, at[i].y * 1.05}
			}
		}
	}
}
