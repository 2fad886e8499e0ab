package chart

import (
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// dots returns a mark for each point, in the colour of curve i.
func dots(points plotter.XYs, i int) *plotter.Scatter {
	_, mark := Style(i)
	return &plotter.Scatter{XYs: points, GlyphStyle: draw.GlyphStyle{Color: mark.Color, Radius: 1.6, Shape: draw.CircleGlyph{}}}
}

// Spread widens an axis to at least a span, about its middle, and adds a margin.
func Spread(a *plot.Axis, least float64) {
	if a.Min > a.Max {
		a.Min, a.Max = 0, 0
	}
	middle, half := (a.Min+a.Max)/2, 0.54*max(a.Max-a.Min, least)
	a.Min, a.Max = middle-half, middle+half
}

// Series returns a chart of dots over time, whose values span at least so much.
func Series(points plotter.XYs, label string, least float64, size vg.Length) *plot.Plot {
	p := New("Time, s", label, size)
	p.Add(dots(points, 0))
	Spread(&p.X, 1e-3)
	Spread(&p.Y, least)
	return p
}

// DelayUnit returns the unit that suits a delay, and its length in seconds.
func DelayUnit(seconds float64) (label string, unit float64) {
	if seconds < 0.5e-3 {
		return "µs", 1e-6
	}
	return "ms", 1e-3
}
