package drift

import "math"

// moments sums up points so that a line can be fitted through them. Points are
// taken about their mean, so that the sums keep their precision.
type moments struct {
	n, x, y, xx, xy, yy float64
}

func (m *moments) add(x, y float64) {
	m.n++
	dx, dy := x-m.x, y-m.y
	m.x, m.y = m.x+dx/m.n, m.y+dy/m.n
	m.xx, m.xy, m.yy = m.xx+dx*(x-m.x), m.xy+dx*(y-m.y), m.yy+dy*(y-m.y)
}

// merge adds other points, which are first moved by the given amounts.
func (m *moments) merge(o moments, x, y float64) {
	if o.n == 0 {
		return
	}
	n := m.n + o.n
	dx, dy, weight := o.x+x-m.x, o.y+y-m.y, m.n*o.n/n
	m.xx, m.xy, m.yy = m.xx+o.xx+dx*dx*weight, m.xy+o.xy+dx*dy*weight, m.yy+o.yy+dy*dy*weight
	m.n, m.x, m.y = n, m.x+dx*o.n/n, m.y+dy*o.n/n
}

// slope is that of the least-squares line, and at its height at x.
func (m *moments) slope() float64       { return m.xy / m.xx }
func (m *moments) at(x float64) float64 { return m.y + m.slope()*(x-m.x) }

// scatter is the standard deviation of the points about the line.
func (m *moments) scatter() float64 { return math.Sqrt(max(0, m.yy-m.xy*m.slope()) / (m.n - 2)) }

// spread is the standard deviation of y alone.
func (m *moments) spread() float64 { return math.Sqrt(m.yy / max(1, m.n-1)) }
