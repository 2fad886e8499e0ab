package estimate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/scratch"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
)

// SetTaps gives the channel paths that are all but orthogonal, each its own shape.
func (c *Channel) SetTaps(delays []float64) {
	shapes := make([][]float32, len(delays))
	for i := range shapes {
		shapes[i] = make([]float32, len(delays))
		shapes[i][i] = 1
	}
	c.setPaths(delays, slices.Repeat([][][]float32{shapes}, c.tx))
}

// Move shifts the paths a little, and keeps all that is known of their gains.
func (c *Channel) Move(delays []float64) { copy(c.delays, delays) }

// Adopt starts from another estimate of the same signal, which has other windows.
// SetProfile must follow.
func (c *Channel) Adopt(other *Channel) {
	c.delays, c.Motion = append(c.delays[:0], other.delays...), other.Motion
	c.gains = scratch.Sized(c.gains, c.rx*c.tx*len(c.delays)*len(c.times))
	for pair := range c.rx * c.tx {
		for path := range c.delays {
			gains := c.Gains(pair/c.tx, pair%c.tx, path)
			for w, time := range c.times {
				gains[w] = other.GainAt(pair/c.tx, pair%c.tx, path, time)
			}
		}
	}
}

// SetProfile gives the channel the paths of a profile. Each stream gets shapes of its own, so
// that a sender which is a little late adds no gains to estimate.
func (c *Channel) SetProfile(p *acquire.Profile) {
	if len(p.Delays) == 1 {
		c.SetTaps(p.Delays)
		return
	}
	shapes, most := make([][][]float32, c.tx), 0
	for tx := range shapes {
		covariance, needed := p.Covariance, 0
		if len(p.ByStream) == c.tx {
			covariance = p.ByStream[tx]
		}
		shapes[tx], needed = principalShapes(p, covariance)
		most = max(most, needed)
	}
	for tx := range shapes {
		shapes[tx] = shapes[tx][:most]
	}
	c.setPaths(p.Delays, shapes)
}

// principalShapes returns the Karhunen-Loève basis of a profile, the strongest shape first.
// With the paths' Gram matrix G = R·Rᵀ and the covariance S of their gains, these are R⁻ᵀ·v
// for the eigenvectors v of Rᵀ·S·R.
//
// It returns too how many are needed: those above the noise, and as many as the pulse can
// resolve, whatever their power. Paths that fade slowly move as one for a while, and then part.
func principalShapes(p *acquire.Profile, covariance []float64) (shapes [][]float32, needed int) {
	const ridge, resolved = 1e-5, 0.5 // eigenvalues of G
	n := len(p.Delays)
	gram := mat.NewSymDense(n, nil)
	for i, a := range p.Delays {
		for j, b := range p.Delays {
			gram.SetSym(i, j, p.Pulse.Overlap(a-b))
		}
		gram.SetSym(i, i, gram.At(i, i)+ridge)
	}
	// Any square root will do, and the eigenvectors give one that always exists.
	values, vectors := eigen(gram)
	root, inverse := mat.DenseCopyOf(vectors), vectors
	for i := range n {
		for j, value := range values {
			length := math.Sqrt(max(value, ridge))
			root.Set(i, j, root.At(i, j)*length)
			inverse.Set(i, j, inverse.At(i, j)/length)
		}
	}
	var left, whitened, weights mat.Dense
	left.Mul(root.T(), mat.NewDense(n, n, covariance))
	whitened.Mul(&left, root)
	powers, directions := eigen(mat.NewSymDense(n, whitened.RawMatrix().Data))
	weights.Mul(inverse, directions)
	for s := n - 1; s >= 0; s-- {
		if s == n-1 || values[s] > resolved || powers[s] > 1+2/math.Sqrt(p.Snapshots) {
			needed++
		}
		shape := make([]float32, n)
		for path := range shape {
			shape[path] = float32(weights.At(path, s))
		}
		shapes = append(shapes, shape)
	}
	return shapes, needed
}

// eigen returns the eigenvalues of m, rising, and their vectors as columns. A
// matrix that is not finite gives zeros and the identity.
func eigen(m *mat.SymDense) ([]float64, *mat.Dense) {
	var e mat.EigenSym
	var vectors mat.Dense
	if sum := mat.Sum(m); sum-sum != 0 || !e.Factorize(m, true) {
		n := m.SymmetricDim()
		return make([]float64, n), mat.DenseCopyOf(mat.NewDiagDense(n, slices.Repeat([]float64{1}, n)))
	}
	e.VectorsTo(&vectors)
	return e.Values(nil), &vectors
}

// setPaths keeps as much of the estimate as the new shapes can hold.
func (c *Channel) setPaths(delays []float64, shapes [][][]float32) {
	processes := c.rx * c.tx * len(shapes[0])
	c.shapes = shapes
	c.means = scratch.Zeroed(c.means, processes*len(c.times))
	for tx := range c.tx {
		for s, shape := range shapes[tx] {
			for path, from := range c.delays {
				var overlap float32
				for i, to := range delays {
					overlap += shape[i] * float32(c.pulse.Overlap(from-to))
				}
				for rx := range c.rx {
					kernel.AddScaled(c.mean(rx, tx, s), c.Gains(rx, tx, path), overlap)
				}
			}
		}
	}
	c.delays = append(c.delays[:0], delays...)
	c.mix()

	c.processes = scratch.Zeroed(c.processes, processes)
	c.sites = scratch.Zeroed(c.sites, len(c.means))
	c.cavities = scratch.Sized(c.cavities, len(c.means))
	c.linkProcesses()
}

// linkProcesses gives each process its part of the sites and the cavities.
func (c *Channel) linkProcesses() {
	for i := range c.processes {
		c.processes[i].Sites = scratch.Chunk(c.sites, i, len(c.times))
		c.processes[i].Cavity = scratch.Chunk(c.cavities, i, len(c.times))
	}
}

// mix turns the gains of the shapes into those of the paths.
func (c *Channel) mix() {
	c.gains = scratch.Zeroed(c.gains, c.rx*c.tx*len(c.delays)*len(c.times))
	for pair := range c.rx * c.tx {
		for s, shape := range c.shapes[pair%c.tx] {
			for path, weight := range shape {
				if weight != 0 {
					kernel.AddScaled(c.Gains(pair/c.tx, pair%c.tx, path), c.mean(pair/c.tx, pair%c.tx, s), weight)
				}
			}
		}
	}
}
