package burst

import (
	"iter"
	"math"

	"github.com/pilotless-sdr/pilotless/dsp/kernel"
	"github.com/pilotless-sdr/pilotless/framing"
)

const (
	// MaxDrift is the largest clock error followed, in symbols per symbol.
	MaxDrift = 120e-6

	// usualDrift is the standard deviation of the prior on the clock error.
	usualDrift = 40e-6

	// maxEcho is how many symbols before or after the main taps a path is sought.
	maxEcho = 6

	lagsPerSymbol  = 4  // as measured
	ticksPerSymbol = 16 // as interpolated
	maxWindows     = 600
	maxStretches   = 24
	minStretch     = 256 // symbols
)

// A profile is the power that arrives at each delay, in successive stretches of
// a burst. It is measured by correlating with symbols that are known or decided,
// coherently over windows of one slot.
type profile struct {
	first, lags int // the first delay in symbols; the number of lags
	times       []float64
	power       []float32 // by stretch, then lag
	windows     float32   // how many went in, by their share of full power
	floor       float32   // the power that any delay gets by chance, over all stretches

	samples []complex64
	scores  []float32
}

// measure correlates s with sent, at delays from first to last symbols.
func (p *profile) measure(s *signal, sent [][]complex64, first, last int) {
	const size = framing.SlotSymbols
	first, last = first-1, last+1 // room to interpolate
	p.first, p.lags = first, (last-first+1)*lagsPerSymbol
	p.samples = zeroed(p.samples, size+last-first)
	p.times, p.power, p.windows, p.floor = p.times[:0], p.power[:0], 0, 0

	total := len(sent[0])
	stretch := max(minStretch, total/maxStretches)
	stride := size * (total/size/maxWindows | 1)
	var opened, windows int // where the last stretch began; its windows so far
	for at := 0; at+size <= total; at += stride {
		var energy float32
		for _, x := range sent {
			energy += kernel.Energy(x[at : at+size])
		}
		if energy < 1 {
			continue
		}
		if windows == 0 || at >= opened+stretch {
			opened, windows = at, 0
			p.times = append(p.times, 0)
			p.power = append(p.power, make([]float32, p.lags)...)
		}
		windows++
		k := len(p.times) - 1
		p.times[k] += (float64(at+size/2) - p.times[k]) / float64(windows)
		p.windows += energy / framing.WordSymbols
		p.correlate(chunk(p.power, k, p.lags), s, sent, at, energy)
	}
}

func (p *profile) correlate(power []float32, s *signal, sent [][]complex64, at int, energy float32) {
	const size = framing.SlotSymbols
	for antenna := range s.samples {
		for phase := range lagsPerSymbol {
			s.read(p.samples, antenna, float64(at+p.first)+float64(phase)/lagsPerSymbol)
			for _, x := range sent {
				for delay := range p.lags / lagsPerSymbol {
					power[delay*lagsPerSymbol+phase] += norm(kernel.DotConj(p.samples[delay:][:size], x[at:][:size]))
				}
			}
		}
		p.floor += energy * kernel.Energy(p.samples) / float32(len(p.samples))
	}
}

// at returns the power of a stretch at a delay in symbols, by a cubic spline.
func (p *profile) at(stretch int, delay float64) float32 {
	x := min(max((delay-float64(p.first))*lagsPerSymbol, 1), float64(p.lags-3))
	i := int(x)
	y, t := p.power[stretch*p.lags+i-1:][:4], float32(x-float64(i))
	return y[1] + t/2*(y[2]-y[0]+t*(2*y[0]-5*y[1]+4*y[2]-y[3]+t*(3*(y[1]-y[2])+y[3]-y[0])))
}

// A correction is a delay that grows with time, in symbols.
type correction struct{ delay, drift float64 }

func (c correction) at(time float64) float64 { return c.delay + c.drift*time }

func (s *signal) correct(c correction) {
	s.Origin += c.delay * s.Step
	s.Step *= 1 + c.drift
}

// A slopeRange bounds the drift of a correction.
type slopeRange struct{ least, most float64 }

// anySlope allows every drift that keeps a clock error within MaxDrift.
func anySlope(drift float64) slopeRange {
	return slopeRange{min(-MaxDrift-drift, 0), max(MaxDrift-drift, 0)}
}

// fit returns the correction, within ±reach symbols, that puts the most power
// on taps at the given delays. The signal's clock error so far is drift.
func (p *profile) fit(delays []int, reach int, drift float64, allowed slopeRange) correction {
	if len(p.times) == 0 {
		return correction{}
	}
	// Over the floor of one window, a power is near a log-likelihood.
	perPower := p.windows / (p.floor + 1e-30)
	middle := reach * ticksPerSymbol
	ticks := 2*middle + 1
	p.scores = zeroed(p.scores, len(p.times)*ticks)
	for i := range p.scores {
		for _, tap := range delays {
			p.scores[i] += perPower * p.at(i/ticks, float64(i%ticks-middle)/ticksPerSymbol+float64(tap))
		}
		// One path suits any tap. Favour the one that it is on.
		if off := i%ticks - middle; 2*max(off, -off) > ticksPerSymbol {
			p.scores[i] *= 0.97
		}
	}

	best, most := correction{}, float32(math.Inf(-1))
	var shifts [2 * maxStretches]int
	for rise, slope := range p.slopes(reach, allowed) {
		for k, t := range p.times {
			shifts[k] = k*ticks + int(math.Round(slope*(t-p.times[0])*ticksPerSymbol))
		}
		surprise := (drift + slope) / usualDrift
		for start := max(0, -rise); start < min(ticks, ticks-rise); start++ {
			score := float32(-surprise * surprise / 2)
			for _, shift := range shifts[:len(p.times)] {
				score += p.scores[start+shift]
			}
			if score > most {
				most = score
				best = correction{float64(start-middle)/ticksPerSymbol - slope*p.times[0], slope}
			}
		}
	}
	return best
}

// slopes yields the allowed drifts that cross at most ±reach symbols, each with
// the ticks that it rises from the first stretch to the last.
func (p *profile) slopes(reach int, allowed slopeRange) iter.Seq2[int, float64] {
	return func(yield func(int, float64) bool) {
		span := p.times[len(p.times)-1] - p.times[0] + 1
		for rise := -2 * reach * ticksPerSymbol; rise <= 2*reach*ticksPerSymbol; rise++ {
			slope := float64(rise) / ticksPerSymbol / span
			if slope < allowed.least || slope > allowed.most {
				continue
			}
			if !yield(rise, slope) {
				return
			}
		}
	}
}

// excess returns the power above chance on some taps, once c is applied.
func (p *profile) excess(c correction, delay, taps int) (sum float32) {
	for tap := range taps {
		for k, t := range p.times {
			sum += p.at(k, c.at(t)+float64(delay+tap))
		}
		sum -= p.floor
	}
	return sum
}

// fingers appends to dst the delays worth looking at: 0, and any further group
// of taps that stands out from chance and holds a fair share of the power.
func (p *profile) fingers(dst []int, c correction, taps int) []int {
	const maxFingers = 3
	chance := p.floor * float32(math.Sqrt(float64(taps)/float64(p.windows)))
	enough := max(4*chance, p.excess(c, 0, taps)/8)
	dst = append(dst, 0)
	for distance := taps; distance <= maxEcho; distance += taps {
		for _, delay := range [...]int{distance, -distance} {
			if len(dst) < maxFingers && p.excess(c, delay, taps) > enough {
				dst = append(dst, delay)
			}
		}
	}
	return dst
}
