package probe

import (
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/pilotless-sdr/pilotless/internal/analyser"
	"github.com/pilotless-sdr/pilotless/internal/chart"
	"github.com/pilotless-sdr/pilotless/internal/curves"
	"github.com/pilotless-sdr/pilotless/internal/numeric"
)

const textSize = 9 // points

// lossChart marks each step's loss over the simulator's curve.
func (r *Report) lossChart() *plot.Plot {
	const legendShare = 0.2 // of the width
	p := chart.New("SNR, dB", "Packet loss", textSize)
	p.Legend.Left = false
	for i, c := range r.curves {
		line, mark := chart.Style(i)
		line.Dashes = []vg.Length{4, 2}
		var simulated plotter.XYs
		for _, point := range c.simulated {
			simulated = append(simulated, plotter.XY{X: point.SNR, Y: max(point.PER, 0.5/float64(point.Packets))})
		}
		if len(simulated) > 0 {
			p.Add(&plotter.Line{XYs: simulated, LineStyle: line})
		}
		var rates []curves.Rate
		for _, step := range c.steps {
			if snr, ok := step.axisSNR(); ok {
				rates = append(rates, curves.Rate{Level: snr, Value: *step.Loss, Low: step.LossLow, High: step.LossHigh})
			}
		}
		curves.AddRates(p, i, rates)
		p.Legend.Add(c.steps[0].Mode, &plotter.Scatter{GlyphStyle: mark})
	}
	grey := color.Gray{Y: 90}
	p.Legend.Add("none lost: below this", &plotter.Scatter{GlyphStyle: draw.GlyphStyle{Color: grey, Radius: 3.5, Shape: chart.Wedge{}}})
	p.Legend.Add("simulated", &plotter.Line{LineStyle: draw.LineStyle{Color: grey, Width: 1.2, Dashes: []vg.Length{4, 2}}})
	chart.Spread(&p.X, 4)
	p.X.Max += legendShare * (p.X.Max - p.X.Min)
	p.Y.Min, p.Y.Max = min(p.Y.Min, 0.01), 1
	chart.Decades(&p.Y)
	return p
}

// courseCharts returns level, SNR and carrier over time.
func (r *Report) courseCharts() []*plot.Plot {
	var levels, snrs, carriers plotter.XYs
	for _, p := range r.points {
		levels = append(levels, plotter.XY{X: p.seconds, Y: p.level})
		snrs = append(snrs, plotter.XY{X: p.seconds, Y: p.snr})
		carriers = append(carriers, plotter.XY{X: p.seconds, Y: p.carrier})
	}
	return []*plot.Plot{
		chart.Series(levels, "Level, dBFS", 6, textSize),
		chart.Series(snrs, "SNR, dB", 6, textSize),
		chart.Series(carriers, "Carrier, Hz", r.waveform.SymbolRate/5000, textSize),
	}
}

// spectrumRows is how many moments of the channel the last two charts draw on.
const spectrumRows = 4096

// channelCharts returns the delay profile and the Doppler spectrum.
func (r *Report) channelCharts() []*plot.Plot {
	if r.recording == nil {
		return nil
	}
	const (
		size         = 256
		widthOverMax = 8 // of the spectrum's axis over the Doppler shift
	)
	step := r.recording.Duration() / (2 * size)
	if r.doppler > 0 {
		step = min(step, 1/(widthOverMax*r.doppler))
	}
	var track analyser.Track
	for time := 0.0; time < r.recording.Duration() && len(track.Rows) < spectrumRows; time += step {
		track.Rows = append(track.Rows, r.recording.Row(time))
	}
	profile := track.Profile()
	spectrum, gains := make([]float64, size), make([]complex64, len(track.Rows))
	for i, row := range track.Rows {
		track.Rows[i] = analyser.Response(row)
	}
	for tap := range profile {
		for i, row := range track.Rows {
			gains[i] = row[tap]
		}
		for bin, power := range analyser.Spectrum(gains, size) {
			spectrum[bin] += power
		}
	}
	doppler := powerChart("Doppler shift, Hz", spectrum, -0.5/step, 1/(size*step))
	return []*plot.Plot{r.profileChart(profile), doppler}
}

// powerRange is the dB that a profile or a spectrum shows.
const powerRange = 40

// profileChart shows the delays at which anything arrives.
func (r *Report) profileChart(profile []float64) *plot.Plot {
	const margin = 4 // taps
	least := slices.Max(profile) / numeric.Ratio(powerRange)
	first, last := 0, len(profile)-1
	for profile[first] < least {
		first++
	}
	for profile[last] < least {
		last--
	}
	first, last = max(first-margin, 0), min(last+margin, len(profile)-1)
	step := 1 / (analyser.Oversampling * r.waveform.SymbolRate)
	label, unit := chart.DelayUnit(float64(last-first) * step)
	strongest := slices.Index(profile, slices.Max(profile))
	return powerChart("Delay, "+label, profile[first:last+1], float64(first-strongest)*step/unit, step/unit)
}

// powerChart draws powers at equal steps, in dB below the greatest.
func powerChart(label string, powers []float64, first, step float64) *plot.Plot {
	p := chart.New(label, "Power, dB", textSize)
	peak := math.Max(slices.Max(powers), 1e-300)
	var points plotter.XYs
	for i, power := range powers {
		points = append(points, plotter.XY{X: first + float64(i)*step, Y: max(analyser.Decibels(power/peak), -powerRange)})
	}
	line, _ := chart.Style(0)
	p.Add(&plotter.Line{XYs: points, LineStyle: line, FillColor: color.NRGBA{0x56, 0xB4, 0xE9, 0x50}})
	p.Y.Min, p.Y.Max = -powerRange, 2
	return p
}
