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
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/pilotless-sdr/pilotless/internal/chart"
)

// A family is the settings of one modem on one scene. The picture shows the best of them.
type family struct {
	name    string
	scene   scene
	members []contender
}

// A measure returns the SNR in dB that a contender needs, and its rate.
type measure func(contender, scene) (snr, rate float64)

func hertzFamilies() []family {
	us := family{name: "Pilotless", scene: awgn}
	for _, m := range modesNamed(
		"qpsk-0.8-steady", "qam16-1.6-steady", "qam16-2.3-steady", "qam64-3.1-steady", "qam64-3.9-steady",
		"qam256-4.6-steady", "qam256-5.3-steady", "qam1024-6.0-steady", "qam1024-6.8-steady",
	) {
		us.members = append(us.members, inBand(m, hertzPacket))
	}
	single, multi := family{name: "liquid-dsp flexframe", scene: awgn}, family{name: "liquid-dsp OFDM", scene: awgn}
	single.members = []contender{coherent.contender(shortPacket)}
	for _, s := range []liquidSetting{
		{modulation: "qpsk", fec: "g2412"}, {modulation: "qpsk", fec: "secded7264"}, {modulation: "qam16", fec: "secded7264"},
		{modulation: "qam64", fec: "secded7264"}, {modulation: "qam256", fec: "secded7264"},
	} {
		s.headerModulation = "bpsk"
		single.members = append(single.members, s.contender(longPacket))
		multi.members = append(multi.members, s.asOFDM().contender(longPacket))
	}
	return []family{us, single, multi}
}

func wattFamilies() []family {
	steady, fading := family{name: "Pilotless, noise", scene: awgn}, family{name: "Pilotless, poor HF", scene: hfPoor}
	for _, name := range []string{"qpsk-0.6", "qpsk-1.0-steady", "qam16-2.0-steady", "qam64-3.9-steady", "qam1024-6.0-steady"} {
		steady.members = append(steady.members, oursAsAudio(modeNamed(name), wattPacket, transceivers))
	}
	for _, name := range []string{"qpsk-0.6", "qam16-1.5", "qam64-3.1", "qam256-4.0"} {
		fading.members = append(fading.members, oursAsAudio(modeNamed(name), wattPacket, transceivers))
	}
	return []family{steady, fading, {"codec2, noise", awgn, codec2Modes}, {"codec2, poor HF", hfPoor, codec2Modes}}
}

// dvbS2X holds published figures, from table 20a of ETSI EN 302 307-2 as open programs
// copy it: Es/N0 in dB for all but no errors, and bits per symbol. They leave out
// synchronisation and pilots.
var dvbS2X = plotter.XYs{{X: 1.45, Y: 1.09}, {X: 5.97, Y: 1.97}, {X: 10.65, Y: 3.08}, {X: 13.98, Y: 4.21}, {X: 16.98, Y: 5.07}, {X: 19.57, Y: 5.90}}

// dvbWidth is the symbol rates that hold all but −30 dB at its least roll-off, 0.05.
const dvbWidth = 1.03

// headline draws the rate of each modem against the SNR at which it loses 10%.
func headline() {
	perHertz, perWatt := hertzFamilies(), wattFamilies()
	printFamilies(perHertz, contender.perHertz, "SNR in the band", "Bit/s per hertz")
	fmt.Println()
	printFamilies(perWatt, contender.perPeakWatt, "Peak SNR in 3 kHz", "Bit/s")
	if *only != "" {
		return
	}
	panels := []*plot.Plot{hertzPanel(perHertz), wattPanel(perWatt)}
	drawPicture("headline.png", 10*vg.Inch, 4.2*vg.Inch, func(page draw.Canvas) {
		tiles := draw.Tiles{Cols: len(panels), Rows: 1, PadX: 18, PadTop: 8, PadBottom: 8, PadLeft: 8, PadRight: 12}
		for i, p := range panels {
			p.Draw(tiles.At(page, i, 0))
		}
	})
}

func printFamilies(all []family, by measure, snrName, rateName string) {
	t := newTable("Modem", "Bytes", "Channel", snrName, rateName)
	for _, f := range all {
		for _, c := range f.members {
			t.add(c.name, fixed("%d", c.bytes), fixed("%s", f.scene.name), func() string {
				snr, rate := by(c, f.scene)
				return fmt.Sprintf("%s | %s", decibels(snr), rounded(rate))
			})
		}
	}
	t.print()
}

func hertzPanel(all []family) *plot.Plot {
	const lowest, highest, fastest = -4, 32, 8
	p := chart.New("SNR in the band for 10% packet loss, dB", "Bit/s per hertz", 11)
	p.Title.Text, p.Legend.ThumbnailWidth = "Per hertz, in noise", 24
	limit := &plotter.Line{LineStyle: draw.LineStyle{Color: color.Gray{Y: 110}, Width: 1.2, Dashes: []vg.Length{5, 3}}}
	for dB := float64(lowest); dB <= highest; dB += 0.5 {
		limit.XYs = append(limit.XYs, plotter.XY{X: dB, Y: math.Log2(1 + math.Pow(10, dB/10))})
	}
	p.Add(limit)
	p.Legend.Add("Shannon's limit", limit)
	addFamilies(p, all, contender.perHertz)

	_, mark := chart.Style(len(all))
	mark.Radius = 3.5
	published := &plotter.Scatter{GlyphStyle: mark}
	for _, point := range dvbS2X {
		published.XYs = append(published.XYs, plotter.XY{X: point.X - 10*math.Log10(dvbWidth), Y: point.Y / dvbWidth})
	}
	p.Add(published)
	p.Legend.Add("DVB-S2X, published, without sync", published)
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = lowest, highest, 0, fastest
	return p
}

func wattPanel(all []family) *plot.Plot {
	const lowest, highest, fastest = -4, 32, 16000
	p := chart.New("Peak SNR in 3 kHz for 10% packet loss, dB", "Bit/s", 11)
	p.Title.Text, p.Legend.ThumbnailWidth = "Per peak watt, as audio through 300 to 2700 Hz", 24
	addFamilies(p, all, contender.perPeakWatt)
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = lowest, highest, 0, fastest
	return p
}

func addFamilies(p *plot.Plot, all []family, by measure) {
	for i, f := range all {
		line, mark := chart.Style(i)
		if strings.HasPrefix(f.name, "Pilotless") {
			line.Width, mark.Radius = 2.2, 3.2
		}
		points := f.frontier(by)
		curve, marks := &plotter.Line{XYs: points, LineStyle: line}, &plotter.Scatter{XYs: points, GlyphStyle: mark}
		p.Add(curve, marks)
		p.Legend.Add(f.name, curve, marks)
	}
}

// frontier returns the settings that no other beats in both SNR and rate.
func (f family) frontier(by measure) (best plotter.XYs) {
	var points plotter.XYs
	for _, c := range f.members {
		snr, rate := by(c, f.scene)
		points = append(points, plotter.XY{X: snr, Y: rate})
	}
	slices.SortFunc(points, func(a, b plotter.XY) int { return cmp.Compare(a.X, b.X) })
	for _, p := range points {
		if !math.IsInf(p.X, 1) && (len(best) == 0 || p.Y > best[len(best)-1].Y) {
			best = append(best, p)
		}
	}
	return best
}

func drawPicture(name string, width, height vg.Length, paint func(draw.Canvas)) {
	file := must(os.Create(filepath.Join(*pictures, name)))
	check(chart.PNG(110).Write(file, width, height, paint))
	check(file.Close())
}
