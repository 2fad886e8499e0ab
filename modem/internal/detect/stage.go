package detect

import (
	"bytes"
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/combin"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
)

const (
	// A false early candidate holds up the search for a whole preamble, so three of its
	// words must be clear.
	earlyAlarm = 1e-10

	// holdRows is how long a peak must stand before it is reported.
	holdRows = rowsPerSymbol * phy.SlotSymbols

	// A channel's power may be spread over maxPaths paths, up to spreadRows apart.
	maxPaths   = 6
	spreadRows = rowsPerSymbol * 32

	// spreadAlarm is the chance that noise makes a stage look for more paths
	// around a row, which takes about as long as correlating ten samples.
	spreadAlarm = 2e-4
)

// A stage sums the rows of a ring that lie at fixed distances, and picks the
// peaks of the sums.
type stage struct {
	preamble *phy.Preamble
	early    bool // it sums only the opening of the preamble
	in       *ring
	copies   *ring // if not nil, takes quarters of the sums, for a preamble that repeats this one
	lags     []int // rows
	span     int   // the largest lag
	at       []int // scratch: where each lag lies in the ring

	// delay is how many rows the newest sum lies behind the newest correlation.
	delay int

	// A sum v stands for the power v + bias, in the units of the ring.
	bias float32

	// Thresholds, in those units: for n+1 paths anywhere in the spread, for two paths a symbol
	// apart, and for the strongest path before others are looked for.
	paths           [maxPaths]float32
	adjacent, least float32

	// sums holds the hop rows that are judged next, with spreadRows on each side.
	sums []uint8

	from int64 // the first row that counts

	// The best peak not yet reported, and the best at another carrier, if their
	// scores are above 0. The sidelobes of several paths can add up to more than one path.
	best, rival peak
	found       []peak

	keying peak // the highest score of a keyed signal, and the last row at which it was seen
}

type peak struct {
	row       int64
	bin, last int // the first and last bins that have its score, as caps make plateaus
	score     float32
}

// apart reports whether two peaks lie outside each other's main lobe in frequency.
func (p peak) apart(q peak) bool {
	const lobeBins = binsPerCycle / phy.WordSymbols
	return max(p.bin-q.bin, q.bin-p.bin) > lobeBins
}

// newStage returns a stage that adds up so many words, and whose input lies delay
// rows behind the correlator.
func newStage(preamble *phy.Preamble, in *ring, symbolLags []int, words int, alarm float64, delay, antennas int) *stage {
	s := &stage{preamble: preamble, in: in, at: make([]int, len(symbolLags))}
	for _, lag := range symbolLags {
		s.span = rowsPerSymbol * lag
		s.lags = append(s.lags, s.span)
	}
	s.delay, s.bias = delay+s.span, in.bias*float32(len(s.lags))
	s.sums = make([]uint8, (2*spreadRows+in.hop)*in.bins)

	// In noise a sum is gamma distributed. Antennas are only partly trusted
	// to be independent, since one may be dead.
	diversity := math.Sqrt(float64(antennas))
	threshold := func(paths int, chance float64) float32 {
		return float32(mathext.GammaIncRegCompInv(float64(paths*words)*diversity, chance)/diversity) / in.unit
	}
	for others := range s.paths {
		choices := combin.Binomial(2*spreadRows, others)
		s.paths[others] = threshold(1+others, alarm/float64(choices))
	}
	s.adjacent, s.least = threshold(2, alarm), threshold(1, spreadAlarm)
	return s
}

func (s *stage) restart(from int64) {
	s.from, s.best, s.rival = from, peak{}, peak{}
	s.keying = peak{}
	clear(s.sums)
}

// add takes in the rows just written to the ring and returns the sums that they
// complete, which start at row first, or nil if none of them counts yet.
func (s *stage) add(first int64) []uint8 {
	hop, bins := s.in.hop, s.in.bins
	if first+int64(hop) <= s.from {
		return nil
	}
	for i, lag := range s.lags {
		s.at[i] = s.in.offset(s.span - lag)
	}
	copy(s.sums, s.sums[hop*bins:])
	sums := s.sums[2*spreadRows*bins:]
	kernel.SumBytesAt(sums, s.in.rows, s.at)
	clear(sums[:max(s.from-first, 0)*int64(bins)]) // these drew on stale rows
	return sums
}

// peaks returns the peaks that are settled by the sums from row first on.
func (s *stage) peaks(first int64) []peak {
	hop, bins := s.in.hop, s.in.bins
	first -= 2 * spreadRows // now that of sums
	s.found = s.found[:0]
	early, late := s.sums[spreadRows*bins:][:hop*bins], s.sums[(spreadRows+rowsPerSymbol)*bins:]
	single, mean := uint8(s.least-s.bias), uint8(s.adjacent/2-s.bias)
	for at := 0; ; at += kernel.VectorBytes {
		at += kernel.SkipLow(early[at:], late[at:], single, mean)
		if at == len(early) {
			break
		}
		for i := at; i < at+kernel.VectorBytes; i++ {
			if pair := s.power(early[i]) + s.power(late[i]); early[i] > single || pair > s.adjacent {
				score := max(pair/s.adjacent, s.spreadScore(spreadRows*bins+i))
				p := peak{first + int64(spreadRows+i/bins), i % bins, i % bins, score}
				if !s.isKeying(p, spreadRows*bins+i) {
					s.offer(p)
				}
			}
		}
	}
	s.settle(first + int64(spreadRows+hop))
	return s.found
}

// isKeying reports whether a peak, whose sum lies at some place, is no higher than those of a
// signal that is keyed once a slot. The groups of a repeated preamble all lie on whole slots, so
// such a signal adds up like one. It does so a slot before and a slot after too, where a true
// preamble has header words.
func (s *stage) isKeying(p peak, at int) bool {
	const (
		slotRows    = rowsPerSymbol * phy.SlotSymbols
		memoryRows  = 16 * slotRows
		alike       = 0.7 // the share of a sum that those beside it must reach
		outstanding = 1.2 // the factor by which a score must beat the keyed signal's
	)
	if !s.preamble.Repeated() {
		return false
	}
	if p.row > s.keying.row+memoryRows {
		s.keying = peak{}
	}
	slot := slotRows * s.in.bins
	beside := s.power(min(s.sums[at-slot], s.sums[at+slot]))
	if beside > max(s.least, alike*s.power(s.sums[at])) {
		s.keying = peak{row: p.row, score: max(s.keying.score, p.score)}
	}
	return p.score < outstanding*s.keying.score
}

// spreadScore returns the score of one sum alone, or if it is the strongest path
// of the spread, together with as many of the next strongest as raise that.
func (s *stage) spreadScore(at int) float32 {
	total, bins := s.power(s.sums[at]), s.in.bins
	score := total / s.paths[0]
	if sum := s.sums[at]; total <= s.least || max(s.sums[at-1], s.sums[at+1], s.sums[at+bins]) > sum || s.sums[at-bins] >= sum {
		return score
	}
	var column [1 + 2*spreadRows + 1 + 1]uint8 // with a spare row at each end
	for r := range 2*spreadRows + 1 {
		column[1+r] = s.sums[at+(r-spreadRows)*bins]
		if column[1+r] > s.sums[at] {
			return score
		}
	}
	path := 1 + spreadRows
	for found := 1; s.canPass(total, s.power(column[path]), found); found++ {
		clear(column[path-1 : path+2]) // the rows beside a path hold the same power
		rows := column[1 : len(column)-1]
		path = 1 + bytes.IndexByte(rows, slices.Max(rows))
		total += s.power(column[path])
		score = max(score, total/s.paths[found])
	}
	return score
}

// canPass reports whether so many paths, of that total power, could pass a threshold
// together with more paths as strong as the weakest of them.
func (s *stage) canPass(total, weakest float32, paths int) bool {
	for _, threshold := range s.paths[paths:] {
		total += weakest
		if total > threshold {
			return true
		}
	}
	return false
}

func (s *stage) power(sum uint8) float32 { return float32(sum) + s.bias }

func (s *stage) offer(p peak) {
	s.settle(p.row)
	if p.score <= 1 {
		return
	}
	if p.score == s.best.score && p.row == s.best.row && p.bin == s.best.last+1 {
		s.best.last = p.bin
		return
	}
	if p.score > s.best.score {
		p, s.best = s.best, p
		if !s.rival.apart(s.best) {
			s.rival = peak{}
		}
	}
	if p.score > s.rival.score && p.apart(s.best) {
		s.rival = p
	}
}

func (s *stage) settle(now int64) {
	if s.best.score == 0 || now <= s.best.row+holdRows {
		return
	}
	s.found = append(s.found, s.best)
	if s.rival.score > 0 && s.rival.row >= s.best.row-holdRows {
		s.found = append(s.found, s.rival)
	}
	s.best, s.rival = peak{}, peak{}
}
