// Package channel simulates what lies between a transmitter's samples and a
// receiver's. In order: a saturating amplifier, echoes and clock error, fading,
// carrier offset, drift and phase noise, noise, gain, IQ imbalance, DC and
// quantisation.
package channel

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
)

// pieceSamples is how much is simulated at a time, which bounds the buffers.
const pieceSamples = 1024

// A Channel applies a Config to a stream. Its output depends on the seed, but not
// on how the input is cut up. It is not safe for concurrent use.
//
// Fractional delays and clock errors are true to 60 dB for signals within ±0.42
// cycles per sample.
type Channel struct {
	delays   []float64 // of the paths
	line     delayLine
	antennas []antenna
	radio    radio

	saturation, correlation float64
	latest                  [][]complex64 // the newest samples of each input, or of each output

	oscillator *oscillator // nil without drift or phase noise

	echo, scratch [pieceSamples]complex64
}

// An antenna is the state of one output.
type antenna struct {
	gains []pathGain // by input, then path
	mixer *dsp.Mixer // nil without a carrier offset
	noise noise
}

// New returns a channel, or an error that names a setting out of range.
func New(config Config) (*Channel, error) {
	if config.Inputs == 0 {
		config.Inputs = 1
	}
	if config.Outputs == 0 {
		config.Outputs = 1
	}
	if len(config.Paths) == 0 {
		config.Paths = []Path{{Power: 1}}
	}
	if err := config.check(); err != nil {
		return nil, err
	}
	c := &Channel{antennas: make([]antenna, config.Outputs), radio: newRadio(&config), saturation: config.Saturation, correlation: config.Correlation}
	var total float64
	for _, p := range config.Paths {
		c.delays = append(c.delays, onGrid(config.Delay+p.Delay))
		total += p.Power
	}
	c.line = newDelayLine(config.Inputs, c.delays, onGrid(1+config.ClockPPM/1e6))

	seeds := rand.New(rand.NewPCG(scramble(config.Seed), scramble(^config.Seed)))
	for i := range c.antennas {
		a := &c.antennas[i]
		a.noise = noise{counter: seeds.Uint64(), deviation: float32(math.Sqrt(config.Noise))}
		if config.CFO != 0 {
			a.mixer = dsp.NewMixer(config.CFO)
		}
		for input := range config.Inputs {
			for p, path := range config.Paths {
				a.gains = append(a.gains, newPathGain(&config, p, path.Power/total, steadyPhase(&config, i, input), seeds))
			}
		}
	}
	c.oscillator = newOscillator(&config, seeds.Uint64())
	return c, nil
}

// Append consumes src, which holds one slice per input, all of one length. It
// appends the samples now complete to each output's slice in dst, which may be
// nil, and returns it. With fractional delays or a clock error, the last 16
// samples wait for more input.
func (c *Channel) Append(dst, src [][]complex64) [][]complex64 {
	if len(src) != len(c.line.held) || slices.ContainsFunc(src, func(x []complex64) bool { return len(x) != len(src[0]) }) {
		panic("channel: Append needs one slice per input, all of one length")
	}
	dst = c.perOutput(dst)
	for at := 0; at < len(src[0]); at += pieceSamples {
		n := min(pieceSamples, len(src[0])-at)
		c.line.push(src, at, at+n)
		inputs := c.last(c.line.held, n)
		for _, x := range inputs {
			Saturate(x, c.saturation)
		}
		correlate(inputs, c.correlation, c.scratch[:n])
		c.emit(dst)
	}
	return dst
}

// Flush appends the remaining samples, up to the end of the latest echo. The next
// Append starts a new stream, with the fading, the carrier and the noise running on.
func (c *Channel) Flush(dst [][]complex64) [][]complex64 {
	dst = c.perOutput(dst)
	c.line.pad()
	c.emit(dst)
	c.line.reset()
	return dst
}

// Refade makes the fading from the next output sample on independent of all
// before it.
func (c *Channel) Refade() {
	for _, a := range c.antennas {
		for _, g := range a.gains {
			g.redraw()
		}
	}
}

func (c *Channel) perOutput(dst [][]complex64) [][]complex64 {
	for len(dst) < len(c.antennas) {
		dst = append(dst, nil)
	}
	return dst
}

// last returns the last n samples of each signal. The result is valid until the next call.
func (c *Channel) last(signals [][]complex64, n int) [][]complex64 {
	c.latest = c.latest[:0]
	for _, x := range signals {
		c.latest = append(c.latest, x[len(x)-n:])
	}
	return c.latest
}

// emit appends all the samples that the delay line can supply.
func (c *Channel) emit(dst [][]complex64) {
	for n := c.line.ready(); n > 0; n = c.line.ready() {
		for o := range c.antennas {
			dst[o] = append(dst[o], make([]complex64, n)...)
		}
		for input := range c.line.held {
			for p, delay := range c.delays {
				echo := c.line.read(c.echo[:n], input, delay)
				for o, a := range c.antennas {
					a.gains[input*len(c.delays)+p].add(dst[o][len(dst[o])-n:], echo, c.scratch[:n])
				}
			}
		}
		correlate(c.last(dst[:len(c.antennas)], n), c.correlation, c.scratch[:n])
		carrier := c.scratch[:n]
		if c.oscillator != nil {
			c.oscillator.next(carrier)
		}
		for o := range c.antennas {
			a, y := &c.antennas[o], dst[o][len(dst[o])-n:]
			if a.mixer != nil {
				a.mixer.Mix(y, y)
			}
			if c.oscillator != nil {
				kernel.Mul(y, y, carrier, 1)
			}
			a.noise.add(y)
			c.radio.distort(y)
		}
		c.line.advance(n)
	}
}
