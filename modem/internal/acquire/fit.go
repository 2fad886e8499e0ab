package acquire

import (
	"math"

	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/internal/scratch"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
)

const (
	// MaxPaths bounds a profile. A dense cluster takes about 1.4 for each symbol
	// of its width.
	MaxPaths = 16

	// minSpacing keeps the paths' Gram matrix well conditioned. Two this close
	// still span whatever lies between them.
	minSpacing = 0.2

	// usualDrift is the scale of the prior on the clock error.
	usualDrift = 40e-6
)

// A square is a matrix over the paths and, in its last place, the clock.
type square [MaxPaths + 1][MaxPaths + 1]float64

// invert inverts the leading n×n part, which is positive definite.
func (m *square) invert(n int) {
	for i := range n {
		pivot := 1 / max(m[i][i], 1e-12)
		m[i][i] = 1
		for k := range n {
			m[i][k] *= pivot
		}
		for j := range n {
			if factor := m[j][i]; j != i {
				m[j][i] = 0
				for k := range n {
					m[j][k] -= factor * m[i][k]
				}
			}
		}
	}
}

// A guess is paths that hold still but for a clock error: at time t from the
// pivot, path p has the delay delays[p] + slope·t.
type guess struct {
	n      int
	delays [MaxPaths]float64
	slope  float64
}

func (g *guess) remove(path int) {
	g.n--
	g.delays[path] = g.delays[g.n]
}

// A fit is the least-squares fit of a guess to a sounding, with free gains in
// every snapshot. The power that it captures is its log-likelihood.
type fit struct {
	guess
	pulse    *phy.Pulse
	captured float64
	inverse  square      // of the Gram matrix
	gains    []complex64 // by snapshot, then path
	moments  [3]square   // Σ tᵏ·Re(g·gᴴ)
	gradient [MaxPaths + 1]float64
	slopes   square // of the overlaps, by the first path's delay
}

// evaluate fits g to s.
func (f *fit) evaluate(s *sounding, g guess) {
	const ridge = 1e-5
	n := g.n
	f.pulse = s.filter.pulse
	f.guess = g
	f.captured = 0
	f.gradient = [MaxPaths + 1]float64{}
	for p := range n {
		for q := range n {
			apart := g.delays[p] - g.delays[q]
			f.inverse[p][q], f.slopes[p][q] = f.pulse.Overlap(apart), f.pulse.Slope(apart)
			f.moments[0][p][q], f.moments[1][p][q], f.moments[2][p][q] = 0, 0, 0
		}
		f.inverse[p][p] += ridge
	}
	f.inverse.invert(n)

	f.gains = scratch.Zeroed(f.gains, len(s.times)*n)
	var values, slopes [MaxPaths]complex64
	for i, t := range s.times {
		gains := scratch.Chunk(f.gains, i, n)
		for p := range gains {
			values[p], slopes[p] = s.at(i, g.delays[p]+g.slope*t)
		}
		for p := range gains {
			for q := range gains {
				gains[p] += cx.Scale(values[q], float32(f.inverse[p][q]))
			}
		}
		for p, gain := range gains {
			for q, other := range gains {
				slopes[p] -= cx.Scale(other, float32(f.slopes[p][q]))
				product := float64(cx.Dot(gain, other))
				f.moments[0][p][q] += product
				f.moments[1][p][q] += product * t
				f.moments[2][p][q] += product * t * t
			}
			pull := 2 * float64(cx.Dot(gain, slopes[p]))
			f.captured += float64(cx.Dot(gain, values[p]))
			f.gradient[p] += pull
			f.gradient[n] += pull * t
		}
	}
}

// curvature returns the Gauss-Newton Hessian of the power left, by the delays
// and the slope, with the gains projected out (Kaufman's form).
func (f *fit) curvature() (hessian square) {
	const h = 1.0 / 8
	n := f.n
	for p := range n {
		var through [MaxPaths]float64
		for i := range n {
			for j := range n {
				through[i] += f.slopes[p][j] * f.inverse[j][i]
			}
		}
		for q := range n {
			apart := f.delays[p] - f.delays[q]
			k := (2*f.pulse.Overlap(apart) - f.pulse.Overlap(apart+h) - f.pulse.Overlap(apart-h)) / (h * h)
			for i := range n {
				k -= through[i] * f.slopes[q][i]
			}
			if p == q {
				k = max(k, 0) + 0.02 // Levenberg's damping, for paths so close that they can stand in for each other
			}
			hessian[p][q] = 2 * k * f.moments[0][p][q]
			hessian[p][n] += 2 * k * f.moments[1][p][q]
			hessian[n][n] += 2 * k * f.moments[2][p][q]
		}
		hessian[n][p] = hessian[p][n]
	}
	return hessian
}

// A clockPrior is a belief about the slope: Student's t with two degrees of freedom,
// since most clocks are good and a few are far off.
type clockPrior struct {
	drift         float64 // the signal's clock error before the fit
	centre, scale float64
}

// surprise returns −ln of the density, less a constant.
func (c clockPrior) surprise(slope float64) float64 {
	off := (slope - c.centre) / c.scale
	return 1.5 * math.Log1p(off*off/2)
}

// step returns the guess one Gauss-Newton step on, and the power that it should
// gain.
func (f *fit) step(s *sounding, prior clockPrior, holdClock bool) (next guess, gain float64) {
	const longest = 0.3 // symbols; the main lobe is a parabola no further
	hessian := f.curvature()
	gradient := f.gradient
	unknowns := f.n
	if !holdClock {
		off := f.slope - prior.centre
		stiffness := 3 / (2*prior.scale*prior.scale + off*off)
		hessian[f.n][f.n] += stiffness
		gradient[f.n] -= stiffness * off
		unknowns++
	}
	hessian.invert(unknowns)
	var move [MaxPaths + 1]float64
	farthest := longest
	for p := range unknowns {
		for q := range unknowns {
			move[p] += hessian[p][q] * gradient[q]
		}
		gain += move[p] * gradient[p] / 2
		if p < f.n {
			farthest = max(farthest, math.Abs(move[p]))
		}
	}
	share := longest / max(farthest, math.Abs(move[f.n])*s.span/2)
	next = f.guess
	next.slope = min(max(prior.drift+f.slope+share*move[f.n], -MaxDrift), MaxDrift) - prior.drift
	for p := range f.n {
		if moved := f.delays[p] + share*move[p]; next.hasRoom(moved, p) {
			next.delays[p] = moved
		}
	}
	return next, gain
}

// nearest returns the distance from a delay to the nearest of all paths but one.
func (g *guess) nearest(delay float64, but int) float64 {
	distance := math.Inf(1)
	for p, other := range g.delays[:g.n] {
		if p != but {
			distance = min(distance, math.Abs(delay-other))
		}
	}
	return distance
}

// hasRoom reports whether a path may lie at a delay, among all paths but one.
func (g *guess) hasRoom(delay float64, but int) bool {
	return g.nearest(delay, but) >= minSpacing && math.Abs(delay) <= searchedDelay
}

// slopeDoubt returns the standard deviation of the slope, by the data alone.
func (f *fit) slopeDoubt() float64 {
	hessian := f.curvature()
	hessian.invert(f.n + 1)
	if doubt := math.Sqrt(hessian[f.n][f.n]); doubt < MaxDrift {
		return doubt
	}
	return MaxDrift
}

// distinct reports whether every path has a share of its own that the others do not
// span. Without that, the fit would feed on the errors of interpolation.
func (f *fit) distinct() bool {
	const least = 0.01
	for p := range f.n {
		if !(f.inverse[p][p] > 0 && f.inverse[p][p] < 1/least) {
			return false
		}
	}
	return true
}

// worth returns the power that would be lost without one path.
func (f *fit) worth(path int) float64 { return f.moments[0][path][path] / f.inverse[path][path] }

// novelty returns the share of a pulse at some delay that the paths do not span.
func (f *fit) novelty(delay float64) float64 {
	var overlaps [MaxPaths]float64
	left := 1.0
	for p := range f.n {
		overlaps[p] = f.pulse.Overlap(delay - f.delays[p])
		if overlaps[p] == 0 {
			continue
		}
		left -= overlaps[p] * overlaps[p] * f.inverse[p][p]
		for q := range p {
			left -= 2 * overlaps[p] * overlaps[q] * f.inverse[p][q]
		}
	}
	return left
}
