package channel

import (
	"math"
	"slices"
	"sync"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/dsp/internal/kaiser"
)

// delayReach is how many samples on each side a fractional delay draws on.
const delayReach = 16

var fractionalDelay = sync.OnceValue(func() *dsp.Interpolator {
	return dsp.NewInterpolator(kaiser.LowPass(0.5, delayReach), delayReach)
})

// onGrid rounds a time or a step to 2⁻³⁰ samples. Sums of such numbers are exact,
// so times do not depend on how a stream is cut up.
func onGrid(t float64) float64 { return math.Round(t*0x1p30) * 0x1p-30 }

// A delayLine keeps the recent input, to be read on the receiver's clock.
type delayLine struct {
	held    [][]complex64 // per input; history zeros at first
	longest float64       // of the delays
	reach   int           // delayReach, or 0 if all times are whole
	history int           // samples needed before now
	now     float64       // the time in held of the next output
	step    float64       // input samples per output
}

func newDelayLine(inputs int, delays []float64, step float64) delayLine {
	l := delayLine{held: make([][]complex64, inputs), longest: slices.Max(delays), step: step}
	if step != 1 || slices.ContainsFunc(delays, func(d float64) bool { return d != math.Floor(d) }) {
		l.reach = delayReach
	}
	l.history = int(math.Ceil(l.longest)) + l.reach
	l.reset()
	return l
}

func (l *delayLine) reset() {
	for i, x := range l.held {
		l.held[i] = append(x[:0], make([]complex64, l.history)...)
	}
	l.now = float64(l.history)
}

// push takes in src[i][from:to], after dropping spent samples if they are many.
func (l *delayLine) push(src [][]complex64, from, to int) {
	spent := min(int(l.now), len(l.held[0])) - l.history
	if spent < l.history {
		spent = 0
	}
	for i, x := range l.held {
		l.held[i] = append(slices.Delete(x, 0, spent), src[i][from:to]...)
	}
	l.now -= float64(spent)
}

// pad takes in the zeros that let the latest echo end.
func (l *delayLine) pad() {
	for i, x := range l.held {
		l.held[i] = append(x, make([]complex64, l.history)...)
	}
}

// ready returns how many outputs can be read now, up to pieceSamples.
func (l *delayLine) ready() int {
	n := math.Ceil((float64(len(l.held[0])-l.reach) - l.now) / l.step)
	return int(max(0, min(n, pieceSamples)))
}

// read returns the next len(scratch) samples of an input, delayed.
func (l *delayLine) read(scratch []complex64, input int, delay float64) []complex64 {
	if l.step == 1 && delay == math.Floor(delay) {
		return l.held[input][int(l.now-delay):][:len(scratch)]
	}
	// A time that rounds up to a whole sample reaches one further, with weight 0.
	x := append(l.held[input], 0)
	l.held[input] = x[:len(x)-1]
	fractionalDelay().Sample(scratch, x, l.now-delay, l.step)
	return scratch
}

func (l *delayLine) advance(outputs int) { l.now += float64(outputs) * l.step }
