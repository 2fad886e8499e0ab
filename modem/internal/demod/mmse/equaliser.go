package mmse

import (
	"math"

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
	width  int // of its band
	terms  []term

	gains, mixed, read []complex64
	mean               []complex64
	precision          []float32
}

// A term is the overlap of a symbol on path p with the one lag later on path q.
type term struct {
	lag, p, q int
	overlap   float32
}

// couple lists the terms that matter at some noise, by lag and then by p.
func (e *equaliser) couple(c *estimate.Channel, noises []float32) {
	var noise float32
	for _, n := range noises {
		noise += n
	}
	// The equaliser can amplify what is left out by up to 1/σ², so it is the
	// amplitude of a term that must stay below the variance of the noise. Overlaps
	// under exact are smaller than the matched filter's own error.
	const share, exact = 0.08, 1e-3
	pulse, delays := c.Pulse(), c.Delays()
	var amplitudes [acquire.MaxPaths]float64
	for p := range delays {
		amplitudes[p] = math.Sqrt(float64(c.PathPower(p)))
	}
	e.terms, e.width = e.terms[:0], 1
	for lag := range 2*acquire.MaxDelay + pulse.Reach {
		for p, from := range delays {
			for q, to := range delays {
				overlap := pulse.Overlap(float64(lag) + to - from)
				matters := math.Abs(overlap) > exact && math.Abs(overlap)*amplitudes[p]*amplitudes[q] > share*float64(noise)
				if lag == 0 && overlap != 0 || p != q && matters {
					e.terms, e.width = append(e.terms, term{lag, p, q, float32(overlap)}), lag+1
				}
			}
		}
	}
}

// equalise fills in the extrinsic mean and precision of a burst's symbols, given
// their priors and the residual that those leave. noise has a variance for each
// receive antenna.
func (e *equaliser) equalise(out *belief, prior *belief, c *estimate.Channel, residual *acquire.Signal, noise []float32) {
	e.couple(c, noise)
	// Blocks bound the memory.
	const block = 2048
	symbols := len(prior.mean)
	for start, end := 0, 0; start < symbols; start = end {
		if end = start + block; end+block/4 > symbols {
			end = symbols
		}
		e.equaliseSpan(out, prior, c, residual, noise, start, end, band.Overlap(e.width))
	}
}

// equaliseSpan does the symbols from start up to end, and takes those more than margin
// outside as known. It needs the terms that couple lists.
func (e *equaliser) equaliseSpan(out *belief, prior *belief, c *estimate.Channel, residual *acquire.Signal, noise []float32, start, end, margin int) {
	from, to := max(start-margin, 0), min(end+margin, len(prior.mean))
	e.build(c, residual, noise, from, to-from)
	e.mean, e.precision = append(e.mean[:0], prior.mean[from:to]...), scratch.Sized(e.precision, to-from)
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

// build sets up the system for n symbols.
func (e *equaliser) build(c *estimate.Channel, residual *acquire.Signal, noise []float32, from, n int) {
	e.system.Reset(n, e.width)
	e.gains, e.read = scratch.Sized(e.gains, len(c.Delays())*n), scratch.Sized(e.read, n)
	gains := func(path int) []complex64 { return scratch.Chunk(e.gains, path, n) }
	for rx, variance := range noise {
		for path, delay := range c.Delays() {
			c.Fill(gains(path), rx, 0, path, from)
			residual.Read(e.read, rx, float64(from)+delay)
			kernel.AddProductConj(e.system.B[:n], e.read, gains(path), 1/variance)
		}
		// A[k][k+l] = Σ g[p](k)*·g[q](k+l)·overlap/σ², over p and q.
		for i := 0; i < len(e.terms); {
			first := e.terms[i]
			e.mixed = scratch.Zeroed(e.mixed, max(n-first.lag, 0))
			for ; i < len(e.terms) && e.terms[i].lag == first.lag && e.terms[i].p == first.p; i++ {
				kernel.AddScaled(e.mixed, gains(e.terms[i].q)[n-len(e.mixed):], e.terms[i].overlap)
			}
			kernel.AddProductConj(e.system.Diagonal(first.lag)[:len(e.mixed)], e.mixed, gains(first.p), 1/variance)
		}
	}
}
