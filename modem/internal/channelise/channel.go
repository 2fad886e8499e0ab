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

	grid      Grid
	centreBin int
	gains     []float32 // by distance from the centre
	fft       *dsp.FFT
	in, out   []complex64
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
		grid: g, centreBin: centreBin, gains: make([]float32, min(size, g.Size)/2),
		fft: dsp.NewFFT(size), in: make([]complex64, size), out: make([]complex64, size),
	}
	sign := float64(1 - centreBin/4&1*2) // the phase of the eighth that comes before a block
	for k := range c.gains {
		beyond := float64(k - (len(c.gains) - edgeBins/2))
		c.gains[k] = float32(sign * math.Erfc(beyond/edgeDeviation/math.Sqrt2) / 2 / float64(g.Size))
	}
	return c
}

// Append appends the samples of some blocks to dst, which has a slice for each antenna.
func (c *Channel) Append(dst [][]complex64, blocks ...Block) [][]complex64 {
	size, wrap := len(c.in), c.grid.Size-1
	for _, b := range blocks {
		n := (b.Samples*size + wrap) / c.grid.Size
		for a, bins := range b.bins {
			// The inverse transform is a forward one of the bins −k.
			for k, gain := range c.gains {
				c.in[k] = bins[(c.centreBin-k)&wrap].times(gain)
				c.in[-k&(size-1)] = bins[(c.centreBin+k)&wrap].times(gain)
			}
			c.fft.Forward(c.out, c.in)
			dst[a] = append(dst[a], c.out[size/8:][:n]...)
		}
	}
	return dst
}
