package tree

import (
	"math"

	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/code/internal/codebook"
)

// A quadraticForm is a form multiplied out, so that it can be summed sign by sign:
//
//	base + Σ (bₘ·field[m] + self[m]) + Σ_{m<n} bₘ·bₙ·pair[m][n].
type quadraticForm struct {
	form
	base        float64
	field, self [MaxSigns]float64
	pair        []float64 // row m is pair[m·stride:][:stride], in use beyond m
	stride      int

	// slack[ℓ] is at least what the signs from ℓ on can add by their self terms
	// and their pairs with one another.
	slack [MaxSigns + 1]float64
	// perfect is the score of a word that would explain every sample.
	perfect float64
}

// strideOf returns the length of a row of terms, as the kernel needs it.
func strideOf(signs int) int { return (signs + codebook.ForkWidth - 1) &^ (codebook.ForkWidth - 1) }

func (l *quadraticForm) row(m int) []float64 { return l.pair[m*l.stride:][:l.stride] }

// multiply fills l from its form.
func (l *quadraticForm) multiply() {
	n := l.signs
	l.stride = strideOf(n)
	l.base, l.field, l.self, l.pair = l.bias, l.linear, [MaxSigns]float64{}, zeroed(l.pair, n*l.stride)
	var none [MaxSigns]complex128
	for rest := l.a; len(rest) > 0; rest = rest[min(2*n, len(rest)):] {
		a, b := rest[:n], none[:n] // two pairs of dimensions at a time
		if len(rest) > n {
			b = rest[n : 2*n]
		}
		for m := range a {
			own := cx.Norm128(a[m]) + cx.Norm128(b[m])
			l.self[m] += own
			if own == 0 {
				continue // the sign is in another span
			}
			row := l.row(m)[:n]
			twiceA := cx.Scale128(a[m], 2)
			twiceB := cx.Scale128(b[m], 2)
			for i := m + 1; i < n; i++ {
				row[i] += cx.Dot128(twiceA, a[i]) + cx.Dot128(twiceB, b[i])
			}
		}
	}
}

// settle moves the terms of the signs in mask, whose values are those of word,
// into the base and the field, where no bound has to guess them.
func (l *quadraticForm) settle(mask, word uint64) {
	n := l.signs
	for m := range n {
		if mask>>(n-1-m)&1 == 0 {
			continue
		}
		b := signAt(word, n, m)
		l.base += b*l.field[m] + l.self[m]
		l.field[m], l.self[m] = 0, 0
		for other := range n {
			w := &l.row(min(m, other))[max(m, other)]
			l.field[other] += b * *w
			*w = 0
		}
	}
}

func (l *quadraticForm) setPerfect(looks []code.Look, samples int) {
	const rounding = 1e-12
	l.perfect = 0
	for _, look := range looks {
		l.perfect += (1 + rounding) * energy(look.Samples[:samples]) / float64(look.Noise)
	}
	for i := range l.fits {
		l.perfect += l.fits[i].logDet
	}
}

func energy(y []complex64) (total float64) {
	for _, v := range y {
		total += cx.Norm128(complex128(v))
	}
	return total
}

// rowSlack returns the most that sign m adds by itself and with later signs.
func (l *quadraticForm) rowSlack(m int) float64 {
	total := l.self[m]
	for _, w := range l.row(m)[m+1 : l.signs] {
		total += math.Abs(w)
	}
	return total
}

// setF2 gives l the slack of Wu's metric f2: every pair at its largest.
func (l *quadraticForm) setF2() {
	for m := l.signs - 1; m >= 0; m-- {
		l.slack[m] = l.slack[m+1] + l.rowSlack(m)
	}
}

// setF1 gives all trees the slack of Wu's metric f1, which also covers each
// sign's field and its pairs with the prefix, and takes the worst tree at each sign.
func setF1(trees []quadraticForm) {
	n := trees[0].signs
	for m := n - 1; m >= 0; m-- {
		var most float64
		for t := range trees {
			total := trees[t].self[m] + math.Abs(trees[t].field[m])
			for earlier := range m {
				total += math.Abs(trees[t].row(earlier)[m])
			}
			most = max(most, total)
		}
		for t := range trees {
			trees[t].slack[m] = trees[t].slack[m+1] + most
		}
	}
}
