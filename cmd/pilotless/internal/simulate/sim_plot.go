package simulate

import (
	"context"
	"errors"
	"fmt"
	"image/color"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/frontend/outfile"
	"github.com/pilotless-sdr/pilotless/modem/sim"
)

const (
	panelWidth, panelHeight = 4.4 * vg.Inch, 3.5 * vg.Inch
	legendLine              = 14 * vg.Length(1)
	maxChartCurves          = 48 // each has its own pair of colour and mark
)

var (
	// Okabe and Ito's colours, which stay apart for colour-blind readers.
	curveColours = []color.RGBA{{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255}, {230, 159, 0, 255}, {86, 180, 233, 255}, {0, 0, 0, 255}}
	curveMarks   = []draw.GlyphDrawer{draw.CircleGlyph{}, draw.BoxGlyph{}, draw.PyramidGlyph{}, draw.RingGlyph{}, draw.SquareGlyph{}, draw.TriangleGlyph{}, draw.CrossGlyph{}, draw.PlusGlyph{}}
	boundDashes  = [][]vg.Length{{5, 3}, {1, 2}, {5, 2, 1, 2}, {12, 3}}
	chartFont    = font.Font{Typeface: "Liberation", Variant: "Sans", Size: 10}
)

// A chartFile is created before a run, so that a bad path does not waste it.
type chartFile struct {
	*outfile.File
	png bool
}

func createChart(ctx context.Context, con *cli.Console, path string, inputs []string) (*chartFile, error) {
	extension := strings.ToLower(filepath.Ext(path))
	if extension != ".svg" && extension != ".png" {
		return nil, cli.AsUsage(fmt.Errorf("--plot %s: the name must end in .svg or .png", path))
	}
	file, err := con.CreateOutput(ctx, path, inputs...)
	return &chartFile{file, extension == ".png"}, err
}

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

// A chart is a panel for each measure that has values, over one legend.
type chart struct {
	results []sim.Result
	curves  [][]sim.Result
	bounds  []string // names, in the order of their dashes
	ceiling bool     // some point has no errors
}

func (f *chartFile) save(results []sim.Result) error {
	c := &chart{results: results, curves: curvesOf(results)}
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
	var canvas vg.CanvasWriterTo = vgsvg.New(width, height)
	if f.png {
		canvas = vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(110))}
	}
	page := draw.New(canvas)
	page.SetColor(color.White)
	page.Fill(page.Rectangle.Path())
	for i, p := range panels {
		p.Draw(tiles.At(draw.Crop(page, 0, 0, footer, 0), i%tiles.Cols, i/tiles.Cols))
	}
	legend.Draw(draw.Crop(page, 3*legendLine, 0, 0, footer-height-legendLine/2))
	if _, err := canvas.WriteTo(f); err != nil {
		return err
	}
	return f.Close()
}

// level returns a result's place on the axis that the first result was run on.
func (c *chart) level(r sim.Result) float64 {
	r.Axis = c.results[0].Axis
	return r.Level()
}

func curveStyle(i int) (draw.LineStyle, draw.GlyphStyle) {
	colour := curveColours[i%len(curveColours)]
	return draw.LineStyle{Color: colour, Width: 1.2}, draw.GlyphStyle{Color: colour, Radius: 2.5, Shape: curveMarks[i%len(curveMarks)]}
}

// panel returns nil if no result has the measure.
func (c *chart) panel(m measure) *plot.Plot {
	p, faint := plot.New(), draw.LineStyle{Color: color.Gray{Y: 222}, Width: 0.5}
	p.Add(&plotter.Grid{Vertical: faint, Horizontal: faint})
	for i, curve := range c.curves {
		c.addBounds(p, m, i, curve)
		c.addCurve(p, m, i, curve)
	}
	if p.Y.Min > p.Y.Max {
		return nil
	}
	if m.linear {
		p.Y.Min, p.Y.Max, p.Y.Tick.Marker = 0, 1.05*p.Y.Max, plot.TickerFunc(roundTicks)
	} else {
		p.Y.Scale, p.Y.Tick.Marker = plot.LogScale{}, plot.TickerFunc(decadeTicks)
		p.Y.Max = math.Pow(10, math.Ceil(math.Log10(p.Y.Max)))
		p.Y.Min = min(math.Pow(10, math.Floor(math.Log10(p.Y.Min))), p.Y.Max/10)
	}
	for _, r := range c.results {
		p.X.Min, p.X.Max = min(p.X.Min, c.level(r)), max(p.X.Max, c.level(r))
	}
	p.Title.Text, p.Title.TextStyle.Font, p.Title.Padding = m.label, font.From(chartFont, 12), 6
	p.X.Label.Text = "SNR, dB"
	if c.results[0].Axis == sim.AxisEbN0 {
		p.X.Label.Text = "Eb/N0, dB"
	}
	p.X.Tick.Marker = plot.TickerFunc(roundTicks)
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Label.TextStyle.Font, axis.Tick.Label.Font = chartFont, chartFont
	}
	return p
}

// roundTicks labels at most 11 multiples of 1, 2 or 5 times a power of ten.
func roundTicks(from, to float64) (ticks []plot.Tick) {
	step := math.Pow(10, math.Floor(math.Log10((to-from)/10)))
	for _, factor := range []float64{2, 2.5, 2} {
		if (to-from)/step > 10 {
			step *= factor
		}
	}
	for i := math.Ceil(from / step); i*step <= to+step/1e6; i++ {
		ticks = append(ticks, plot.Tick{Value: i * step, Label: fmt.Sprintf("%.6g", i*step+0)})
	}
	return ticks
}

// decadeTicks labels each power of ten between two of them.
func decadeTicks(from, to float64) (ticks []plot.Tick) {
	for exponent := int(math.Round(math.Log10(from))); ; exponent++ {
		decade := plot.Tick{Value: min(max(math.Pow10(exponent), from), to), Label: fmt.Sprintf("1e%d", exponent)}
		if exponent >= -2 {
			decade.Label = fmt.Sprint(math.Pow10(exponent))
		}
		if ticks = append(ticks, decade); decade.Value > to/2 {
			return ticks
		}
		for factor := 2.0; factor < 10; factor++ {
			ticks = append(ticks, plot.Tick{Value: factor * decade.Value})
		}
	}
}

// An overlay is drawn without widening the axes for it.
type overlay struct{ plot.Plotter }

// addCurve draws each value with its confidence interval. A point without errors
// is only a downward wedge at the top of its interval.
func (c *chart) addCurve(p *plot.Plot, m measure, index int, curve []sim.Result) {
	line, mark := curveStyle(index)
	var points plotter.XYs
	for _, r := range curve {
		x := c.level(r)
		value, low, high := m.of(r)
		switch {
		case value > 0:
			points = append(points, plotter.XY{X: x, Y: value})
			if high > 0 {
				bar := plotter.XYs{{X: x, Y: max(low, value/100)}, {X: x, Y: high}}
				p.Add(overlay{&plotter.Line{XYs: bar, LineStyle: draw.LineStyle{Color: line.Color, Width: 0.7}}})
			}
		case high > 0:
			c.ceiling = true
			p.Add(&plotter.Scatter{XYs: plotter.XYs{{X: x, Y: high}}, GlyphStyle: draw.GlyphStyle{Color: line.Color, Radius: 3.5, Shape: wedge{}}})
		}
	}
	if len(points) > 0 {
		p.Add(&plotter.Line{XYs: points, LineStyle: line}, &plotter.Scatter{XYs: points, GlyphStyle: mark})
	}
}

func (c *chart) addBounds(p *plot.Plot, m measure, index int, curve []sim.Result) {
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
		if line, _ := curveStyle(index); len(points[name]) > 0 {
			p.Add(overlay{&plotter.Line{XYs: points[name], LineStyle: boundStyle(i, line.Color)}})
		}
	}
}

func boundStyle(i int, colour color.Color) draw.LineStyle {
	return draw.LineStyle{Color: colour, Width: 0.8, Dashes: boundDashes[i%len(boundDashes)]}
}

func (c *chart) legend() (legend plot.Legend, lines int) {
	legend = plot.NewLegend()
	legend.Top, legend.Left, legend.TextStyle.Font, legend.ThumbnailWidth = true, true, chartFont, 2*legendLine
	legend.Padding = legendLine - legend.TextStyle.Rectangle("Ay").Size().Y
	add := func(text string, thumbnails ...plot.Thumbnailer) {
		legend.Add(strings.ReplaceAll(cli.Printable(text), "\n", " "), thumbnails...)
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
		line, mark := curveStyle(i)
		add(name, &plotter.Line{LineStyle: line}, &plotter.Scatter{GlyphStyle: mark})
	}
	grey := color.Gray{Y: 90}
	for i, name := range c.bounds {
		add(name+" (analytic)", &plotter.Line{LineStyle: boundStyle(i, grey)})
	}
	if c.ceiling {
		add("no errors: the rate is below this", &plotter.Scatter{GlyphStyle: draw.GlyphStyle{Color: grey, Radius: 3.5, Shape: wedge{}}})
	}
	if shared {
		add("Channel: " + strings.Join(channelTraits(c.results[0].Setup), "; "))
	}
	return legend, lines
}

// A wedge is the mark of an upper limit.
type wedge struct{}

func (wedge) DrawGlyph(c *draw.Canvas, style draw.GlyphStyle, at vg.Point) {
	r := style.Radius
	c.FillPolygon(style.Color, []vg.Point{{X: at.X - r, Y: at.Y + r/2}, {X: at.X + r, Y: at.Y + r/2}, {X: at.X, Y: at.Y - r}})
}
