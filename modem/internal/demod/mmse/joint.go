package mmse

import (
	"github.com/pilotless-sdr/pilotless/internal/kernel/band"
	"github.com/pilotless-sdr/pilotless/internal/scratch"
)

// joint is the [normalEquations] of several streams. With S streams, symbol k of stream a
// becomes unknown number S·k + a. That gives one banded system, S times as wide, whose
// solution separates streams and echoes together. Its storage is reused.
type joint struct {
	streams int
	periods int
	width   int // in symbol periods

	matches, couplings []complex64

	// In the order of the unknowns.
	mean                []complex64
	variance, precision []float32
}

// reset starts the equations of so many symbol periods.
func (j *joint) reset(streams, periods, width int) {
	j.streams = streams
	j.periods, j.width = periods, width
	j.matches = scratch.Zeroed(j.matches, streams*periods)
	j.couplings = scratch.Zeroed(j.couplings, streams*streams*width*periods)
}

func (j *joint) matched(stream int) []complex64 { return scratch.Chunk(j.matches, stream, j.periods) }

func (j *joint) coupling(stream, other, lag int) []complex64 {
	return scratch.Chunk(j.couplings, (stream*j.streams+other)*j.width+lag, j.periods)
}

// solve finds each symbol's extrinsic Gaussian. The equations begin at symbol from of the priors.
func (j *joint) solve(system *band.System, prior *belief, from int) {
	unknowns := j.streams * j.periods
	system.Reset(unknowns, j.streams*j.width)
	j.mean = scratch.Sized(j.mean, unknowns)
	j.variance = scratch.Sized(j.variance, unknowns)
	j.precision = scratch.Sized(j.precision, unknowns)
	for a := range j.streams {
		own := prior.stream(a, j.streams)
		weave(j.mean[a:], own.mean[from:][:j.periods], j.streams)
		weave(j.variance[a:], own.spread[from:][:j.periods], j.streams)
		weave(system.B[a:], j.matched(a), j.streams)
		for later := a; later < j.streams*j.width; later++ { // an unknown, counted from the period's first
			weave(system.Diagonal(later - a)[a:], j.coupling(a, later%j.streams, later/j.streams), j.streams)
		}
	}
	system.Solve(j.mean, j.precision, j.variance)
}

// weave sets every stride-th element of dst from src.
func weave[E complex64 | float32](dst, src []E, stride int) {
	for k, v := range src {
		dst[k*stride] = v
	}
}

// copyOut gives out the solution for its symbols from start up to end. The equations
// begin at its symbol from.
func (j *joint) copyOut(out *belief, from, start, end int) {
	for a := range j.streams {
		own := out.stream(a, j.streams)
		for k := start; k < end; k++ {
			unknown := j.streams*(k-from) + a
			own.mean[k], own.spread[k] = j.mean[unknown], j.precision[unknown]
		}
	}
}
