package profiler

import (
	"math"
	"slices"
)

// A point is a period's number, and how much later than a first guess at the
// period its burst came, in nanoseconds.
type point struct{ x, y float64 }

// A line is a least-squares fit that also knows its farthest points.
type line struct {
	n, x, y, xx, xy, yy float64
	// below holds the points upside down.
	above, below hull
}

func (l *line) add(p point) {
	l.n++
	dx, dy := p.x-l.x, p.y-l.y
	l.x, l.y = l.x+dx/l.n, l.y+dy/l.n
	l.xx, l.xy, l.yy = l.xx+dx*(p.x-l.x), l.xy+dx*(p.y-l.y), l.yy+dy*(p.y-l.y)
	l.above.add(p)
	l.below.add(point{p.x, -p.y})
}

// width is the height of the narrowest band of a slope that holds every point.
func (l *line) width(slope float64) float64 {
	if l.n == 0 {
		return 0
	}
	return l.above.top(slope) + l.below.top(-slope)
}

// A hull is the upper convex hull of points that come from left to right. The
// highest point above a line of any slope is one of its corners.
type hull []corner

// A corner's slack is the most that dropped points stand above the edge to its left.
type corner struct {
	point
	slack float64
}

const mostCorners = 64

// height is how far b lies above the chord from a to c.
func height(a, b, c corner) float64 { return b.y - a.y - (c.y-a.y)*(b.x-a.x)/(c.x-a.x) }

func (h *hull) add(p point) {
	c, next := *h, corner{point: p}
	for len(c) > 1 && height(c[len(c)-2], c[len(c)-1], next) <= 0 {
		next.slack, c = max(next.slack, c[len(c)-1].slack), c[:len(c)-1]
	}
	if c = append(c, next); len(c) == mostCorners {
		flattest, least := 1, math.Inf(1)
		for i := 1; i < len(c)-1; i++ {
			if slack := height(c[i-1], c[i], c[i+1]) + max(c[i].slack, c[i+1].slack); slack < least {
				flattest, least = i, slack
			}
		}
		c = slices.Delete(c, flattest, flattest+1)
		c[flattest].slack = least
	}
	*h = c
}

func (h hull) top(slope float64) float64 {
	top := h[0].y - slope*h[0].x
	for i, c := range h[1:] {
		top = max(top, max(h[i].y-slope*h[i].x, c.y-slope*c.x)+c.slack)
	}
	return top
}
