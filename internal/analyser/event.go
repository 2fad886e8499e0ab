package analyser

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/pilotless-sdr/pilotless/internal/numeric"
)

// An Event is something that befell one burst at some moment.
type Event struct {
	Kind       EventKind
	At, Length float64 // symbols from the burst's start, and for how many
	Size       float64 // see the kinds
}

// An EventKind says what it was. Its values are fixed words of inspect's findings.
type EventKind string

// The kinds of event.
const (
	CutStart    EventKind = "cut-start"    // the signal is absent for the first Length
	Dropout     EventKind = "dropout"      // it is absent for a Length within the burst
	GainStep    EventKind = "gain-step"    // by Size dB
	Overlap     EventKind = "overlap"      // another signal starts, if Size is 1, or ends, if it is −1
	Slip        EventKind = "slip"         // the symbols lose their place, or, if Size is −1, end early
	CarrierStep EventKind = "carrier-step" // by Size symbol rates
	Drift       EventKind = "drift"        // by Size symbol rates in a symbol
)

// event returns the first that shows. Those of level come first, since they spoil the rest.
func (c *course) event() Event {
	const fewest = 8 // pieces
	if len(c.powers) < fewest || len(c.levels.values) < 2*fewest {
		return Event{}
	}
	for _, e := range []Event{c.absence(), c.hole(), c.mismatch(), c.gainStep(), c.carrier(), c.delayStep()} {
		if e != (Event{}) {
			return e
		}
	}
	return Event{}
}

// absence looks for a stretch in which the signal is gone at once, and steady elsewhere.
// A fade has neither such edges nor such surroundings.
func (c *course) absence() Event {
	const (
		depth  = 7 // ratio of powers
		steady = 2 // dB RMS
	)
	levels, times := c.levels.values, c.levels.times
	usual := Quantile(levels, 0.75)
	gone := func(level float64) bool { return level < usual/depth }
	from := slices.IndexFunc(levels, gone)
	if from < 0 {
		return Event{}
	}
	to := from
	for to < len(levels) && gone(levels[to]) {
		to++
	}
	rest := slices.Concat(levels[:max(from-1, 0)], levels[min(to+1, len(levels)):])
	sharp := func(i int) bool { return i < 0 || i >= len(levels) || levels[i] > usual/3 }
	if !sharp(from-2) || !sharp(to+1) || variance(inDecibels(slices.DeleteFunc(rest, gone))) > steady*steady {
		return Event{}
	}
	start, end := times[from]-pieceSymbols/2, times[to-1]+pieceSymbols/2
	switch {
	case c.audible(levels[from:to]):
		return Event{}
	case from <= 2 && to > 2*from: // a spark may lift the first levels
		return Event{Kind: CutStart, Length: end}
	case to == len(levels):
		return Event{Kind: Slip, At: start, Size: -1}
	case to-from < 2 && levels[from] > usual/depth/depth: // data can be so quiet behind a filter
		return Event{}
	}
	return Event{Kind: Dropout, At: start, Length: end - start}
}

// hole finds a dropout amid fading, by edges that are too steep for any fade of its length.
func (c *course) hole() Event {
	const edge, shortest = 30, 2 // ratio of powers within two levels; levels
	levels, times := c.levels.values, c.levels.times
	for from := 2; from < len(levels); from++ {
		floor, to := levels[from-2]/edge, from
		for to < len(levels) && levels[to] < floor {
			to++
		}
		if to-from >= shortest && to+1 < len(levels) && levels[to+1] > edge*levels[to-1] {
			if Quantile(levels[:from], 0.5) < levels[to+1]/edge { // only pulses came before
				return Event{Kind: CutStart, Length: times[to] - pieceSymbols/2}
			}
			return Event{Kind: Dropout, At: times[from] - pieceSymbols, Length: times[to] - times[from] + pieceSymbols}
		}
	}
	return Event{}
}

// audible reports whether some levels stand out of the burst's noise.
func (c *course) audible(levels []float64) bool {
	const (
		clear   = 3   // times the noise
		deepest = 1e4 // times weaker than the rest, nothing is left
	)
	level := Quantile(levels, 0.5)
	return level*c.sent > clear*Quantile(c.lefts.values, 0.5) && level*deepest > Quantile(c.levels.values, 0.75)
}

// lost is the share of its power that a piece leaves unexplained if its symbols are wrong.
// Words that fit by chance explain the rest.
const lost = 0.25

// mismatch looks for a moment from which on, or up to which, far less is explained. Another
// signal adds that power to what is heard. A slip or a jump of the carrier adds none.
func (c *course) mismatch() Event {
	const (
		few   = 3
		least = 7 // dB
	)
	shares := make([]float64, len(c.powers))
	for i, power := range c.powers {
		shares[i] = max(Decibels(c.lefts.values[i]/(power+1e-300)), faintestResidue)
	}
	s, lefts := fitStep(shares, few), inDecibels(c.lefts.values)
	if math.Abs(s.rise()) < max(least, 3*s.scatter) || !s.sudden(shares, few) {
		return Event{}
	}
	leftRise := summed(lefts[s.at:]).mean() - summed(lefts[:s.at]).mean()
	if leftRise/s.rise() < 0.5 { // it is the signal that fell
		return Event{}
	}
	at := (c.lefts.times[s.at-1] + c.lefts.times[s.at]) / 2
	split, _ := slices.BinarySearch(c.levels.times, at)
	louder := Decibels(Quantile(c.levels.values[split:], 0.5) / Quantile(c.levels.values[:split], 0.5))
	if s.rise() < 0 {
		louder = -louder
	}
	share := numeric.Ratio(max(s.before, s.after))
	if share < lost || louder > -0.5*Decibels(1-min(share, 0.5)) {
		return Event{Kind: Overlap, At: at, Size: math.Copysign(1, s.rise())}
	}
	jump := c.centre(at, float64(c.symbols)) - c.centre(0, at)
	if math.Abs(jump) > 0.02+1.2*math.Sqrt(1/at+1/(float64(c.symbols)-at)) {
		return Event{Kind: CarrierStep, At: at, Size: jump}
	}
	return Event{Kind: Slip, At: at}
}

// gainStep looks at the whole burst, and then at each few levels, between which fading
// changes little.
func (c *course) gainStep() Event {
	const (
		few, window = 4, 12 // levels
		least       = 4     // dB
	)
	levels := inDecibels(c.levels.values)
	part := span{0, len(levels)}
	s := fitStep(levels, few)
	found := math.Abs(s.rise()) > max(least, 4.5*s.scatter) && s.sudden(levels, few)
	for from := 0; !found && from+window <= len(levels); from++ {
		part = span{from, from + window}
		s = fitStep(levels[part.from:part.to], window/2)
		found = math.Abs(s.rise()) > max(1.5*least, 7*s.scatter)
	}
	values, at := c.levels.values[part.from:part.to], c.levels.times[part.from+s.at]
	switch {
	case !found:
		return Event{}
	case s.rise() > 0 && !c.audible(values[:s.at]) && !c.audible(c.levels.values[:part.from+s.at]):
		return Event{Kind: CutStart, Length: at}
	case s.rise() < 0 && !c.audible(values[s.at:]) && !c.audible(c.levels.values[part.from+s.at:]):
		return Event{Kind: Slip, At: at, Size: -1}
	case !c.audible(values[:s.at]) || !c.audible(values[s.at:]):
		return Event{} // an edge of some absence
	}
	return Event{Kind: GainStep, At: at, Size: s.rise()}
}

// carrier fits a step and a slope to the carrier of the pieces whose symbols are right.
func (c *course) carrier() Event {
	const (
		few          = 3
		least        = 0.003 // symbol rates
		significance = 6     // times the scatter that is left
	)
	var times, turns []float64
	for i, time := range c.lefts.times {
		if c.lefts.values[i] < lost*c.powers[i] {
			times, turns = append(times, time), append(turns, c.turns[i])
		}
	}
	if len(times) < 3*few {
		return Event{}
	}
	s := fitStep(turns, few)
	intercept, slope := stat.LinearRegression(times, turns, nil, false)
	var misses sum
	for i, time := range times {
		misses.add(turns[i]-intercept-slope*time, 1)
	}
	change := slope * (times[len(times)-1] - times[0])
	switch {
	case c.depth() > 4*SteadyDB*SteadyDB && summed(inDecibels(c.levels.values)).deviation() > 2*SteadyDB: // fading turns the phase too
	case s.scatter < misses.deviation() && math.Abs(s.rise()) > max(least, significance*s.scatter):
		return Event{Kind: CarrierStep, At: (times[s.at-1] + times[s.at]) / 2, Size: s.rise()}
	case math.Abs(change) > max(least, significance*misses.deviation()):
		return Event{Kind: Drift, Size: slope}
	}
	return Event{}
}

// delayStep finds a slip so short that the channel takes it for a new path.
func (c *course) delayStep() Event {
	const few = 3 // pieces
	least := 0.4  // symbols
	if variance(inDecibels(c.levels.values)) > 2*SteadyDB*SteadyDB {
		least = 2 // paths that fade move the mean delay too
	}
	s := fitStep(c.delays, few)
	if math.Abs(s.rise()) < max(least, 5*s.scatter) || !s.sudden(c.delays, few) {
		return Event{}
	}
	return Event{Kind: Slip, At: (c.lefts.times[s.at-1] + c.lefts.times[s.at]) / 2}
}
