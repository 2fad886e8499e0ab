package brief

import (
	"math"
	"sync"

	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
)

const (
	// SymbolsPerHertz is the symbol rate over the bandwidth. Less than −30 dB of
	// the power lies outside that bandwidth.
	SymbolsPerHertz = 0.8

	// Symbols is the length of a burst, with the ramps at its ends.
	Symbols = symbolCount + 2*rampSymbols

	rampSymbols = 2
	firstCentre = rampSymbols + 0.5 // from the start of a burst to the centre of symbol 0

	bandwidthTime = 0.4 // of the Gaussian filter
	turnSymbols   = 4   // a turn of the phase is complete within this time
	turnSteps     = 256 // entries of turnTable per symbol
)

// turned returns how much of a quarter turn the phase has made, t symbols after
// the middle of the turn: a ramp of one symbol, through the Gaussian filter.
func turned(t float64) float64 {
	sigma := math.Sqrt(math.Ln2) / (2 * math.Pi * bandwidthTime)
	hinge := func(t float64) float64 {
		u := t / sigma
		return t*math.Erfc(-u/math.Sqrt2)/2 + sigma*math.Exp(-u*u/2)/math.Sqrt(2*math.Pi)
	}
	return hinge(t+0.5) - hinge(t-0.5)
}

var turnTable = sync.OnceValue(func() []float64 {
	table := make([]float64, turnSymbols*turnSteps+2)
	for i := range table {
		table[i] = turned(float64(i)/turnSteps - turnSymbols/2)
	}
	return table
})

// A Signal is the waveform of one burst. From symbol k−1 to k its phase makes a
// quarter turn: forwards if the two are equal, and else backwards. At the centre
// of symbol k it is therefore close to iᵏ times that symbol.
type Signal struct {
	turns  []float64 // ±1; turns[i] is centred i−1 symbols after the start
	before []float64 // the sum of turns[:i], and the phase at which they start
}

// Modulate returns the burst of a message, which must be within the limits.
func Modulate(m Message) *Signal {
	b := m.block()
	return modulate(symbolsOf(&b))
}

func modulate(symbols *[symbolCount]float32) *Signal {
	at := func(k int) float64 {
		if k < 0 || k >= symbolCount {
			return 1
		}
		return float64(symbols[k])
	}
	const lead = rampSymbols + 1 // turns before the one into symbol 0
	s := new(Signal)
	phase := -1.0 - lead
	for k := -lead; k < Symbols; k++ {
		turn := at(k) * at(k-1)
		s.turns = append(s.turns, turn)
		s.before = append(s.before, phase)
		phase += turn
	}
	return s
}

// at returns the envelope and the phase in cycles, t symbols after the start.
func (s *Signal) at(t float64) (envelope, phase float64) {
	edge := min(t, Symbols-t)
	if !(edge > 0) {
		return 0, 0
	}
	envelope = 1
	if edge < rampSymbols {
		envelope = (1 - math.Cos(math.Pi*edge/rampSymbols)) / 2
	}
	whole := int(t)
	position := (t - float64(whole)) * turnSteps
	step := int(position)
	blend := position - float64(step)
	table := turnTable()
	quarters := s.before[whole]
	for i, turn := range s.turns[whole : whole+turnSymbols] {
		entry := table[step+(turnSymbols-1-i)*turnSteps:]
		quarters += turn * (entry[0] + blend*(entry[1]-entry[0]))
	}
	return envelope, quarters / 4
}

// Sample sets dst[n] to the signal at start + n·step symbols after the start of
// the burst. Its magnitude is 1 between the ramps, and 0 outside the burst.
func (s *Signal) Sample(dst []complex64, start, step float64) {
	for n := range dst {
		envelope, phase := s.at(start + float64(n)*step)
		dst[n] = complex64(complex(envelope, 0) * cx.Phasor(phase))
	}
}

// mainPulse returns the first pulse of Laurent's expansion, t symbols from its
// centre. The signal is Σ iᵏ·symbol[k]·mainPulse(t−k), but for 0.1% of its energy.
func mainPulse(t float64) float64 {
	pulse := 1.0
	for i := range turnSymbols {
		u := t + float64(i) - (turnSymbols-1)/2.0
		pulse *= math.Sin(math.Pi / 2 * turned(turnSymbols/2-math.Abs(u)))
	}
	return pulse
}
