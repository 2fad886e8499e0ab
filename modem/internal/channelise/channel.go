package channelise

import (
	"math"

	"github.com/pilotless-sdr/pilotless/dsp"
)

// A channel's gain falls to 0 over edgeBins as an error function. Its impulse response
// then has a Gaussian envelope, which is 67 dB down an eighth of a block away.
const (
	edgeBins      = 40
	edgeDeviation = 5 // bins
)

// A Channel is one band of a stream, moved to 0 Hz. It has no delay: its samples start
// with those of the first block that it is given. It is not safe for concurrent use.
type Channel struct {
	Centre float64 // Hz in the stream: within two bins of what was asked
	Rate   float64 // samples/s: that of the stream, times a power of two

	grid         Grid
	centreBin    int
	below, above side
	fft          *dsp.FFT
	in, out      []complex64
}

// NewChannel returns a channel that is flat within ±passband Hz of a centre, and has at
// least so many samples/s.
func NewChannel(g Grid, centre, passband, leastRate float64) *Channel {
	const slack = 2 // bins by which the centre may move
	flat := min(passband/g.binHertz()+slack, float64(g.Size/2-edgeBins))
	size := 1
	for float64(size) < max(2*(flat+edgeBins), leastRate/g.binHertz()) {
		size *= 2
	}
	// A multiple of 4 turns whole cycles in a hop, so the phase runs on from block to block.
	centreBin := 4 * int(math.Round(centre/g.binHertz()/4))
	c := &Channel{
		Centre: float64(centreBin) * g.binHertz(), Rate: float64(size) * g.binHertz(),
		grid: g, centreBin: centreBin,
		below: side{gains: make([]float32, min(size, g.Size)/2)}, above: side{gains: make([]float32, min(size, g.Size)/2)},
		fft: dsp.NewFFT(size), in: make([]complex64, size), out: make([]complex64, size),
	}
	c.Confine(math.Inf(-1), math.Inf(1))
	return c
}

// Transition returns the Hz over which a channel's gain falls from 1 to 0.
func (g Grid) Transition() float64 { return edgeBins * g.binHertz() }

// Confine shuts out what lies below and above two frequencies of the stream, from the next
// block on. It replaces any earlier limits.
func (c *Channel) Confine(lowest, highest float64) {
	c.below.stopAt((c.Centre-lowest)/c.grid.binHertz(), c.gain())
	c.above.stopAt((highest-c.Centre)/c.grid.binHertz(), c.gain())
}

// gain undoes that of the transforms, and the phase of the eighth that comes before a block.
func (c *Channel) gain() float64 { return float64(1-c.centreBin/4&1*2) / float64(c.grid.Size) }

// A side is the filter to one side of the centre.
type side struct {
	gains []float32 // by distance from the centre
	stop  int       // the bin from which they are 0
}

func (s *side) stopAt(bin, gain float64) {
	stop := int(min(max(bin, edgeBins), float64(len(s.gains))))
	if stop == s.stop {
		return
	}
	s.stop = stop
	for k := range s.gains {
		beyond := float64(k - (stop - edgeBins/2))
		s.gains[k] = 0
		if k < stop {
			s.gains[k] = float32(gain * math.Erfc(beyond/edgeDeviation/math.Sqrt2) / 2)
		}
	}
}

// Append appends the samples of some blocks to dst, which has a slice for each antenna.
func (c *Channel) Append(dst [][]complex64, blocks ...Block) [][]complex64 {
	size, wrap := len(c.in), c.grid.Size-1
	for _, b := range blocks {
		n := (b.Samples*size + wrap) / c.grid.Size
		for a, bins := range b.bins {
			// The inverse transform is a forward one of the bins −k.
			for k, gain := range c.below.gains {
				c.in[k] = bins[(c.centreBin-k)&wrap].times(gain)
				c.in[-k&(size-1)] = bins[(c.centreBin+k)&wrap].times(c.above.gains[k])
			}
			c.fft.Forward(c.out, c.in)
			dst[a] = append(dst[a], c.out[size/8:][:n]...)
		}
	}
	return dst
}
