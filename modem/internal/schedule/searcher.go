package schedule

import (
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/burst"
	"github.com/pilotless-sdr/pilotless/modem/internal/detect"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
	"github.com/pilotless-sdr/pilotless/modem/internal/tuner"
)

// rangeRounding covers the bins, in cycles per symbol, that the scanner adds to fill its vectors.
const rangeRounding = 0.15

// A searcher finds the headers in a span of a history, in order.
type searcher struct {
	history          *view
	pulse            *phy.Pulse
	samplesPerSymbol int64
	maxOffset        float64 // of the carrier, cycles per symbol
	scanner          *detect.Scanner
	probe            *detect.Probe
	hurried          func() bool
	readHeader       headerReader
	unread           unreadSyncs
	throttle         map[*phy.Preamble]*throttle

	known       func(detect.Candidate) bool // if not nil, names those not to try
	from, until int64                       // bursts must start between them
	longest     *phy.Preamble               // the search lasts until preambles of this length are seen
	horizon     int64                       // next reads no sample beyond it
	atHorizon   bool                        // that is why next last stopped
	expected    *detect.Candidate           // to probe for before the scan goes on
	candidates  []detect.Candidate
	window      [][]complex64
}

// A headerReader is the ReadHeader of a [Decoder].
type headerReader func([][]complex64, acquire.Timing, *phy.Preamble) (burst.Lock, bool)

func newSearcher(c tuner.Config, h stream, read headerReader, hurried func() bool) *searcher {
	throttles := map[*phy.Preamble]*throttle{}
	for _, p := range phy.Preambles {
		throttles[p] = new(throttle)
	}
	return &searcher{
		history:          newView(h, c),
		pulse:            c.Pulse,
		throttle:         throttles,
		longest:          phy.LongestSinglePreamble(),
		hurried:          hurried,
		readHeader:       read,
		samplesPerSymbol: int64(c.SamplesPerSymbol),
		maxOffset:        c.MaxCFO/c.SymbolRate + rangeRounding,
		scanner:          detect.NewScanner(c.Pulse, c.SamplesPerSymbol, c.MaxCFO/c.SymbolRate, c.Antennas),
		window:           make([][]complex64, c.Antennas),
		unread:           unreadSyncs{samplesPerSymbol: int64(c.SamplesPerSymbol)},
		probe:            detect.NewProbe(c.Pulse, c.SamplesPerSymbol),
		horizon:          math.MaxInt64,
		until:            math.MaxInt64,
	}
}

// seek goes on with the bursts that start at or after a position.
func (s *searcher) seek(from int64) {
	s.scanner.Restart(from)
	s.history.reset()
	s.from, s.expected = from, nil
	for p, t := range s.throttle {
		*t = newThrottle(from, s.samplesPerSymbol, p)
	}
	s.candidates, s.unread.recent = s.candidates[:0], s.unread.recent[:0]
}

// next returns the next burst, with its Origin as a position in the history. If
// there is none, either the search is done or it needs more samples or a later horizon.
func (s *searcher) next() (lock burst.Lock, found bool) {
	for !s.done() {
		if s.expected != nil {
			first, n := s.probe.Needs(*s.expected)
			if !s.may(first + int64(n)) {
				break
			}
			s.history.copyTo(s.window, first, n)
			if c, ok := s.probe.Confirm(*s.expected, s.window); ok {
				c.Score = 1 // its carrier is no alias
				s.candidates = append(s.candidates, c)
			}
			s.expected = nil
			continue
		}
		if len(s.candidates) == 0 {
			first, n := s.scanner.Needs()
			crowded, ready := s.ready(first, int64(n))
			if !ready {
				break
			}
			s.load(first, n, crowded)
			s.candidates = slices.DeleteFunc(s.scanner.Feed(s.candidates, s.window), func(c detect.Candidate) bool { return c.Start >= s.until })
			continue
		}
		c := s.candidates[0]
		if s.known != nil && s.known(c) || s.unread.contradicts(c) || !s.throttle[c.Preamble].admits(c) {
			s.candidates = slices.Delete(s.candidates, 0, 1)
			continue
		}
		margin := int64(acquire.Margin(s.pulse, c.Preamble.Symbols())) * s.samplesPerSymbol
		first, n := c.Start-margin, int64(c.Preamble.Symbols())*s.samplesPerSymbol+2*margin
		crowded, ready := s.ready(first, n)
		if !ready {
			break
		}
		s.candidates = slices.Delete(s.candidates, 0, 1)
		s.load(first, int(n), crowded)
		lock, found = s.read(c, first)
		lock.Interfered = crowded
		if crowded && !found { // a loud stretch can look like a crowd, and has its own remedy
			s.load(first, int(n), false)
			lock, found = s.read(c, first)
		}
		if found {
			lock.Origin += float64(first)
			s.unread.explain(first-n, first+n)
			return lock, true
		}
		s.unread.add(c)
		whole, ok := s.unread.repeatedBy(c)
		if ok && whole.Start >= s.from && whole.Start < s.until {
			s.candidates = append(s.candidates, whole)
		}
		s.throttle[c.Preamble].charge(c, s.hurried())
	}
	return burst.Lock{}, false
}

// ready reports whether n samples from first on can be loaded, and if they need cleaning.
func (s *searcher) ready(first, n int64) (crowded, ready bool) {
	if !s.may(first + n) {
		return false, false
	}
	crowded = !s.hurried() && s.history.crowded(first, first+n)
	return crowded, !crowded || s.may(s.history.needs(first+n))
}

// load fills the window.
func (s *searcher) load(first int64, n int, crowded bool) {
	if crowded {
		s.history.copyCleaned(s.window, first, n)
	} else {
		s.history.copyTo(s.window, first, n)
	}
}

// may reports whether the samples before end can be read.
func (s *searcher) may(end int64) bool {
	s.atHorizon = end > s.horizon
	return !s.atHorizon && s.history.reaches(end)
}

// read tries for the header of a candidate, in the window, which starts at first.
//
// A strong burst also matches a symbol rate to either side, through the skirt
// of its spectrum, and the scanner's capped scores cannot tell which is real.
func (s *searcher) read(c detect.Candidate, first int64) (best burst.Lock, found bool) {
	for alias := math.Ceil(-s.maxOffset - c.Offset); c.Offset+alias <= s.maxOffset; alias++ {
		if alias != 0 && !isClear(c) && !c.Early {
			continue
		}
		timing := acquire.Timing{Origin: float64(c.Start - first), Step: float64(s.samplesPerSymbol), Carrier: acquire.Carrier{Offset: c.Offset + alias}}
		lock, ok := s.readHeader(s.window, timing, c.Preamble)
		if ok && (!found || lock.Power > best.Power) {
			best, found = lock, true
		}
	}
	return best, found
}

func (s *searcher) done() bool {
	if len(s.candidates) > 0 {
		return false
	}
	// A preamble with under half of it in the stream is not worth finding.
	last := s.history.end() - int64(phy.LongestSinglePreamble().Symbols())/2*s.samplesPerSymbol
	return s.scanner.Searched(s.longest) >= s.until || s.history.finished() && s.scanner.Searched(phy.LongestSinglePreamble()) > last
}

// oldest returns the earliest position at which a burst may still be found.
func (s *searcher) oldest() int64 {
	oldest := s.scanner.Searched(phy.LongestPreamble())
	for _, c := range s.candidates {
		oldest = min(oldest, c.Start)
	}
	return oldest
}
