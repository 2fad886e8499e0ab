package analyser

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
)

// pieceSymbols is the time over which a course averages. An anchor holds one piece.
const pieceSymbols = 16

// A course is how a burst went over time.
type course struct {
	heard   *excerpt
	symbols int

	// levels holds the power heard over the power sent, wherever that is not silent.
	levels series
	sent   float64 // the mean of the latter

	// These have one value for each piece of known symbols, at the same times.
	lefts  series    // the power that no gain of the piece's own explains
	powers []float64 // that heard
	turns  []float64 // the carrier, in cycles per symbol
	gains  []float64 // the channel's power, in dB
	delays []float64 // its mean delay, in symbols

	spread float64 // of the delays, over the whole burst
}

// A series is values at rising times, in symbols.
type series struct{ times, values []float64 }

func (s *series) add(samples span, value float64) {
	s.times = append(s.times, float64(samples.from+samples.to)/2/Oversampling)
	s.values = append(s.values, value)
}

// course follows y, which is the whole of the filter's output.
func (f *fit) course(y []complex64, heard *excerpt) *course {
	const size = pieceSymbols * Oversampling
	r := f.reference
	c := &course{heard: heard, symbols: len(y) / Oversampling}
	sentPower := func(s span) (power float64) {
		for antenna := range r.rows {
			power += meanPower(s.of(r.row(antenna, 0)))
		}
		return power
	}
	for _, s := range r.trusted() {
		c.sent += sentPower(s) * float64(s.to-s.from) / r.known()
	}
	c.sent /= r.onAir()

	// Guessed symbols follow what was heard, so they count with the mean power.
	expected := make([]float64, len(y))
	for antenna := range r.rows {
		for i, x := range r.row(antenna, 0) {
			expected[i] += cx.Norm128(complex128(x))
		}
	}
	for _, s := range r.guessed {
		for i := s.from; i < s.to; i++ {
			expected[i] = c.sent
		}
	}
	for at := 0; at+size <= len(y); at += size {
		s := span{at, at + size}
		sent := summed(expected[s.from:s.to]).mean()
		if sent > c.sent/2 {
			c.levels.add(s, meanPower(s.of(y))/sent)
		}
	}

	model, profile := f.model(), make([]float64, Taps)
	for _, stretch := range r.trusted() {
		length := stretch.to - stretch.from
		pieces := length / size
		for i := range pieces {
			s := span{stretch.from + i*length/pieces, stretch.from + (i+1)*length/pieces}
			if sentPower(s) > 0.7*c.sent {
				c.addPiece(f, s, model, profile)
			}
		}
	}
	_, c.spread = delays(profile)
	return c
}

// addPiece also adds the channel's power at each delay to a profile.
func (c *course) addPiece(f *fit, s span, model []complex64, profile []float64) {
	y, x := s.of(f.y), s.of(model)
	explained := cx.Norm128(dot(y, x)) / (energy(x) + 1e-300)
	c.lefts.add(s, (energy(y)-explained)/float64(len(y)))
	c.powers = append(c.powers, meanPower(y))

	half, steady := len(y)/2, s.of(f.components[0].output)
	turn := dot(y[half:], steady[half:]) * cmplx.Conj(dot(y[:half], steady[:half]))
	c.turns = append(c.turns, cmplx.Phase(turn)/tau/float64(half)*Oversampling)

	row := f.row((s.from + s.to) / 2)
	own := Track{Rows: [][]complex64{row}}.Profile()
	for i, power := range own {
		profile[i] += power
	}
	delay, _ := delays(own)
	c.delays = append(c.delays, delay)
	c.gains = append(c.gains, Decibels(Power(row)))
}

// depth returns the variance of the channel's level, in dB².
func (c *course) depth() float64 { return variance(c.gains) }

func summed(x []float64) (s sum) {
	for _, v := range x {
		s.add(v, 1)
	}
	return s
}

func variance(x []float64) float64 {
	deviation := summed(x).deviation()
	return deviation * deviation
}

func inDecibels(x []float64) []float64 {
	out := slices.Clone(x)
	for i, v := range out {
		out[i] = Decibels(v)
	}
	return out
}

// centre returns the middle of the spectrum between two times, in symbol rates. It needs no
// symbols, and is good to about 0.3/√symbols.
func (c *course) centre(from, to float64) float64 {
	e := c.heard
	index := func(symbol float64) int { return int((marginSymbols + symbol) * float64(e.perSymbol)) }
	x, lag := e.samples[index(from):index(to)], e.perSymbol/2
	return cmplx.Phase(dot(x[lag:], x[:len(x)-lag])) / math.Pi
}

// A step is the best fit of two constants to some values.
type step struct {
	at            int // the first index of the second
	before, after float64
	scatter       float64 // the RMS that is left
}

// fitStep leaves at least so many values on either side.
func fitStep(x []float64, least int) step {
	best := step{scatter: math.Inf(1)}
	all := summed(x)
	var first float64
	for at := 1; at+least <= len(x); at++ {
		first += x[at-1]
		s := step{at: at, before: first / float64(at), after: (all.first - first) / float64(len(x)-at)}
		s.scatter = math.Sqrt(max(all.second-s.before*first-s.after*(all.first-first), 0) / float64(len(x)))
		if at >= least && s.scatter < best.scatter {
			best = s
		}
	}
	return best
}

func (s step) rise() float64 { return s.after - s.before }

// sudden reports whether most of the step lies between the few values on either side of it.
func (s step) sudden(x []float64, few int) bool {
	return (summed(x[s.at:][:few]).mean()-summed(x[s.at-few:][:few]).mean())/s.rise() > 0.65
}
