// Package channelise cuts narrow channels out of a wide stream by fast convolution.
//
// One transform of each block of the stream serves every channel. A channel takes its
// own bins and transforms them back, so it costs only as much as it is wide. A [History]
// keeps the transforms, and a channel that is chosen late can start in the past.
package channelise

import (
	"math"

	"github.com/pilotless-sdr/pilotless/dsp"
)

// A Grid is the size of the transforms at a sample rate. Blocks overlap by a quarter:
// an eighth at each end holds the tails of a channel's filter, and is dropped.
type Grid struct {
	Rate float64 // samples/s
	Size int     // a power of two
}

// Hop returns how many samples each block adds.
func (g Grid) Hop() int { return g.Size / 4 * 3 }

func (g Grid) binHertz() float64 { return g.Rate / float64(g.Size) }

// A Block is the spectrum of the samples from First on. It is immutable.
type Block struct {
	First   int64
	Samples int     // a whole hop, but for the last of a stream
	bins    [][]bin // by antenna
}

// End returns the sample after the block.
func (b Block) End() int64 { return b.First + int64(b.Samples) }

// A bin holds the top halves of two float32. Rounding adds noise 55 dB under the bin
// itself, so a strong signal does nothing to a weak one beside it.
type bin uint32

func pack(v complex64) bin {
	const half = 1 << 15
	return bin((math.Float32bits(real(v))+half)>>16<<16 | (math.Float32bits(imag(v))+half)>>16)
}

func (b bin) times(gain float32) complex64 {
	return complex(gain*math.Float32frombits(uint32(b>>16<<16)), gain*math.Float32frombits(uint32(b<<16)))
}

// A Transformer turns one stream into blocks. It is not safe for concurrent use.
type Transformer struct {
	grid     Grid
	fft      *dsp.FFT
	waiting  [][]complex64 // by antenna, from an eighth of a block before next
	next     int64         // the first sample of the next block
	spectrum []complex64
}

// NewTransformer returns a transformer at the start of a stream.
func NewTransformer(g Grid, antennas int) *Transformer {
	t := &Transformer{grid: g, fft: dsp.NewFFT(g.Size), spectrum: make([]complex64, g.Size)}
	for range antennas {
		t.waiting = append(t.waiting, make([]complex64, g.Size/8, g.Size))
	}
	return t
}

// Append consumes src, which must be finite, and appends the blocks now complete to dst.
func (t *Transformer) Append(dst []Block, src [][]complex64) []Block {
	for done := 0; done < len(src[0]); {
		n := min(len(src[0])-done, t.grid.Size-len(t.waiting[0]))
		for a, x := range src {
			t.waiting[a] = append(t.waiting[a], x[done:done+n]...)
		}
		done += n
		if len(t.waiting[0]) == t.grid.Size {
			dst = append(dst, t.transform())
		}
	}
	return dst
}

// Flush ends the stream, and appends its last blocks to dst.
func (t *Transformer) Flush(dst []Block) []Block {
	for len(t.waiting[0]) > t.grid.Size/8 {
		dst = append(dst, t.transform())
	}
	return dst
}

// transform makes a block of the samples that wait, with zeros for any that are missing.
func (t *Transformer) transform() Block {
	size := t.grid.Size
	b := Block{First: t.next, Samples: min(t.grid.Hop(), len(t.waiting[0])-size/8)}
	for a, x := range t.waiting {
		clear(x[len(x):size])
		t.fft.Forward(t.spectrum, x[:size])
		bins := make([]bin, size)
		for k, v := range t.spectrum {
			bins[k] = pack(v)
		}
		b.bins = append(b.bins, bins)
		t.waiting[a] = x[:copy(x, x[b.Samples:])]
	}
	t.next = b.End()
	return b
}

// A History holds the latest blocks of a stream.
type History struct {
	Bytes  int // that it may take
	blocks []Block
}

// Add appends the next block, and forgets the oldest if there is no room.
func (h *History) Add(b Block) {
	const binBytes = 4
	h.blocks = append(h.blocks, b)
	if len(h.blocks)*len(b.bins)*len(b.bins[0])*binBytes > h.Bytes {
		h.blocks[0] = Block{}
		h.blocks = h.blocks[1:]
	}
}

// Span returns the blocks that hold any of the samples from ≤ n < to.
func (h *History) Span(from, to int64) []Block {
	first, end := 0, len(h.blocks)
	for first < end && h.blocks[first].End() <= from {
		first++
	}
	for first < end && h.blocks[end-1].First >= to {
		end--
	}
	return h.blocks[first:end]
}
