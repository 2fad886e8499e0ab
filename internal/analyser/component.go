package analyser

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cholesky"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
)

const tau = 2 * math.Pi

// A component is a part of a channel that fades as one: a fixed filter, and then a
// gain that moves. A steady channel is one component, whatever its echoes.
type component struct {
	antenna int
	lags    []int
	taps    []complex128 // at the lags
	output  []complex64  // of the filter, at unit power
	gain    []complex64  // at every sample
}

func newComponent(r *reference, e echo) *component {
	c := &component{antenna: e.antenna, lags: []int{e.lag}, taps: []complex128{1}}
	c.widen(e.lag, 3)
	c.refresh(r)
	return c
}

// widen gives the filter taps within some distance of a lag.
func (c *component) widen(lag, distance int) {
	for l := max(lag-distance, -Reach); l <= min(lag+distance, Reach); l++ {
		if !slices.Contains(c.lags, l) {
			c.lags = append(c.lags, l)
			c.taps = append(c.taps, 0)
		}
	}
}

// filter applies some taps at the component's lags to rows like a reference's.
func (c *component) filter(rows [][]complex64, taps []complex128) []complex64 {
	row := rows[c.antenna]
	out := make([]complex64, len(row)-2*Reach)
	for i, lag := range c.lags {
		kernel.AddTimes(out, row[Reach-lag:][:len(out)], complex64(taps[i]))
	}
	return out
}

// refresh makes the output, and moves its scale into the gain.
func (c *component) refresh(r *reference) {
	c.output = r.blank(c.filter(r.rows, c.taps))
	size := math.Sqrt(energy(c.output)/r.known()) + 1e-30
	for i := range c.taps {
		c.taps[i] /= complex(size, 0)
	}
	kernel.Scale(c.output, c.output, float32(1/size))
	kernel.Scale(c.gain, c.gain, float32(size))
}

// subtract takes the gain times x out of y.
func (c *component) subtract(y, x []complex64) {
	product := make([]complex64, len(y))
	kernel.Product(product, c.gain, x)
	kernel.AddScaled(y, product, -1)
}

// ungained returns y times the conjugate gain, whose correlation with the reference
// is the gradient of the taps.
func (c *component) ungained(y []complex64) []complex64 {
	out := make([]complex64, len(y))
	kernel.AddProductConj(out, y, c.gain, 1)
	return out
}

// gradient returns the correlation of y with what each tap contributes.
func (c *component) gradient(r *reference, y []complex64) []complex128 {
	z := c.ungained(y)
	side := make([]complex128, len(c.lags))
	for i, lag := range c.lags {
		side[i] = dot(z, r.row(c.antenna, lag))
	}
	return side
}

// normal returns the factored normal matrix of the taps, and the ridge on its diagonal.
// The gain is nearly constant over the filter's length, so the matrix is Toeplitz.
// Taps half a symbol apart are not all determined, and the ridge keeps them small.
func (c *component) normal(r *reference, noise float64) (m *cholesky.Matrix, ridge float64) {
	z := make([]complex64, r.length)
	for i, x := range r.row(c.antenna, 0) {
		size := float32(math.Sqrt(cx.Norm128(complex128(c.gain[i]))))
		z[i] = complex(size*real(x), size*imag(x))
	}
	r.blank(z)
	correlation := make([]complex128, slices.Max(c.lags)-slices.Min(c.lags)+1)
	for lag := range min(len(correlation), len(z)) {
		correlation[lag] = dot(z[lag:], z[:len(z)-lag])
	}
	const leastRidge, tapsPerPath = 3e-6, 8
	ridge = max(leastRidge*real(correlation[0]), tapsPerPath*noise*meanPower(r.row(c.antenna, 0)))
	m = cholesky.New(len(c.lags), len(c.lags))
	for i, a := range c.lags {
		for j, b := range c.lags[:i+1] {
			if a >= b {
				*m.At(i, j) = correlation[a-b]
			} else {
				*m.At(i, j) = cmplx.Conj(correlation[b-a])
			}
		}
		*m.At(i, i) += complex(ridge, 0)
	}
	m.Factor()
	return m, ridge
}

// refit moves the taps to fit what is left, and updates that.
func (c *component) refit(r *reference, left []complex64, noise float64) {
	m, ridge := c.normal(r, noise)
	side := c.gradient(r, left)
	for i, tap := range c.taps {
		side[i] -= complex(ridge, 0) * tap
	}
	steps := m.Solve(side)
	c.subtract(left, r.blank(c.filter(r.rows, steps)))
	for i, step := range steps {
		c.taps[i] += step
	}
	c.refresh(r)
}

// grow adds taps wherever what is left still holds the signal, and reports whether it did.
func (c *component) grow(r *reference, left []complex64) bool {
	const (
		significance = 12 // times the power that noise gives a correlation; by chance once in 160 000
		sidelobes    = 8  // times weaker than the strongest, an echo waits for the next round
	)
	z := c.ungained(left)
	var powers [2*Reach + 1]float64
	for i := range powers {
		powers[i] = cx.Norm128(dot(z, r.row(c.antenna, i-Reach)))
	}
	chance := Oversampling * energy(z) * meanPower(r.row(c.antenna, 0))
	least := max(significance*chance, slices.Max(powers[:])/sidelobes)
	before := len(c.lags)
	for i, power := range powers {
		if power > least {
			c.widen(i-Reach, 2)
		}
	}
	return len(c.lags) > before
}
