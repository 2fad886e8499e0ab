//go:build peers

package main

import (
	"cmp"
	"fmt"
	"image/color"
	"math"
	"os"
	"path/filepath"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/pilotless-sdr/pilotless/internal/chart"
)

// The edges of the headline's axes.
const lowestShown, highestShown, fastestShown = -8, 36, 6.5

// A family is the settings of one modem. The picture shows the best of them.
type family struct {
	name    string
	members []contender
}

func families() []family {
	us := family{name: "Pilotless", members: []contender{ours(modeNamed("robust"), longPacket)}}
	for _, m := range usualRungs() {
		us.members = append(us.members, ours(m, longPacket))
	}
	single, multi := family{name: "liquid-dsp flexframe"}, family{name: "liquid-dsp OFDM"}
	// Short packets and strong codes are their best chance in fading.
	single.members = []contender{coherent.contender(shortPacket), differential.contender(shortPacket)}
	multi.members = []contender{ofdm.atFullWidth().contender(shortPacket)}
	for _, s := range []liquidSetting{
		{modulation: "qpsk", fec: "g2412"}, {modulation: "qpsk", fec: "secded7264"}, {modulation: "qam16", fec: "secded7264"},
		{modulation: "qam64", fec: "secded7264"}, {modulation: "qam256", fec: "secded7264"},
	} {
		s.headerModulation = "bpsk"
		single.members = append(single.members, s.contender(longPacket))
		multi.members = append(multi.members, s.asOFDM().contender(longPacket))
	}
	return []family{us, single, multi, {"codec2", codec2Modes}}
}

// headline draws the rate of each modem against the Es/N0 at which it loses 10%.
func headline() {
	all, scenes := families(), []scene{awgn, hfPoor}
	t := newTable(append([]string{"Modem", "Bytes", "Bit/symbol"}, names(scenes)...)...)
	for _, f := range all {
		for _, c := range f.members {
			t.add(c.name, append([]cell{fixed("%d", c.bytes), c.rate()}, c.needsOn(scenes, 0)...)...)
		}
	}
	if t.print(); *only != "" {
		return
	}
	panels := []*plot.Plot{
		ratePanel("Noise alone", all, awgn, func(snr float64) float64 { return math.Log2(1 + snr) }),
		ratePanel(fmt.Sprintf("Fading: ITU-R poor HF channel at %d symbols/s", hfRate), all, hfPoor, rayleighCapacity),
	}
	drawPicture("headline.png", 10*vg.Inch, 4.2*vg.Inch, func(page draw.Canvas) {
		tiles := draw.Tiles{Cols: len(panels), Rows: 1, PadX: 18, PadTop: 8, PadBottom: 8, PadLeft: 8, PadRight: 12}
		for i, p := range panels {
			p.Draw(tiles.At(page, i, 0))
		}
	})
}

func ratePanel(title string, all []family, s scene, capacity func(snr float64) float64) *plot.Plot {
	p := chart.New("SNR (Es/N0) for 10% packet loss, dB", "Payload bits per symbol", 11)
	p.Title.Text, p.Legend.ThumbnailWidth = title, 24
	limit := &plotter.Line{LineStyle: draw.LineStyle{Color: color.Gray{Y: 110}, Width: 1.2, Dashes: []vg.Length{5, 3}}}
	for dB := float64(lowestShown); dB <= highestShown; dB += 0.5 {
		limit.XYs = append(limit.XYs, plotter.XY{X: dB, Y: capacity(math.Pow(10, dB/10))})
	}
	p.Add(limit)
	p.Legend.Add("Shannon's limit", limit)
	for i, f := range all {
		line, mark := chart.Style(i)
		if i == 0 {
			line.Width, mark.Radius = 2.2, 3.2
		}
		points, name := f.frontier(s), f.name
		curve, marks := &plotter.Line{XYs: points, LineStyle: line}, &plotter.Scatter{XYs: points, GlyphStyle: mark}
		if len(points) == 0 {
			name += " (out of range)"
		}
		p.Add(curve, marks)
		p.Legend.Add(name, curve, marks)
	}
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = lowestShown, highestShown, 0, fastestShown
	return p
}

// frontier returns the settings that no other beats in both SNR and rate.
func (f family) frontier(s scene) (best plotter.XYs) {
	var points plotter.XYs
	for _, c := range f.members {
		points = append(points, plotter.XY{X: c.threshold(s), Y: c.bitsPerSymbol()})
	}
	slices.SortFunc(points, func(a, b plotter.XY) int { return cmp.Compare(a.X, b.X) })
	for _, p := range points {
		if p.X <= highestShown && (len(best) == 0 || p.Y > best[len(best)-1].Y) {
			best = append(best, p)
		}
	}
	return best
}

// rayleighCapacity returns E[log2(1 + snr·|h|²)], the limit for a receiver that is
// told the channel. Rayleigh paths sum to a Rayleigh gain at each frequency.
func rayleighCapacity(snr float64) (bits float64) {
	const quantiles = 10000
	for i := range quantiles {
		bits += math.Log2(1-snr*math.Log((float64(i)+0.5)/quantiles)) / quantiles
	}
	return bits
}

func drawPicture(name string, width, height vg.Length, paint func(draw.Canvas)) {
	file := must(os.Create(filepath.Join(*pictures, name)))
	check(chart.PNG(110).Write(file, width, height, paint))
	check(file.Close())
}
