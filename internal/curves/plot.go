package curves

import (
	"errors"
	"fmt"
	"image/color"
	"io"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/pilotless-sdr/pilotless/internal/chart"
	"github.com/pilotless-sdr/pilotless/internal/text"
	"github.com/pilotless-sdr/pilotless/modem/sim"
)

const (
	panelWidth, panelHeight = 4.4 * vg.Inch, 3.5 * vg.Inch
	textSize                = 10 // points
	legendLine              = 14 * vg.Length(1)
	maxChartCurves          = 48 // each has its own pair of colour and mark
)

var boundDashes = [][]vg.Length{{5, 3}, {1, 2}, {5, 2, 1, 2}, {12, 3}}

// A measure is what one panel shows. Its value is 0 where it does not apply;
// low and high bound it where that is known.
type measure struct {
	label          string
	linear         bool
	bounds, perBit bool // analytic bounds belong here, of words or of bits
	of             func(sim.Result) (value, low, high float64)
}

func ofWords(value func(*sim.WordCounts) float64) func(sim.Result) (_, _, _ float64) {
	return func(r sim.Result) (_, _, _ float64) {
		if r.WordCounts == nil {
			return 0, 0, 0
		}
		return value(r.WordCounts), 0, 0
	}
}

var measures = []measure{
	{label: "Packet loss", of: func(r sim.Result) (_, _, _ float64) {
		if r.PacketCounts == nil || r.Packets == 0 {
			return 0, 0, 0
		}
		return r.PER, r.PERLow, r.PERHigh
	}},
	{label: "Word error rate", bounds: true, of: func(r sim.Result) (_, _, _ float64) {
		if r.WordCounts == nil || r.Words == 0 {
			return 0, 0, 0
		}
		return r.WER, r.WERLow, r.WERHigh
	}},
	{label: "Bit error rate", bounds: true, perBit: true, of: ofWords(func(w *sim.WordCounts) float64 { return w.BER })},
	{label: "Metrics computed per bit", of: ofWords(func(w *sim.WordCounts) float64 { return w.EvalsPerBit })},
	{label: "Throughput, bits per symbol", linear: true, of: ofWords(func(w *sim.WordCounts) float64 { return w.Throughput })},
	{label: "Fraction of the energy sent", linear: true, of: ofWords(func(w *sim.WordCounts) float64 { return w.Energy })},
}

// A figure is a panel for each measure that has values, over one legend.
type figure struct {
	results []sim.Result
	curves  [][]sim.Result
	bounds  []string // names, in the order of their dashes
	ceiling bool     // some point has no errors
}

// Plot draws a panel for each measure that the results have.
func Plot(w io.Writer, format chart.Format, results []sim.Result) error {
	c := &figure{results: results, curves: group(results)}
	if len(c.curves) > maxChartCurves {
		return fmt.Errorf("a chart holds %d curves, not %d", maxChartCurves, len(c.curves))
	}
	var panels []*plot.Plot
	for _, m := range measures {
		if p := c.panel(m); p != nil {
			panels = append(panels, p)
		}
	}
	if len(panels) == 0 {
		return errors.New("nothing to plot: no trials were run")
	}
	legend, lines := c.legend()
	tiles := draw.Tiles{Cols: min(len(panels), 2), Rows: (len(panels) + 1) / 2, PadX: 18, PadY: 12, PadTop: 10, PadLeft: 8, PadRight: 14}
	if len(panels) == 3 {
		tiles.Cols, tiles.Rows = 3, 1
	}
	footer := legendLine * vg.Length(lines+1)
	width, height := max(vg.Length(tiles.Cols), 1.5)*panelWidth, vg.Length(tiles.Rows)*panelHeight+footer
	return format.Write(w, width, height, func(page draw.Canvas) {
		for i, p := range panels {
			p.Draw(tiles.At(draw.Crop(page, 0, 0, footer, 0), i%tiles.Cols, i/tiles.Cols))
		}
		legend.Draw(draw.Crop(page, 3*legendLine, 0, 0, footer-height-legendLine/2))
	})
}

// level returns a result's place on the axis that the first result was run on.
func (c *figure) level(r sim.Result) float64 {
	r.Axis = c.results[0].Axis
	return r.Level()
}

// panel returns nil if no result has the measure.
func (c *figure) panel(m measure) *plot.Plot {
	p := chart.New("SNR, dB", "", textSize)
	for i, curve := range c.curves {
		c.addBounds(p, m, i, curve)
		c.addCurve(p, m, i, curve)
	}
	if p.Y.Min > p.Y.Max {
		return nil
	}
	if m.linear {
		p.Y.Min, p.Y.Max = 0, 1.05*p.Y.Max
	} else {
		chart.Decades(&p.Y)
	}
	for _, r := range c.results {
		p.X.Min, p.X.Max = min(p.X.Min, c.level(r)), max(p.X.Max, c.level(r))
	}
	p.Title.Text = m.label
	if c.results[0].Axis == sim.AxisEbN0 {
		p.X.Label.Text = "Eb/N0, dB"
	}
	return p
}

func (c *figure) addCurve(p *plot.Plot, m measure, index int, curve []sim.Result) {
	var rates []Rate
	for _, r := range curve {
		rate := Rate{Level: c.level(r)}
		rate.Value, rate.Low, rate.High = m.of(r)
		rates = append(rates, rate)
		c.ceiling = c.ceiling || rate.Value == 0 && rate.High > 0
	}
	points := AddRates(p, index, rates)
	if len(points) > 0 {
		line, _ := chart.Style(index)
		p.Add(&plotter.Line{XYs: points, LineStyle: line})
	}
}

// A Rate is a measured value at a level in dB, with its confidence interval if it has one.
type Rate struct{ Level, Value, Low, High float64 }

// AddRates marks each rate and its interval in the style of curve index, and returns
// the marks. A rate without errors is only a downward wedge at the top of its interval.
func AddRates(p *plot.Plot, index int, rates []Rate) (points plotter.XYs) {
	line, mark := chart.Style(index)
	for _, r := range rates {
		switch {
		case r.Value > 0:
			points = append(points, plotter.XY{X: r.Level, Y: r.Value})
			if r.High > 0 {
				bar := plotter.XYs{{X: r.Level, Y: max(r.Low, r.Value/100)}, {X: r.Level, Y: r.High}}
				p.Add(chart.Overlay{Plotter: &plotter.Line{XYs: bar, LineStyle: draw.LineStyle{Color: line.Color, Width: 0.7}}})
			}
		case r.High > 0:
			p.Add(&plotter.Scatter{XYs: plotter.XYs{{X: r.Level, Y: r.High}}, GlyphStyle: draw.GlyphStyle{Color: line.Color, Radius: 3.5, Shape: chart.Wedge{}}})
		}
	}
	if len(points) > 0 {
		p.Add(&plotter.Scatter{XYs: points, GlyphStyle: mark})
	}
	return points
}

func (c *figure) addBounds(p *plot.Plot, m measure, index int, curve []sim.Result) {
	points := map[string]plotter.XYs{}
	for _, r := range curve {
		if !m.bounds || r.WordCounts == nil {
			return
		}
		for _, b := range r.Bounds {
			if b.PerBit == m.perBit && b.Value > 0 {
				points[b.Name] = append(points[b.Name], plotter.XY{X: c.level(r), Y: b.Value})
				if !slices.Contains(c.bounds, b.Name) && len(c.bounds) < maxChartCurves {
					c.bounds = append(c.bounds, b.Name)
				}
			}
		}
	}
	for i, name := range c.bounds {
		if line, _ := chart.Style(index); len(points[name]) > 0 {
			p.Add(chart.Overlay{Plotter: &plotter.Line{XYs: points[name], LineStyle: boundStyle(i, line.Color)}})
		}
	}
}

func boundStyle(i int, colour color.Color) draw.LineStyle {
	return draw.LineStyle{Color: colour, Width: 0.8, Dashes: boundDashes[i%len(boundDashes)]}
}

func (c *figure) legend() (legend plot.Legend, lines int) {
	legend = chart.NewLegend(textSize)
	legend.ThumbnailWidth = 2 * legendLine
	legend.Padding = legendLine - legend.TextStyle.Rectangle("Ay").Size().Y
	add := func(label string, thumbnails ...plot.Thumbnailer) {
		legend.Add(strings.ReplaceAll(text.Printable(label), "\n", " "), thumbnails...)
		lines++
	}
	shared := slices.IndexFunc(c.results, func(r sim.Result) bool {
		return r.Channel != c.results[0].Channel || r.RxAntennas != c.results[0].RxAntennas
	}) < 0
	for i, curve := range c.curves {
		name := curveName(curve[0].Setup, c.results)
		for _, trait := range channelTraits(curve[0].Setup) {
			if !shared && !strings.Contains(name, trait) {
				name += "; " + trait
			}
		}
		line, mark := chart.Style(i)
		add(name, &plotter.Line{LineStyle: line}, &plotter.Scatter{GlyphStyle: mark})
	}
	grey := color.Gray{Y: 90}
	for i, name := range c.bounds {
		add(name+" (analytic)", &plotter.Line{LineStyle: boundStyle(i, grey)})
	}
	if c.ceiling {
		add("no errors: the rate is below this", &plotter.Scatter{GlyphStyle: draw.GlyphStyle{Color: grey, Radius: 3.5, Shape: chart.Wedge{}}})
	}
	if shared {
		add("Channel: " + strings.Join(channelTraits(c.results[0].Setup), "; "))
	}
	return legend, lines
}
