package analyser

import (
	"math/cmplx"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cholesky"
)

// cellSamples is the stretch over which the normal equations take a gain as constant.
const cellSamples = 4 * Oversampling

// A spline is a basis for gains over a burst: quadratic B-splines on so many equal
// spans, or a constant if there are none.
type spline struct{ spans, samples int }

func (s spline) size() int {
	if s.spans == 0 {
		return 1
	}
	return s.spans + 2
}

// weights returns the first of the functions that are not zero at a time, and their values.
func (s spline) weights(sample float64, storage *[3]float64) (first int, values []float64) {
	if s.spans == 0 {
		storage[0] = 1
		return 0, storage[:1]
	}
	place := sample / float64(s.samples) * float64(s.spans)
	first = min(max(int(place), 0), s.spans-1)
	t := place - float64(first)
	*storage = [3]float64{(1 - t) * (1 - t) / 2, 0.5 + t*(1-t), t * t / 2}
	return first, storage[:]
}

// curve returns the gain of one of several signals at every sample. The
// coefficients of the signals alternate.
func (s spline) curve(coefficients []complex128, signal, signals int) []complex64 {
	var storage [3]float64
	at := func(sample int) (gain complex128) {
		first, weights := s.weights(float64(sample), &storage)
		for i, w := range weights {
			gain += complex(w, 0) * coefficients[(first+i)*signals+signal]
		}
		return gain
	}
	gains := make([]complex64, s.samples)
	from := at(0)
	for start := 0; start < len(gains); start += cellSamples {
		to := at(start + cellSamples)
		kernel.Ramp(gains[start:min(start+cellSamples, len(gains))], complex64(from), complex64((to-from)*(1.0/cellSamples)))
		from = to
	}
	return gains
}

// cellProducts returns Σ x·conj(y) over each cell.
func cellProducts(x, y []complex64) []complex64 {
	sums := make([]complex64, len(x)/cellSamples)
	for i := range sums {
		sums[i] = kernel.DotConj(x[i*cellSamples:][:cellSamples], y[i*cellSamples:][:cellSamples])
	}
	return sums
}

func cellMiddle(cell int) float64 { return float64(cell*cellSamples) + (cellSamples-1)/2.0 }

// A regression finds the gains gₖ(t) for which Σ gₖ(t)·signals[k](t) is nearest to
// some samples, by least squares.
type regression struct {
	signals [][]complex64
	grams   [][][]complex64 // [k][l]: the cellProducts of signals l and k
}

func newRegression(signals [][]complex64) regression {
	r := regression{signals: signals, grams: make([][][]complex64, len(signals))}
	for k, x := range signals {
		for _, y := range signals {
			r.grams[k] = append(r.grams[k], cellProducts(y, x))
		}
	}
	return r
}

// normal returns the factored normal matrix for a basis. A penalty on each step
// between coefficients carries the gains through stretches without signal.
func (r regression) normal(s spline, penalty float64) *cholesky.Matrix {
	signals := len(r.signals)
	m := cholesky.New(s.size()*signals, 3*signals-1)
	var storage [3]float64
	for cell := range r.grams[0][0] {
		first, weights := s.weights(cellMiddle(cell), &storage)
		for k := range signals {
			for l := range signals {
				gram := complex128(r.grams[k][l][cell])
				for i, wi := range weights {
					for j, wj := range weights[:i+1] {
						if j < i || l <= k {
							*m.At((first+i)*signals+k, (first+j)*signals+l) += complex(wi*wj*real(gram), wi*wj*imag(gram))
						}
					}
				}
			}
		}
	}
	for i := signals; i < s.size()*signals; i++ {
		*m.At(i, i) += complex(penalty, 0)
		*m.At(i-signals, i-signals) += complex(penalty, 0)
		*m.At(i, i-signals) -= complex(penalty, 0)
	}
	m.Factor()
	return m
}

// correlate returns the cellProducts of y and each signal.
func (r regression) correlate(y []complex64) (products [][]complex64) {
	for _, x := range r.signals {
		products = append(products, cellProducts(y, x))
	}
	return products
}

// project turns the result of correlate into the right side of the normal equations.
func (s spline) project(products [][]complex64) []complex128 {
	side := make([]complex128, s.size()*len(products))
	var storage [3]float64
	for cell := range products[0] {
		first, weights := s.weights(cellMiddle(cell), &storage)
		for k, p := range products {
			for i, w := range weights {
				side[(first+i)*len(products)+k] += complex(w*float64(real(p[cell])), w*float64(imag(p[cell])))
			}
		}
	}
	return side
}

// meanTurn returns the mean frequency of some gains, in cycles per sample.
func meanTurn(components []*component, lag int) float64 {
	var sum complex128
	for _, c := range components {
		sum += dot(c.gain[lag:], c.gain[:len(c.gain)-lag])
	}
	return cmplx.Phase(sum) / tau / float64(lag)
}
