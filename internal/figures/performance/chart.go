//go:build peers

package main

import (
	"fmt"
	"image/color"
	"maps"
	"os"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
)

// A panel is the curves of one channel, in the order of rivals.
type panel struct {
	title      string
	curves     [len(rivals)]curve
	withLibfec float64
}

var rivals = [...]struct {
	name   string
	colour color.RGBA
}{
	{"Pilotless robust, 0.19 bit/symbol", color.RGBA{0, 114, 178, 255}},
	{"Pilotless fast, 0.35 bit/symbol", color.RGBA{0, 158, 115, 255}},
	{"liquid-dsp as in Debian, best setting, 0.35 bit/symbol or more", color.RGBA{213, 94, 0, 255}},
}

var libfecMark = draw.GlyphStyle{Color: rivals[2].colour, Radius: 4.5, Shape: draw.PyramidGlyph{}}

const lowestLoss = 0.003

func drawChart(path string, panels []panel) {
	plot.DefaultFont = font.Font{Typeface: "Liberation", Variant: "Sans"}
	canvas := vgimg.NewWith(vgimg.UseWH(11*vg.Inch, 7*vg.Inch), vgimg.UseDPI(110))
	page, tiles := draw.New(canvas), draw.Tiles{Cols: 4, Rows: 3, PadX: 12, PadY: 12, PadTop: 8, PadBottom: 8, PadLeft: 8, PadRight: 12}
	// AWGN and the legend take the top row, above a row for flat fading and one for two paths.
	places := [][2]int{{0, 0}, {0, 1}, {1, 1}, {2, 1}, {3, 1}, {0, 2}, {1, 2}, {2, 2}, {3, 2}, {3, 0}}
	for i, p := range panels {
		p.plot().Draw(tiles.At(page, places[i][0], places[i][1]))
	}
	legend := plot.NewLegend()
	legend.Left, legend.Top, legend.Padding, legend.YOffs = true, true, 5, -25
	legend.TextStyle.Font.Size = 11
	legend.Add("Loss of 128-byte packets; titles give fd·Ts")
	for _, r := range rivals {
		legend.Add(r.name, &plotter.Line{LineStyle: draw.LineStyle{Color: r.colour, Width: 1.6}})
	}
	legend.Add("liquid-dsp with libfec, best setting: its 10% point", &plotter.Scatter{GlyphStyle: libfecMark})
	legend.Draw(tiles.At(page, 1, 0))

	file := must(os.Create(path))
	must(vgimg.PngCanvas{Canvas: canvas}.WriteTo(file))
	check(file.Close())
}

func (p panel) plot() *plot.Plot {
	chart, faint := plot.New(), draw.LineStyle{Color: color.Gray{Y: 222}, Width: 0.5}
	chart.Add(&plotter.Grid{Vertical: faint, Horizontal: faint})
	for i, c := range p.curves {
		chart.Add(&plotter.Line{XYs: c.outline(), LineStyle: draw.LineStyle{Color: rivals[i].colour, Width: 1.6}})
	}
	if p.withLibfec > 0 {
		chart.Add(&plotter.Scatter{XYs: plotter.XYs{{X: p.withLibfec, Y: 0.1}}, GlyphStyle: libfecMark})
	}
	chart.Title.Text, chart.X.Label.Text = p.title, "Eb/N0, dB"
	chart.X.Min, chart.X.Max, chart.Y.Min, chart.Y.Max = 0, highestEbN0, lowestLoss, 1.1
	var levels plot.ConstantTicks
	for dB := 0.0; dB <= highestEbN0; dB += 5 {
		levels = append(levels, plot.Tick{Value: dB, Label: fmt.Sprint(dB)})
	}
	chart.X.Tick.Marker, chart.Y.Scale = levels, plot.LogScale{}
	chart.Y.Tick.Marker = plot.ConstantTicks{{Value: 0.01, Label: "1%"}, {Value: 0.1, Label: "10%"}, {Value: 1, Label: "100%"}}
	return chart
}

// outline measures the curve every 2 dB until it leaves the chart, and returns
// all its points.
func (c curve) outline() (xy plotter.XYs) {
	for dB := 0.0; dB <= highestEbN0; dB += 2 {
		if c.measure(dB, scoutPackets) == 1 {
			c.points[dB] = 1
		} else if c.at(dB) < lowestLoss {
			break
		}
	}
	for _, dB := range slices.Sorted(maps.Keys(c.points)) {
		xy = append(xy, plotter.XY{X: dB, Y: max(c.points[dB], 0.5/pointPackets)})
	}
	return xy
}
