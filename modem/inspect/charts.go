package inspect

import (
	"fmt"
	"image"
	"image/color"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/palette/moreland"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/pilotless-sdr/pilotless/internal/chart"
	"github.com/pilotless-sdr/pilotless/internal/numeric"
)

var (
	paleGreen  = color.RGBA{0xB3, 0xE2, 0xD5, 0xFF}
	paleOrange = color.RGBA{0xF8, 0xE2, 0xB3, 0xFF}

	// These stand out on a waterfall.
	goodMark = color.RGBA{0x3D, 0xFF, 0x9A, 0xFF}
	badMark  = color.RGBA{0xFF, 0xFF, 0xFF, 0xFF}
)

const waterfallKey = "Solid green: decoded. Dashed white: not decoded."

func newChart(x, y string) *plot.Plot {
	p := chart.New(x, y, 9)
	p.X.Padding, p.Y.Padding = 0, 0
	return p
}

// addCurve draws the n points that at gives.
func addCurve(p *plot.Plot, name string, c color.Color, n int, at func(i int) (x, y float64)) {
	line := &plotter.Line{LineStyle: draw.LineStyle{Color: c, Width: 1}, XYs: make(plotter.XYs, n)}
	for i := range line.XYs {
		line.XYs[i].X, line.XYs[i].Y = at(i)
	}
	p.Add(line)
	if name != "" {
		p.Legend.Add(name, line)
	}
}

func decibels(power float32) float64 { return numeric.Decibels(float64(power) + 1e-30) }

// timeAxis returns the label of an axis of that length, and seconds per unit.
func timeAxis(name string, seconds float64) (label string, unit float64) {
	if seconds < 2 {
		return name + " (ms)", 1e-3
	}
	return name + " (s)", 1
}

// offsetAxis returns the label of an axis of frequency, and hertz per unit.
func (r *Report) offsetAxis() (label string, unit float64) {
	letter, unit := prefix(r.waterfall.span / 2)
	if r.capture.Audio {
		return letter + "Hz of audio", unit
	} else if r.capture.Freq != 0 {
		return fmt.Sprintf("%sHz from %s", letter, si(r.capture.Freq, "Hz")), unit
	}
	return letter + "Hz from the centre", unit
}

// picture paints time to the right and frequency upward. It also returns the
// levels, in dBFS, at the two ends of its colours.
func (w *waterfall) picture() (img *image.Paletted, low, high float64) {
	const height = waterfallBins / 2
	var pixels []float64
	for _, row := range w.rows {
		for i := range height {
			pixels = append(pixels, decibels((row[2*i]+row[2*i+1])/2))
		}
	}
	levels := slices.Sorted(slices.Values(pixels))
	high = levels[len(levels)-1-len(levels)/2000]
	low = max(levels[len(levels)/3], high-70) // most of the noise stays dark
	high = max(high, low+10)

	colours := moreland.ExtendedBlackBody()
	colours.SetMax(1)
	const shades = 64
	palette := colours.Palette(shades + 8).Colors()[:shades] // short of white, which marks bursts
	img = image.NewPaletted(image.Rect(0, 0, len(w.rows), height), palette)
	for i, level := range pixels {
		img.SetColorIndex(i/height, height-1-i%height, uint8(max(0, min((level-low)/(high-low)*shades, shades-1))))
	}
	return img, low, high
}

// A marks draws boxes around the bursts on a waterfall.
type marks struct {
	report         *Report
	seconds, hertz float64 // per unit of the axes
}

func (m marks) Plot(c draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&c)
	x := func(sample int64) vg.Length { return min(toX(m.report.seconds(sample)/m.seconds), c.Max.X) }
	y := func(hertz float64) vg.Length { return max(c.Min.Y, min(toY(hertz/m.hertz), c.Max.Y)) }
	var labels []vg.Rectangle
	for _, s := range m.report.Signals {
		for _, b := range s.bursts {
			left, right := x(b.Sample), x(b.Sample+b.Samples)
			half := s.waveform().Width() / 2
			bottom, top := y(s.Offset+b.CFO-half)-1, y(s.Offset+b.CFO+half)+1
			line, label := draw.LineStyle{Color: goodMark, Width: 1}, chart.Text(10)
			if b.Err != nil {
				line.Color, line.Dashes = badMark, []vg.Length{3, 2}
			}
			c.StrokeLines(line, []vg.Point{{X: left, Y: bottom}, {X: left, Y: top}, {X: right, Y: top}, {X: right, Y: bottom}, {X: left, Y: bottom}})
			label.Color = line.Color
			text := m.report.label(s, b)
			box := vg.Rectangle{Min: vg.Point{X: left + 2, Y: min(top+3, c.Max.Y-12)}}
			box.Max = box.Min.Add(vg.Point{X: label.Width(text) + 4, Y: label.Height(text)})
			if box.Max.X <= c.Max.X && !slices.ContainsFunc(labels, func(other vg.Rectangle) bool { return collide(box, other) }) {
				c.FillText(label, box.Min, text)
				labels = append(labels, box)
			}
		}
	}
}

func collide(a, b vg.Rectangle) bool {
	return a.Min.X < b.Max.X && b.Min.X < a.Max.X && a.Min.Y < b.Max.Y && b.Min.Y < a.Max.Y
}

// courseCharts plots the SNR and the carrier from burst to burst.
func (r *Report) courseCharts(s Signal) []*plot.Plot {
	if len(s.bursts) < 2 {
		return nil
	}
	var snrs, carriers plotter.XYs
	for _, b := range s.bursts {
		snrs = append(snrs, plotter.XY{X: r.seconds(b.Sample), Y: b.SNR})
		carriers = append(carriers, plotter.XY{X: r.seconds(b.Sample), Y: b.CFO})
	}
	return []*plot.Plot{chart.Series(snrs, "SNR (dB)", 6, 9), chart.Series(carriers, "Carrier offset (Hz)", s.SymbolRate/5000, 9)}
}

// waterfallChart also returns its caption.
func (r *Report) waterfallChart() (*plot.Plot, string) {
	timeLabel, seconds := timeAxis("Time", r.seconds(r.Samples))
	offsetLabel, hertz := r.offsetAxis()
	p := newChart(timeLabel, offsetLabel)
	img, low, high := r.waterfall.picture()
	w := r.waterfall
	length := float64(int64(len(w.rows))*w.rowSamples) / w.span
	p.Add(plotter.NewImage(img, 0, (w.centre-w.span/2)/hertz, length/seconds, (w.centre+w.span/2)/hertz), marks{r, seconds, hertz})
	return p, fmt.Sprintf("Black is %.0f dBFS in a bin and yellow %.0f. %s", low, high, waterfallKey)
}

func (r *Report) spectrumChart() *plot.Plot {
	label, hertz := r.offsetAxis()
	p := newChart(label, "dBFS in a bin")
	mean, high := r.waterfall.spectrum()
	top := decibels(slices.Max(high))
	curve := func(name string, c color.Color, power []float32) {
		addCurve(p, name, c, waterfallBins, func(i int) (x, y float64) {
			return (r.waterfall.centre + (float64(i)/waterfallBins-0.5)*r.waterfall.span) / hertz, max(decibels(power[i]), top-100)
		})
	}
	curve("strongest 1% of the time", chart.Orange, high)
	curve("mean", chart.Blue, mean)
	p.Y.Min, p.Y.Max = p.Y.Min-1, top+(top-p.Y.Min)/4+1
	return p
}
