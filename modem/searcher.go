package modem

import (
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/modem/internal/burst"
	"github.com/pilotless-sdr/pilotless/modem/internal/detect"
)

// A searcher finds the headers in a span of a history, in order.
type searcher struct {
	history          *history
	filter           *burst.Filter
	samplesPerSymbol int64
	scanner          *detect.Scanner
	decoder          burst.Decoder
	unread           unreadSyncs
	modeOf           func(burst.Lock) (*Mode, error)

	until      int64        // bursts must start before it
	longest    framing.Head // the search lasts until heads of this length are seen
	candidates []detect.Candidate
	window     [][]complex64
}

func (r *Receiver) newSearcher() *searcher {
	c := r.config
	return &searcher{
		history:          &r.history,
		filter:           r.filter,
		samplesPerSymbol: int64(r.samplesPerSymbol),
		scanner:          detect.NewScanner(burst.Pulse, r.samplesPerSymbol, c.MaxCFO/c.SymbolRate, c.Antennas),
		window:           newRows(c.Antennas, 0),
		unread:           unreadSyncs{samplesPerSymbol: int64(r.samplesPerSymbol)},
		modeOf:           r.modeOf,
		until:            math.MaxInt64,
	}
}

// seek goes on with the bursts that start at or after a position.
func (s *searcher) seek(from int64) {
	s.scanner.Restart(from)
	s.candidates, s.unread.recent = s.candidates[:0], s.unread.recent[:0]
}

// next returns the next burst, with its Origin as a position in the history. If
// there is none, either the search is done or it needs more samples.
func (s *searcher) next() (lock burst.Lock, found bool) {
	for !s.done() {
		if len(s.candidates) == 0 {
			first, n := s.scanner.Needs()
			if !s.history.reaches(first + int64(n)) {
				break
			}
			s.history.copyTo(s.window, first, n)
			s.candidates = slices.DeleteFunc(s.scanner.Feed(s.candidates, s.window), func(c detect.Candidate) bool { return c.Start >= s.until })
			continue
		}
		c := s.candidates[0]
		if s.unread.contradicts(c) {
			s.candidates = slices.Delete(s.candidates, 0, 1)
			continue
		}
		margin := int64(burst.Margin(c.Head.Symbols())) * s.samplesPerSymbol
		first, n := c.Start-margin, int64(c.Head.Symbols())*s.samplesPerSymbol+2*margin
		if !s.history.reaches(first + n) {
			break
		}
		s.candidates = slices.Delete(s.candidates, 0, 1)
		s.history.copyTo(s.window, first, int(n))
		timing := burst.Timing{Origin: float64(margin), Step: float64(s.samplesPerSymbol), Offset: c.Offset}
		if lock, found = s.decoder.ReadHeader(s.filter, s.window, timing, c.Head); found && s.believes(lock) {
			lock.Origin += float64(first)
			s.unread.explain(first-n, first+n)
			return lock, true
		}
		s.unread.add(c)
	}
	return burst.Lock{}, false
}

// believes weeds out most of the false headers that pass a 16-bit CRC: they fit
// the samples loosely, and make no sense.
func (s *searcher) believes(lock burst.Lock) bool {
	_, err := s.modeOf(lock)
	return err == nil || lock.Agreement >= 0.9
}

func (s *searcher) done() bool {
	if len(s.candidates) > 0 {
		return false
	}
	// A head with under half of it in the stream is not worth finding.
	last := s.history.end() - int64(framing.ShortHead.Symbols())/2*s.samplesPerSymbol
	return s.scanner.Searched(s.longest) >= s.until || s.history.ended && s.scanner.Searched(framing.ShortHead) > last
}

// oldest returns the earliest position at which a burst may still be found.
func (s *searcher) oldest() int64 {
	oldest := s.scanner.Searched(framing.LongHead)
	for _, c := range s.candidates {
		oldest = min(oldest, c.Start)
	}
	return oldest
}
