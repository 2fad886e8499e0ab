package mmse

import (
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/band"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/internal/scratch"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/estimate"
)

// An equaliser is the linear MMSE equaliser with priors, for a channel that moves.
// It works on the matched filter's output at each path (Ungerboeck's form), so a
// path between symbols loses nothing. The zero value is ready to use.
type equaliser struct {
	system band.System
	width  int // of its band, in symbol periods
	terms  []term

	joint joint

	gains, mixed, read []complex64
	mean               []complex64
	precision          []float32
}

// A term is the overlap of a symbol on path p with the one lag later on path q.
type term struct {
	lag, p, q int
	overlap   float32
	size      float64 // with the paths' amplitudes, over the noise; infinite at lag 0
}

// couple lists the terms that matter at some noise, by lag and then by p. Only the unknown part
// of a symbol needs them, which is at most the share doubt of its power.
func (e *equaliser) couple(c *estimate.Channel, noises []float32, doubt float32) {
	var noise float32
	for _, n := range noises {
		noise += n
	}
	// Overlaps under exact are smaller than the matched filter's own error. Two streams
	// leave out twice the terms, and have directions in which little else arrives.
	exact := 1e-3 / math.Pow(float64(c.Streams()), 2)
	pulse, delays := c.Pulse(), c.Delays()
	var amplitudes [acquire.MaxPaths]float64
	for p := range delays {
		amplitudes[p] = math.Sqrt(float64(doubt * c.PathPower(p) / noise))
	}
	e.terms = e.terms[:0]
	for lag := range 2*acquire.MaxDelay + pulse.Reach {
		for p, from := range delays {
			for q, to := range delays {
				overlap := pulse.Overlap(float64(lag) + to - from)
				if lag == 0 && overlap != 0 {
					e.terms = append(e.terms, term{lag, p, q, float32(overlap), math.Inf(1)})
				} else if p != q && math.Abs(overlap) > exact {
					e.terms = append(e.terms, term{lag, p, q, float32(overlap), math.Abs(overlap) * amplitudes[p] * amplitudes[q]})
				}
			}
		}
	}
	least := negligible(e.terms)
	e.terms = slices.DeleteFunc(e.terms, func(t term) bool { return t.size <= least })
	e.width = 1
	for _, t := range e.terms {
		e.width = t.lag + 1
	}
}

// negligible returns the size up to which terms may be left out.
//
// The equaliser can amplify a missing term by up to 1/σ², so each must be small beside the
// noise. Their sum must be too. They can lower an eigenvalue of the system by twice that
// sum, and the prior adds only 1, so the long tails of many paths would make it indefinite.
func negligible(terms []term) float64 {
	const each, together = 0.08, 0.6
	for least := each; ; least /= 2 {
		sum := 0.0
		for _, t := range terms {
			if t.size <= least {
				sum += t.size
			}
		}
		if !(sum > together) {
			return least
		}
	}
}

// equalise fills in the extrinsic mean and precision of a burst's symbols, given
// their priors and the residual that those leave. noise has a variance for each
// receive antenna.
func (e *equaliser) equalise(out *belief, prior *belief, c *estimate.Channel, residual *acquire.Signal, noise []float32) {
	e.couple(c, noise, min(kernel.Max(prior.spread)*float32(c.Streams()), 1))
	// Blocks bound the memory.
	const block = 2048
	symbols := len(prior.mean) / c.Streams()
	for start, end := 0, 0; start < symbols; start = end {
		end = start + block
		if end+block/4 > symbols {
			end = symbols
		}
		e.equaliseSpan(out, prior, c, residual, noise, start, end, band.Overlap(e.width))
	}
}

// equaliseSpan does the symbols from start up to end, and takes those more than margin
// outside as known. It needs the terms that couple lists.
func (e *equaliser) equaliseSpan(out *belief, prior *belief, c *estimate.Channel, residual *acquire.Signal, noise []float32, start, end, margin int) {
	streams := c.Streams()
	from, to := max(start-margin, 0), min(end+margin, len(prior.mean)/streams)
	if streams > 1 {
		e.joint.reset(streams, to-from, e.width)
		e.build(&e.joint, c, residual, noise, from, to-from)
		e.joint.solve(&e.system, prior, from)
		e.joint.copyOut(out, from, start, end)
		return
	}
	e.system.Reset(to-from, e.width)
	e.build(single{&e.system}, c, residual, noise, from, to-from)
	e.mean = append(e.mean[:0], prior.mean[from:to]...)
	e.precision = scratch.Sized(e.precision, to-from)
	e.system.Solve(e.mean, e.precision, prior.spread[from:to])
	copy(out.mean[start:end], e.mean[start-from:])
	copy(out.spread[start:end], e.precision[start-from:])
}

// match is equalise for one path, where no symbol disturbs another and priors do not
// matter: maximal-ratio combining.
func (e *equaliser) match(out *belief, c *estimate.Channel, signal *acquire.Signal, noise []float32) {
	const block = 1024 // symbols, to stay in the cache
	for from := 0; from < len(out.mean); from += block {
		n := min(block, len(out.mean)-from)
		mean, precision := out.mean[from:][:n], out.spread[from:][:n]
		e.gains, e.read = scratch.Sized(e.gains, n), scratch.Sized(e.read, n)
		clear(mean)
		clear(precision)
		for rx, variance := range noise {
			c.Fill(e.gains, rx, 0, 0, from)
			whiten := float32(1 / math.Sqrt(float64(variance)))
			kernel.Scale(e.gains, e.gains, whiten)
			signal.Read(e.read, rx, float64(from)+c.Delays()[0])
			kernel.AddProductConj(mean, e.read, e.gains, whiten)
			kernel.AddNorms(precision, e.gains)
		}
		for k, p := range precision {
			if p > band.LeastPrecision {
				mean[k] = cx.Scale(mean[k], 1/p)
			} else {
				mean[k], precision[k] = 0, 0
			}
		}
	}
}

// normalEquations is where [equaliser.build] sums the terms of a [band.System].
type normalEquations interface {
	// matched returns b for each symbol of a stream.
	matched(stream int) []complex64

	// coupling returns A between each symbol of one stream and the symbol lag later in another.
	coupling(stream, other, lag int) []complex64
}

// single is the equations of one stream, which are the system's own.
type single struct{ *band.System }

func (s single) matched(int) []complex64 { return s.B }

func (s single) coupling(_, _, lag int) []complex64 { return s.Diagonal(lag) }

// build sums the equations of n symbol periods. A path says nothing of a symbol that it brings
// while the samples are erased, but another path may.
func (e *equaliser) build(dst normalEquations, c *estimate.Channel, residual *acquire.Signal, noise []float32, from, n int) {
	streams, paths := c.Streams(), len(c.Delays())
	e.gains, e.read = scratch.Sized(e.gains, streams*paths*n), scratch.Sized(e.read, n)
	gains := func(stream, path int) []complex64 { return scratch.Chunk(e.gains, stream*paths+path, n) }
	for rx, variance := range noise {
		for path, delay := range c.Delays() {
			residual.Read(e.read, rx, float64(from)+delay)
			for stream := range streams {
				c.Fill(gains(stream, path), rx, stream, path, from)
				residual.Mask(gains(stream, path), float64(from)+delay)
				kernel.AddProductConj(dst.matched(stream)[:n], e.read, gains(stream, path), 1/variance)
			}
		}
		// Between streams a and b, A[k][k+l] = Σ g[a][p](k)*·g[b][q](k+l)·overlap/σ², over p and q.
		for b := range streams {
			for i := 0; i < len(e.terms); {
				first := e.terms[i]
				e.mixed = scratch.Zeroed(e.mixed, max(n-first.lag, 0))
				for ; i < len(e.terms) && e.terms[i].lag == first.lag && e.terms[i].p == first.p; i++ {
					kernel.AddScaled(e.mixed, gains(b, e.terms[i].q)[n-len(e.mixed):], e.terms[i].overlap)
				}
				for a := range streams {
					kernel.AddProductConj(dst.coupling(a, b, first.lag)[:len(e.mixed)], e.mixed, gains(a, first.p), 1/variance)
				}
			}
		}
	}
}
