package detect

import (
	"math"

	"gonum.org/v1/gonum/mathext"

	"github.com/pilotless-sdr/pilotless/dsp/kernel"
	"github.com/pilotless-sdr/pilotless/framing"
)

// falseAlarm is, for each head, the chance that noise crosses a threshold in
// one bin of one row. It can be high, as a false candidate costs only an
// attempt at the header.
var falseAlarm = [...]float64{framing.ShortHead: 1e-5, framing.LongHead: 1e-6}

// holdRows is how long a peak must stand before it is reported.
const holdRows = 2 * framing.SlotSymbols

// A stage sums rows that lie at fixed distances, and picks the peaks of the sums.
type stage struct {
	head      framing.Head
	lags      []int // rows
	span      int   // the largest lag
	hop, bins int

	// Thresholds for one path, and for two paths a symbol (two rows) apart.
	onePath, twoPaths float32

	ring  []float32 // size rows, then the first hop of them again
	size  int
	write int   // the ring's next row
	at    []int // scratch: where each lag lies in the ring
	sums  []float32

	from  int64 // the first row that counts
	best  peak  // not yet reported, if its score is above 0
	found []peak
}

type peak struct {
	row   int64
	bin   int
	score float32
}

func newStage(head framing.Head, symbolLags []int, hop, bins, antennas int) stage {
	s := stage{head: head, hop: hop, bins: bins, at: make([]int, len(symbolLags))}
	for _, lag := range symbolLags {
		s.span = 2 * lag
		s.lags = append(s.lags, s.span)
	}
	s.size = (s.span/hop + 2) * hop
	s.ring = make([]float32, (s.size+hop)*bins)
	s.sums = make([]float32, (2+hop)*bins)

	// In noise a sum is gamma distributed. Antennas are only partly trusted
	// to be independent, since one may be dead.
	words, diversity := float64(len(head.Groups())), math.Sqrt(float64(antennas))
	threshold := func(paths float64) float32 {
		return float32(mathext.GammaIncRegCompInv(paths*words*diversity, falseAlarm[head]) / diversity)
	}
	s.onePath, s.twoPaths = threshold(1), threshold(2)
	return s
}

func (s *stage) restart(from int64) {
	s.from, s.best = from, peak{}
	clear(s.sums)
}

// input returns where the next hop rows go.
func (s *stage) input() []float32 { return s.ring[s.write*s.bins:][:s.hop*s.bins] }

// add takes in the rows just written and returns the sums they complete, which
// start at row first, or nil if none of them counts yet.
func (s *stage) add(first int64) []float32 {
	if s.write == 0 {
		copy(s.ring[s.size*s.bins:], s.input())
	}
	for i, lag := range s.lags {
		s.at[i] = (s.write + s.size - s.span + lag) % s.size * s.bins
	}
	s.write = (s.write + s.hop) % s.size
	if first+int64(s.hop) <= s.from {
		return nil
	}
	copy(s.sums, s.sums[s.hop*s.bins:])
	sums := s.sums[2*s.bins:]
	kernel.SumAt(sums, s.ring, s.at)
	clear(sums[:max(s.from-first, 0)*int64(s.bins)]) // these drew on stale rows
	return sums
}

// peaks returns the peaks that the latest sums have settled.
func (s *stage) peaks(first int64) []peak {
	s.found = s.found[:0]
	early, late := s.sums[:s.hop*s.bins], s.sums[2*s.bins:]
	if kernel.Max(late) > s.onePath || kernel.MaxSum(early, late) > s.twoPaths {
		for i, sum := range late {
			if sum > s.onePath {
				s.offer(peak{first + int64(i/s.bins), i % s.bins, sum / s.onePath})
			}
			if pair := early[i] + sum; pair > s.twoPaths {
				s.offer(peak{first + int64(i/s.bins) - 2, i % s.bins, pair / s.twoPaths})
			}
		}
	}
	s.settle(first + int64(s.hop) - 2)
	return s.found
}

func (s *stage) offer(p peak) {
	s.settle(p.row)
	if p.score > s.best.score {
		s.best = p
	}
}

func (s *stage) settle(now int64) {
	if s.best.score > 0 && now > s.best.row+holdRows {
		s.found = append(s.found, s.best)
		s.best = peak{}
	}
}
