package tree

import (
	"math"

	"github.com/pilotless-sdr/pilotless/modem/code"
)

// WithoutTable returns the demodulator that c would have if it were large.
func WithoutTable(c code.Code) code.Demodulator {
	return c.(*Code).newSearchDemodulator("auto", false)
}

// Listers returns demodulators that have one lister each, and no budget.
func Listers(c code.Code) map[string]code.Demodulator {
	own := c.(*Code)
	alone := func(l lister) code.Demodulator {
		return &searchDemodulator{list: wordList{Code: own}, attempts: []attempt{{lister: l, budget: math.MaxInt, limit: sureLLR}}}
	}
	return map[string]code.Demodulator{"sequential": alone(own.newSequentialSearch()), "exhaustive": alone(own.newExhaustive())}
}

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
