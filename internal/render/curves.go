package render

import (
	"fmt"
	"strconv"
	"strings"
)

// Curves is a chart of per cent against per cent.
type Curves struct {
	Title, Note string
	Curves      []Curve
}

// Curve is one of at most three lines of a chart.
type Curve struct {
	Name   string
	Points [][2]int
}

// CurvePlot draws charts side by side, as SVG. Their lines differ in more than colour.
func CurvePlot(charts []Curves) ([]byte, error) {
	const width, height = 420, 280
	styles := [][]string{
		{"stroke", "#777", "stroke-dasharray", "2 3"}, {"stroke", "#b3261e", "stroke-dasharray", "7 3"}, {"stroke", "#1f6fb2"},
	}
	picture := newPicture(width*len(charts), height)
	for i, c := range charts {
		left, right, top, bottom := float64(i*width+44), float64((i+1)*width-16), 48.0, float64(height-28)
		across := func(v int) float64 { return left + (right-left)*float64(v)/100 }
		up := func(v int) float64 { return bottom - (bottom-top)*float64(v)/100 }
		picture.heading(left, 0, c.Title, c.Note)
		for v := 0; v <= 100; v += 25 {
			picture.line(left, up(v), right, up(v), "stroke", "#ddd")
			picture.text(left-5, up(v)+4, "end", strconv.Itoa(v))
			picture.text(across(v), bottom+16, "middle", strconv.Itoa(v))
		}
		for k, curve := range c.Curves {
			var points strings.Builder
			for _, p := range curve.Points {
				fmt.Fprintf(&points, "%s,%s ", coordinate(across(p[0])), coordinate(up(p[1])))
			}
			style, y := append([]string{"fill", "none", "stroke-width", "2"}, styles[k]...), top+14+16*float64(k)
			picture.add("polyline", append([]string{"points", points.String()}, style...)...)
			picture.line(right-100, y-4, right-70, y-4, style...)
			picture.text(right-64, y, "start", curve.Name)
		}
	}
	return picture.bytes()
}
