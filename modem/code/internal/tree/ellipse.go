package tree

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// An ellipse bounds the largest ‖Σ bₘ·aₘ‖² over all signs b. For any weights
// cₘ > 0 and unit vector h, Cauchy-Schwarz gives
//
//	(Σ bₘ·aₘ·h)² ≤ (Σ cₘ)·Σ (aₘ·h)²/cₘ ≤ (Σ cₘ)·λ_max(M),  M = Σ aₘaₘᵀ/cₘ.
//
// Poor weights only loosen the bound. Good ones are cₘ = ‖L·aₘ‖, where L is
// the product of all the matrices M so far, which picks out the directions h
// that matter.
type ellipse struct {
	dims    int
	vectors []direction // the aₘ so far
	m, lens square      // M, of which the lower triangle is kept up, and L
	weight  float64     // Σ cₘ
	axis    direction   // near M's longest
}

const maxDims = 12

type (
	direction [maxDims]float64
	square    [maxDims]direction
)

// setSlack gives l the lesser of f2's slack and an ellipse's, at each depth up
// to deepest. The signs in fixed have been settled. Each span has spanPairs
// pairs of dimensions, and is bounded apart from the others.
func (e *ellipse) setSlack(l *quadraticForm, fixed uint64, spanPairs, deepest int) {
	n := l.signs
	var total [MaxSigns]float64
	for span := l.a; len(span) > 0; span = span[spanPairs*n:] {
		for first := 0; first < spanPairs; first += maxDims / 2 {
			e.sweep(total[:min(deepest+1, n)], span[first*n:min(first+maxDims/2, spanPairs)*n], n, fixed)
		}
	}
	for m := n - 1; m >= 0; m-- {
		l.slack[m] = l.slack[m+1] + l.rowSlack(m)
		if m <= deepest && total[m] < l.slack[m] {
			l.slack[m] = total[m]
		}
	}
}

// sweep adds to total[m] a bound for the signs from m on, in the dimensions a.
func (e *ellipse) sweep(total []float64, a []complex128, n int, fixed uint64) {
	const refocusEvery = 4 // signs
	e.dims, e.vectors = 2*len(a)/n, e.vectors[:0]
	e.lens, e.m, e.weight = square{}, square{}, 0
	for i := range e.dims {
		e.lens[i][i], e.axis[i] = 1, 1
	}
	var bound float64
	bounded, focused := 0, -refocusEvery // how many vectors there were when each was last done
	for m := n - 1; m >= 0; m-- {
		var v direction
		for i := range e.dims / 2 {
			v[2*i], v[2*i+1] = real(a[i*n+m]), imag(a[i*n+m])
		}
		if fixed>>(n-1-m)&1 == 0 && e.dot(&v, &v) > 0 {
			e.vectors = append(e.vectors, v)
			e.include(&v)
		}
		if m >= len(total) {
			continue
		}
		if count := len(e.vectors); count > bounded {
			if count >= focused+refocusEvery {
				e.refocus()
				focused = count
			}
			bound, bounded = e.weight*e.ceiling(), count
		}
		total[m] += bound
	}
}

func (e *ellipse) dot(x, y *direction) (sum float64) {
	for i, v := range x[:e.dims] {
		sum += v * y[i]
	}
	return sum
}

// include adds a vector to M.
func (e *ellipse) include(v *direction) {
	const blur = 0.003 // keeps a weight from vanishing
	squared := blur * e.dot(v, v)
	for i := range e.dims {
		seen := e.dot(&e.lens[i], v)
		squared += seen * seen
	}
	c := math.Sqrt(squared)
	e.weight += c
	for i, x := range v[:e.dims] {
		x /= c
		for j, y := range v[:i+1] {
			e.m[i][j] += x * y
		}
	}
}

func (e *ellipse) mirror() {
	for i := range e.dims {
		for j := range i {
			e.m[j][i] = e.m[i][j]
		}
	}
}

// refocus multiplies L by M, and weighs all the vectors anew.
func (e *ellipse) refocus() {
	e.mirror()
	var norm float64
	for i := range e.dims {
		row := e.lens[i]
		for j := range e.dims {
			e.lens[i][j] = e.dot(&row, &e.m[j])
		}
		norm += e.dot(&e.lens[i], &e.lens[i])
	}
	for i := range e.dims {
		floats.Scale(1/math.Sqrt(norm), e.lens[i][:e.dims])
		clear(e.m[i][:e.dims])
	}
	e.weight = 0
	for i := range e.vectors {
		e.include(&e.vectors[i])
	}
}

// ceiling returns a number that is proved to exceed λ_max(M), or +Inf. The power
// method guesses from below, and the guess is raised until the proof holds.
func (e *ellipse) ceiling() float64 {
	e.mirror()
	var guess float64
	for range 3 {
		var next direction
		for i := range e.dims {
			next[i] = e.dot(&e.m[i], &e.axis)
		}
		guess = math.Sqrt(e.dot(&next, &next))
		for i, x := range next[:e.dims] {
			e.axis[i] = x / guess
		}
	}
	for margin := 0.003; margin < 1000; margin *= 3 {
		if mu := guess * (1 + margin); e.below(mu) {
			return mu
		}
	}
	return math.Inf(1)
}

// below reports whether μI − M is positive definite, which it is exactly when
// Gaussian elimination meets only positive pivots.
func (e *ellipse) below(mu float64) bool {
	var rows square // of M − μI, as they are eliminated
	var inverse direction
	for i := range e.dims {
		row := &rows[i]
		copy(row[:i+1], e.m[i][:i+1])
		row[i] -= mu
		for j := range i {
			k := row[j] * inverse[j]
			for c := j + 1; c <= i; c++ {
				row[c] -= k * rows[c][j]
			}
		}
		if !(row[i] < 0) {
			return false
		}
		inverse[i] = 1 / row[i]
	}
	return true
}
