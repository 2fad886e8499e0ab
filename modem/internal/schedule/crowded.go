package schedule

import (
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/modem/internal/cancel"
	"github.com/pilotless-sdr/pilotless/modem/internal/tuner"
)

// Lengths in symbols.
const (
	// The band is probed this often, and a span counts as crowded for so long after a probe that says so.
	probeEvery, crowdedFor = cancel.ProbeSymbols, 2 * cancel.ProbeSymbols

	// A block is cleaned together with some samples on each side.
	cleanedBlock, blockBefore, blockAfter = 256, 640, 128
)

// A view is a stream as a search sees it: with narrow signals turned down where they crowd
// the band, and otherwise as it is. Jobs get the samples as they came. Everything is
// worked out when first needed, at fixed positions, and so is the same however the
// stream is cut up.
type view struct {
	stream
	samplesPerSymbol int64

	blind  cancel.Blind
	probes map[int64]bool          // by their end, over probeEvery
	blocks map[int64][][]complex64 // by their start, over cleanedBlock
	window [][]complex64
}

func newView(s stream, c tuner.Config) *view {
	const core = 0.33 // symbol rates on each side of a carrier, which hold most of a sync word
	return &view{
		stream: s, samplesPerSymbol: int64(c.SamplesPerSymbol),
		blind:  cancel.Blind{Reach: core + max(c.MaxCFO/c.SymbolRate, 0.5-core)},
		probes: map[int64]bool{}, blocks: map[int64][][]complex64{}, window: make([][]complex64, c.Antennas),
	}
}

// reset forgets all that has been worked out, as the stream may have changed.
func (v *view) reset() {
	clear(v.probes)
	clear(v.blocks)
}

// index returns which run of so many symbols a position lies in.
func (v *view) index(position, symbols int64) int64 {
	return int64(math.Floor(float64(position) / float64(symbols*v.samplesPerSymbol)))
}

// crowded reports whether the samples from first up to end need cleaning. It reads none after them.
func (v *view) crowded(first, end int64) bool {
	const kept = 256 // probes: more than the longest preamble has
	if len(v.probes) > kept {
		clear(v.probes)
	}
	for i := v.index(end, probeEvery); i > v.index(first, probeEvery)-crowdedFor/probeEvery; i-- {
		crowded, known := v.probes[i]
		if !known {
			v.stream.copyTo(v.window, (i*probeEvery-cancel.ProbeSymbols)*v.samplesPerSymbol, int(cancel.ProbeSymbols*v.samplesPerSymbol))
			crowded = slices.ContainsFunc(v.window, v.blind.Crowded)
			v.probes[i] = crowded
		}
		if crowded {
			return true
		}
	}
	return false
}

// needs returns the position up to which copyCleaned reads, for samples up to end.
func (v *view) needs(end int64) int64 {
	return ((v.index(end-1, cleanedBlock)+1)*cleanedBlock + blockAfter) * v.samplesPerSymbol
}

// copyCleaned is copyTo with narrow signals turned down.
func (v *view) copyCleaned(dst [][]complex64, first int64, n int) {
	const kept = 128 // blocks: more than the longest preamble has
	if len(v.blocks) > kept {
		clear(v.blocks)
	}
	for a := range dst {
		dst[a] = dst[a][:0]
	}
	for i := v.index(first, cleanedBlock); len(dst[0]) < n; i++ {
		skipped := max(first-i*cleanedBlock*v.samplesPerSymbol, 0)
		for a, x := range v.block(i) {
			x = x[skipped:]
			dst[a] = append(dst[a], x[:min(len(x), n-len(dst[a]))]...)
		}
	}
}

func (v *view) block(i int64) [][]complex64 {
	if v.blocks[i] == nil {
		n := v.samplesPerSymbol
		v.stream.copyTo(v.window, (i*cleanedBlock-blockBefore)*n, int((blockBefore+cleanedBlock+blockAfter)*n))
		for _, x := range v.window {
			v.blind.Clean(x, int(n))
			v.blocks[i] = append(v.blocks[i], slices.Clone(x[blockBefore*n:][:cleanedBlock*n]))
		}
	}
	return v.blocks[i]
}
