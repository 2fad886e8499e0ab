//go:build peers

package main

import (
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/pilotless-sdr/pilotless/internal/chart"
)

// The edges of the panels.
const highestEbN0, lowestLoss = 30, 0.01

var rivalNames = []string{
	"Pilotless robust, 0.19 bit/symbol", "Pilotless fast, 0.35 bit/symbol", "liquid-dsp as in Debian, best setting, 0.35 bit/symbol or more",
}

func waterfalls() {
	var jobs []func() *plot.Plot
	for _, c := range contests {
		jobs = append(jobs, c.panel)
	}
	panels := start(jobs)
	drawPicture("sensitivity.png", 11*vg.Inch, 7*vg.Inch, func(page draw.Canvas) {
		tiles := draw.Tiles{Cols: 4, Rows: 3, PadX: 12, PadY: 12, PadTop: 8, PadBottom: 8, PadLeft: 8, PadRight: 12}
		// AWGN and the legend take the top row, above a row for flat fading and one for two paths.
		places := [][2]int{{0, 0}, {0, 1}, {1, 1}, {2, 1}, {3, 1}, {0, 2}, {1, 2}, {2, 2}, {3, 2}, {3, 0}}
		for i, p := range panels {
			(<-p).Draw(tiles.At(page, places[i][0], places[i][1]))
		}
		legend := chart.NewLegend(11)
		legend.YOffs = -25
		legend.Add("Loss of 128-byte packets; titles give fd·Ts")
		for i, name := range rivalNames {
			line, _ := chart.Style(i)
			legend.Add(name, &plotter.Line{LineStyle: line})
		}
		legend.Draw(tiles.At(page, 1, 0))
	})
}

func (c contest) panel() *plot.Plot {
	p := chart.New("Eb/N0, dB", "", 10)
	for i, rival := range c.rivals() {
		line, _ := chart.Style(i)
		p.Add(&plotter.Line{XYs: rival.waterfall(c.scene), LineStyle: line})
	}
	p.Title.Text, p.Y.Scale = c.name, plot.LogScale{}
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = 0, highestEbN0, lowestLoss, 1.1
	p.Y.Tick.Marker = plot.ConstantTicks{{Value: 0.01, Label: "1%"}, {Value: 0.1, Label: "10%"}, {Value: 1, Label: "100%"}}
	return p
}

// waterfall measures the loss until it leaves the panel.
func (c contender) waterfall(s scene) (points plotter.XYs) {
	const step = 1.5 // dB
	perBit := c.perBit()
	for ebn0, loss := 0.0, 1.0; ebn0 <= highestEbN0 && loss >= lowestLoss; ebn0 += step {
		loss = c.loss(s, ebn0-perBit)
		points = append(points, plotter.XY{X: ebn0, Y: max(loss, lowestLoss/4)})
	}
	return points
}
