package brief

import (
	"bytes"
	"cmp"
	"math"
	"slices"
)

// Config says what a Receiver searches.
type Config struct {
	Antennas int

	// MaxFrequency is how far from 0 a carrier may lie, in cycles per symbol.
	MaxFrequency float64

	// MaxDelay is how far apart echoes are looked for, in symbols, up to 12.
	MaxDelay float64
}

const maxDelay = 12

// Passband returns how far from 0 the samples must be flat, in cycles per symbol.
func (c Config) Passband() float64 { return c.MaxFrequency + 1 }

// SamplesPerSymbol returns the rate at which a Receiver takes its samples.
func (c Config) SamplesPerSymbol() int {
	rate := detectRate
	for float64(rate) < 2.2*c.Passband() {
		rate *= 2
	}
	return rate
}

// A Burst is a message that was received.
type Burst struct {
	Message

	Start     float64 // symbols from the start of the stream; below 0 if that cut it
	Frequency float64 // at its start
	Drift     float64 // cycles per symbol²
	Power     float64 // mean of |sample|², per antenna
	SNR       float64 // Es/N0 per antenna, as a ratio
	Spread    float64 // RMS Doppler shift, to within an octave
	Passes    int

	Gains       [][]complex64 // per antenna, at even steps through the burst
	Reliability []float32     // of each coded bit, from 0 to 1, in the order sent
}

// Stats counts what a Receiver has met.
type Stats struct {
	Checks    int64 // codewords put to the CRC
	Undecoded int   // clear bursts that gave no message
}

const (
	// keptWindows is how far back the search may be repeated: two bursts.
	keptWindows = 14

	// silentHops is how much silence is put before a stream and after it, so that a
	// burst is found even if a part of it is cut off.
	silentHops = 3

	// masking is the Es/N0 from which a burst may hide another.
	masking = 0.3

	// clearScore is a search score that noise never reaches.
	clearScore = 40

	// maxTries limits the work on one window, whatever the samples are: so many
	// candidates for each of its channels.
	maxTries = 8
)

// A Receiver finds the bursts in a stream of samples, whose rate is given by its
// Config. Results do not depend on how the stream is cut up, and memory does not
// grow with its length. It is not safe for concurrent use.
type Receiver struct {
	rate     int // samples per symbol
	channels int // each side of channel 0

	window   *window
	searcher searcher
	detector *detector

	rows    [][]complex64 // the stream from window first on, less the bursts decoded
	first   int64         // the oldest window kept
	pending [][]bool      // for each window from first on, the channels left to search
	heard   []heard       // the recent bursts
	missed  []placement   // recent clear candidates that gave no message
	stats   Stats
}

// A heard is a recent burst, placed in the stream.
type heard struct {
	Message
	placement
	copies int // echoes and remains of it that were decoded too
}

// NewReceiver returns a receiver at the start of a stream.
func NewReceiver(c Config) *Receiver {
	r := &Receiver{
		rate:     c.SamplesPerSymbol(),
		channels: int(math.Round(c.MaxFrequency * windowSymbols / channelBins)),
		window:   newWindow(c.SamplesPerSymbol(), c.Antennas),
		detector: newDetector(c.Antennas, min(c.MaxDelay, maxDelay)),
		rows:     make([][]complex64, c.Antennas),
	}
	r.reset()
	return r
}

func (r *Receiver) reset() {
	r.first = -silentHops
	r.pending = nil
	r.heard = nil
	r.missed = nil
	for a, row := range r.rows {
		r.rows[a] = append(row[:0], make([]complex64, silentHops*hopSymbols*r.rate)...)
	}
}

// Append consumes src, one slice of equal length per antenna, and appends to dst
// the bursts now complete. The samples must be finite.
func (r *Receiver) Append(dst []Burst, src [][]complex64) []Burst {
	for used := 0; used < len(src[0]); {
		needed := (len(r.pending)*hopSymbols + windowSymbols) * r.rate
		take := min(needed-len(r.rows[0]), len(src[0])-used)
		for a := range r.rows {
			r.rows[a] = append(r.rows[a], src[a][used:used+take]...)
		}
		used += take
		if len(r.rows[0]) == needed {
			dst = r.advance(dst)
		}
	}
	return dst
}

// Flush ends the stream and appends its last bursts to dst. The next sample is
// the first of a new stream.
func (r *Receiver) Flush(dst []Burst) []Burst {
	silence := make([]complex64, silentHops*hopSymbols*r.rate)
	dst = r.Append(dst, slices.Repeat([][]complex64{silence}, len(r.rows)))
	r.stats.Undecoded += len(r.missed)
	r.reset()
	return dst
}

// Stats returns the totals over all streams so far.
func (r *Receiver) Stats() Stats {
	stats := r.stats
	stats.Checks = r.detector.checks
	return stats
}

// advance searches the window that has just been filled, and then whatever its
// bursts had hidden. It appends the bursts in the order of their starts.
func (r *Receiver) advance(dst []Burst) []Burst {
	r.pending = append(r.pending, slices.Repeat([]bool{true}, 2*r.channels+1))
	known := len(dst)
	for i := len(r.pending) - 1; i >= 0; i-- {
		if slices.Contains(r.pending[i], true) {
			dst = r.searchWindow(dst, i)
			i = len(r.pending)
		}
	}
	slices.SortStableFunc(dst[known:], func(a, b Burst) int { return cmp.Compare(a.Start, b.Start) })
	if len(r.pending) == keptWindows {
		r.forget()
	}
	return dst
}

// forget drops the oldest window, and what was known of it.
func (r *Receiver) forget() {
	r.first++
	r.pending = slices.Delete(r.pending, 0, 1)
	for a, row := range r.rows {
		r.rows[a] = slices.Delete(row, 0, hopSymbols*r.rate)
	}
	oldest := float64(r.first * hopSymbols)
	r.heard = slices.DeleteFunc(r.heard, func(h heard) bool { return h.start < oldest })
	missed := len(r.missed)
	r.missed = slices.DeleteFunc(r.missed, func(p placement) bool { return p.start < oldest })
	r.stats.Undecoded += missed - len(r.missed)
}

// searchWindow tries the candidates of the pending channels of window i, the
// strongest first.
func (r *Receiver) searchWindow(dst []Burst, i int) []Burst {
	pending := r.pending[i]
	if !r.window.load(r.rows, i*hopSymbols*r.rate) {
		clear(pending)
		return dst
	}
	var candidates []candidate
	for c := range pending {
		if pending[c] {
			candidates = r.searcher.search(candidates, r.window, c-r.channels)
		}
	}
	clear(pending)
	slices.SortStableFunc(candidates, func(a, b candidate) int { return cmp.Compare(b.strength, a.strength) })
	candidates = candidates[:min(len(candidates), maxTries*len(pending))]

	for len(candidates) > 0 {
		c := candidates[0]
		found, ok := r.detector.detect(r.window, c)
		if !ok {
			r.miss(c, i)
			candidates = slices.DeleteFunc(candidates, c.isSame)
			continue
		}
		dst = r.accept(dst, found, i)
		// Candidates near the burst were its own doing, or are searched for again.
		candidates = slices.DeleteFunc(candidates[1:], func(other candidate) bool {
			return math.Abs(other.frequency-found.frequency) < overlap
		})
		r.window.load(r.rows, i*hopSymbols*r.rate)
	}
	return dst
}

// isSame reports whether two channels have found the same thing.
func (c candidate) isSame(other candidate) bool {
	return math.Abs(c.start-other.start) < 0.5 && math.Abs(c.frequency-other.frequency) < searchError
}

// overlap is how far apart two carriers must be for the bursts not to touch.
const overlap = 1

// nearTime is how close in time the copies of one burst lie.
const nearTime = 2 * maxDelay

// miss notes a candidate of window i that gave no message, if it was surely a burst.
func (r *Receiver) miss(c candidate, i int) {
	at := placement{start: r.timeOf(i) + c.start, frequency: c.frequency}
	remains := slices.ContainsFunc(r.heard, func(h heard) bool { return h.near(at) })
	if c.score >= clearScore && !remains && !slices.ContainsFunc(r.missed, at.near) {
		r.missed = append(r.missed, at)
	}
}

// near reports whether two placements may be of one burst. The skirts of a strong
// burst are found at any frequency.
func (p placement) near(other placement) bool { return math.Abs(p.start-other.start) < nearTime }

// timeOf returns where window i starts in the stream.
func (r *Receiver) timeOf(i int) float64 { return float64((r.first + int64(i)) * hopSymbols) }

// accept subtracts a burst that was found in window i, and appends it to dst
// unless it is a copy of one already heard.
func (r *Receiver) accept(dst []Burst, found detection, i int) []Burst {
	const maxCopies = 3
	at := found.placement
	at.start += r.timeOf(i)
	index := slices.IndexFunc(r.heard, func(h heard) bool {
		return h.near(at) && h.Kind == found.Kind && bytes.Equal(h.Data, found.Data)
	})
	if index >= 0 && r.heard[index].copies == maxCopies {
		return dst
	}
	b := r.subtract(found, i)
	r.reopen(at, i, b.SNR >= masking)
	if index >= 0 {
		r.heard[index].copies++
		return dst
	}
	r.heard = append(r.heard, heard{Message: found.Message, placement: at})
	r.missed = slices.DeleteFunc(r.missed, at.near)
	return append(dst, b)
}

// subtract takes a burst of window i out of the stream, and describes it.
func (r *Receiver) subtract(found detection, i int) Burst {
	b := Burst{
		Message: found.Message, Passes: found.passes, Reliability: found.reliability,
		Start: r.timeOf(i) + found.start, Frequency: found.frequency - found.drift*Symbols/2, Drift: found.drift,
	}
	replica := newReplica(found.Message, found.placement, r.rate)
	var power, noise float64
	for a, row := range r.rows {
		track := replica.subtract(row[i*hopSymbols*r.rate:])
		power += track.power
		noise += track.noise
		b.Spread = max(b.Spread, track.spread)
		b.Gains = append(b.Gains, nil)
		for _, e := range track.gains {
			b.Gains[a] = append(b.Gains[a], complex64(e.gain))
		}
	}
	b.Power = power / float64(len(r.rows))
	b.SNR = power / noise
	return b
}

// reopen marks for another search the channels that a burst of window i lay in:
// in that window, and if it was strong, in all that it reached into.
func (r *Receiver) reopen(at placement, i int, strong bool) {
	for w, pending := range r.pending {
		overlaps := math.Abs(r.timeOf(w)+leadSymbols+hopSymbols/2-at.start) < Symbols
		if w != i && !(strong && overlaps) {
			continue
		}
		for c := range pending {
			frequency := float64((c-r.channels)*channelBins) / windowSymbols
			if math.Abs(frequency-at.frequency) <= overlap {
				pending[c] = true
			}
		}
	}
}
