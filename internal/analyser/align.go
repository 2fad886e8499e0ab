package analyser

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
)

// An Aligner gives the tracks of successive bursts one origin of delay and of phase.
// A receiver finds both anew for each burst. The zero value is ready.
type Aligner struct {
	last    Track
	profile []float64 // of the recent bursts, each with a sum of 1
}

// delayReach is how many taps on either side a fractional delay draws on.
const delayReach = 7

// betweenSamples interpolates a signal that fills up to 0.7 of its sample rate.
var betweenSamples = dsp.NewInterpolator(func(t float64) float64 {
	if t == 0 {
		return 1
	}
	window := 0.42 + 0.5*math.Cos(math.Pi*t/(delayReach+1)) + 0.08*math.Cos(tau*t/(delayReach+1))
	return math.Sin(math.Pi*t) / (math.Pi * t) * window
}, delayReach+1)

// delayed returns a row, later by so many taps.
func delayed(row []complex64, taps float64) []complex64 {
	out := make([]complex64, len(row))
	betweenSamples.Sample(out, row, -taps, 1)
	return out
}

// Align changes a track so that it carries on from the one before. The first one has
// its strongest path at a delay of 0.
func (a *Aligner) Align(t *Track) {
	profile := t.Profile()
	if a.profile == nil {
		a.profile = make([]float64, Taps)
		t.shift(Reach-peakOf(profile), 1)
	} else {
		t.shift(a.join(t, profile))
	}
	const memory = 0.9
	profile = t.Profile()
	total := 1e-300
	for _, p := range profile {
		total += p
	}
	for i, p := range profile {
		a.profile[i] = memory*a.profile[i] + p/total
	}
	a.last = *t
}

func (t *Track) shift(taps float64, turn complex128) {
	for i, row := range t.Rows {
		t.Rows[i] = make([]complex64, Taps)
		kernel.AddTimes(t.Rows[i], delayed(row, taps), complex64(turn))
	}
}

// join returns the delay and the turn that fit a track to the last. Across a short
// pause the channel is much the same on both sides. Across a long one only its profile is.
func (a *Aligner) join(t *Track, profile []float64) (taps float64, turn complex128) {
	const alike = 0.85 // correlation
	ended := a.last.Times[len(a.last.Times)-1]
	pause := t.Times[0] - ended
	before, after := a.last.Rows[len(a.last.Rows)-1], t.Rows[0]
	short := pause < (ended-a.last.Times[0])/2
	if short {
		before, after = a.last.at(ended+pause/2), t.at(ended+pause/2)
	}
	response := Response(before)
	match := func(taps float64) float64 { return cx.Norm128(dot(response, delayed(after, taps))) }
	taps = bestShift(match, -Reach, Reach)
	if !short || match(taps) < alike*alike*Power(before)*Power(after) {
		known, own := outline(a.profile), outline(profile)
		coarse := bestShift(func(taps float64) float64 { return overlap(known, own, taps) }, -Reach, Reach)
		coarse = bestShift(func(taps float64) float64 { return overlap(a.profile, profile, taps) }, coarse-1, coarse+1)
		taps = coarse
		fine := bestShift(match, coarse-1, coarse+1)
		if match(fine) > 0.99*Power(before)*Power(after) {
			taps = fine
		}
	}
	return taps, cmplx.Rect(1, cmplx.Phase(dot(response, delayed(after, taps))))
}

// at carries the rows on in a straight line to a time beyond either end, but for no
// more than three times the step between them.
func (t Track) at(time float64) []complex64 {
	end, inner := 0, 1
	if time > t.Times[0] {
		end, inner = len(t.Rows)-1, len(t.Rows)-2
	}
	onward := float32(min(math.Abs((time-t.Times[end])/(t.Times[end]-t.Times[inner])), 3))
	row := slices.Clone(t.Rows[end])
	kernel.AddScaled(row, t.Rows[end], onward)
	kernel.AddScaled(row, t.Rows[inner], -onward)
	return row
}

// outline flattens a profile, so that where its paths lie counts for more than which of
// them happens to be the strongest.
func outline(profile []float64) []float64 {
	const floor = 0.02 // of the peak
	peak := slices.Max(profile) + 1e-300
	out := make([]float64, len(profile))
	for i, power := range profile {
		share := max(power/peak-floor, 0)
		out[i] = share / (share + 0.1)
	}
	return out
}

// overlap returns the inner product of profile a and a later copy of b.
func overlap(a, b []float64, taps float64) (sum float64) {
	whole := int(math.Floor(taps))
	t := taps - float64(whole)
	// A quadratic spline through three whole shifts has a peak between them.
	if t > 0.5 {
		whole, t = whole+1, t-1
	}
	for j, weight := range [...]float64{t * (t - 1) / 2, 1 - t*t, t * (t + 1) / 2} {
		shift := whole + j - 1
		for i := max(shift, 0); i < min(len(a)+shift, len(a)); i++ {
			sum += weight * a[i] * b[i-shift]
		}
	}
	return sum
}

// bestShift returns where score is greatest, to a hundredth.
func bestShift(score func(float64) float64, from, to float64) (best float64) {
	most := math.Inf(-1)
	for _, step := range []float64{1, 0.25, 0.06, 0.015} {
		for shift := from; shift <= to; shift += step {
			if s := score(shift); s > most {
				best, most = shift, s
			}
		}
		from, to = best-0.75*step, best+0.8*step
	}
	return best
}

// peakOf returns the place of the greatest value, between indices.
func peakOf(x []float64) float64 {
	i := min(max(slices.Index(x, slices.Max(x)), 1), len(x)-2)
	bend := x[i-1] - 2*x[i] + x[i+1]
	if !(bend < 0) {
		return float64(i)
	}
	return float64(i) + (x[i-1]-x[i+1])/(2*bend)
}
