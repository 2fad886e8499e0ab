package tree

import "github.com/pilotless-sdr/pilotless/modem/code"

// NewBeam returns the demodulator that c would have if it were large.
func NewBeam(c code.Code) code.Demodulator {
	return &beamDemodulator{walker: c.(*Code).newWalker(tight)}
}

// NewTable returns c's demodulator without its shortcut.
func NewTable(c code.Code) code.Demodulator { return tableDemodulator{scorer: c.(*Code).newScorer()} }

// Shortcut tries c's shortcut alone.
func Shortcut(c code.Code, r *code.Reception) bool {
	return c.(*Code).shortcut().demodulate(r, r.Prior)
}

// Gap returns sin² of the least angle between a word and any other.
func Gap(c code.Code, index int) float64 { return c.(*Code).shortcut().gap(uint64(index)) }

// NewCrampedSearch returns the tight decoder with other limits.
func NewCrampedSearch(c code.Code, metrics, waiting int) code.Decoder {
	s := c.(*Code).newSearch(tight)
	s.budget, s.room = metrics, waiting
	return s
}

// Slack returns what the tight metric allows the first tree's signs from each
// depth on to add, and the most that they can add, found by trying them all.
func Slack(c code.Code, looks []code.Look) (allowed, most []float64) {
	w := c.(*Code).newWalker(tight)
	w.begin(looks, false)
	w.sharpen()
	l, n := &w.trees[0], w.design.Signs
	most = make([]float64, n)
	for word := range uint64(1) << n {
		var total float64
		for m := n - 1; m >= 0; m-- {
			total += l.self[m]
			for i := m + 1; i < n; i++ {
				total += signAt(word, n, m) * signAt(word, n, i) * l.row(m)[i]
			}
			most[m] = max(most[m], total)
		}
	}
	return l.slack[:n], most
}
