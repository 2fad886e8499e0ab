package inspect

import (
	"cmp"
	"fmt"
	"image"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/pilotless-sdr/pilotless/internal/analyser"
	"github.com/pilotless-sdr/pilotless/internal/chart"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
)

// depthDB is how far below the whole channel's power its parts are shown.
const depthDB = 30

// A panel is one chart in a row.
type panel struct {
	*plot.Plot
	width vg.Length
}

// panels returns the row of charts for a burst with a trace.
func (r *Report) panels(s Signal, b burst) []panel {
	const square = burstHeight + 10
	left := vg.Length(pageWidth)
	var constellation []panel
	if len(b.Trace.Symbols) > 0 {
		constellation, left = []panel{{constellationChart(b.Trace.Symbols), square}}, left-square
	}
	return append([]panel{{r.tapsChart(b), 0.38 * left}, {profileChart(b, s.SymbolRate), 0.3 * left}, {reliabilityChart(b), 0.32 * left}}, constellation...)
}

// tapsChart shows the power of the strongest taps against the mean of the sum of all.
func (r *Report) tapsChart(b burst) *plot.Plot {
	label, seconds := timeAxis("Time in the burst", r.seconds(b.Samples))
	p := newChart(label, "Channel taps (dB)")
	taps := slices.Clone(b.Trace.Taps)
	slices.SortStableFunc(taps, func(a, b []complex64) int { return cmp.Compare(kernel.Energy(b), kernel.Energy(a)) })
	var mean float32
	for _, path := range taps {
		mean += kernel.Energy(path) / float32(len(path))
	}
	colours := []color.Color{chart.Blue, chart.Orange, chart.Green, chart.Pink}
	for k, path := range slices.Backward(taps[:min(len(taps), len(colours))]) {
		addCurve(p, "", colours[k], len(path), func(i int) (x, y float64) {
			return b.Trace.Times[i] / seconds, max(decibels(cx.Norm(path[i]))-decibels(mean), -depthDB)
		})
	}
	if len(taps) == 0 {
		p.Legend.Add("this code needs no channel estimate")
	}
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = 0, r.seconds(b.Samples)/seconds, -depthDB, 10
	return p
}

// profileChart shows the power-delay profile, a stem for each path.
func profileChart(b burst, symbolRate float64) *plot.Plot {
	const margin = 1.5 // symbols on either side
	first, last := 0.0, 0.0
	for i, delay := range b.Trace.Delays {
		if analyser.Decibels(b.Trace.Powers[i]) > -depthDB {
			first, last = min(first, delay), max(last, delay)
		}
	}
	first, last = first-margin/symbolRate, last+margin/symbolRate
	label, unit := chart.DelayUnit(last - first)
	p := newChart(fmt.Sprintf("Delay (%s)", label), "Path power (dB)")
	for i, delay := range b.Trace.Delays {
		if level := analyser.Decibels(b.Trace.Powers[i]); level > -depthDB {
			stem := plotter.XYs{{X: delay / unit, Y: -depthDB}, {X: delay / unit, Y: level}}
			p.Add(&plotter.Line{XYs: stem, LineStyle: draw.LineStyle{Color: chart.Blue, Width: 1.2}},
				&plotter.Scatter{XYs: stem[1:], GlyphStyle: draw.GlyphStyle{Color: chart.Blue, Radius: 2, Shape: draw.CircleGlyph{}}})
		}
	}
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = first/unit, last/unit, -depthDB, 10
	return p
}

// constellationChart shows the equalised symbols as a density, so that its size
// does not grow with their number.
func constellationChart(symbols []complex64) *plot.Plot {
	const pixels, reach = 160, 1.5 // 256-QAM reaches 1.15 on each axis
	var counts [pixels][pixels]float64
	at := func(v float32) float64 { return (float64(v)/reach + 1) * pixels / 2 }
	for _, z := range symbols {
		if x, y := at(real(z)), at(-imag(z)); min(x, y) >= 0 && max(x, y) < pixels {
			counts[int(y)][int(x)]++
		}
	}
	img := image.NewNRGBA(image.Rect(0, 0, pixels, pixels))
	cover := min(2000/float64(len(symbols)), 2) // a few symbols are each drawn darker
	for y := range counts {
		for x, n := range counts[y] {
			img.SetNRGBA(x, y, color.NRGBA{chart.Blue.R, chart.Blue.G, chart.Blue.B, uint8(255 * (1 - math.Exp(-max(cover, 0.3)*n)))})
		}
	}
	p := newChart("Equalised I", "Q")
	p.Add(plotter.NewImage(img, -reach, -reach, reach, reach))
	ticks := plot.ConstantTicks{{Value: -1, Label: "-1"}, {Label: "0"}, {Value: 1, Label: "1"}}
	p.X.Tick.Marker, p.Y.Tick.Marker = ticks, ticks
	return p
}

func reliabilityChart(b burst) *plot.Plot {
	p := newChart("Word of the payload", "Reliability")
	words := b.Trace.Reliability
	bars := &plotter.Line{LineStyle: draw.LineStyle{Color: chart.Green, Width: 0.6}, FillColor: paleGreen, StepStyle: plotter.PostStep}
	if b.Err != nil {
		bars.Color, bars.FillColor = chart.Orange, paleOrange
	}
	// A bar is the mean of as many words as keeps it visible.
	for group, at := 1+len(words)/600, 0; at < len(words); at += group {
		var sum float32
		some := words[at:min(at+group, len(words))]
		for _, v := range some {
			sum += v
		}
		height := float64(sum) / float64(len(some))
		bars.XYs = append(bars.XYs, plotter.XY{X: float64(at), Y: height}, plotter.XY{X: float64(at + len(some)), Y: height})
	}
	p.Add(bars)
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = 0, float64(max(len(words), 1)), 0, 1
	return p
}
