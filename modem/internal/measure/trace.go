package measure

import (
	"slices"

	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/attempt"
	"github.com/pilotless-sdr/pilotless/modem/internal/estimate"
)

// A Trace shows one burst in full. It shares nothing with its attempt.
type Trace struct {
	// Gains holds the channel at Times, which are in symbols, by receive antenna, stream and
	// path. A gain is the RMS amplitude that its path gives the captured samples, from
	// symbols of unit power. The carrier in Timing has been taken out.
	Times  []float64
	Gains  [][][][]complex64
	Timing acquire.Timing

	Delays, Powers []float64 // of the paths: symbols from the strongest; shares of 1

	Equalised   [][]complex64 // the QAM symbols of each stream
	Sent        [][]complex64 // all symbols of each stream, as decoded or decided
	LLRs        []float32     // of the bits sent, from the detector
	Reliability []float32     // of each word

	Mirrored bool // all of this is after swapping the sidebands
}

// Trace fits the whole burst of an attempt, which must not be a repair.
func (m *Meter) Trace(a *attempt.Attempt) Trace {
	t := Trace{
		Equalised: cloneRows(a.Soft.Equalised), Sent: cloneRows(a.Sent()),
		LLRs: slices.Clone(a.Soft.LLRs), Reliability: a.Detector.Reliability(),
		Timing: a.Sync.Signal.Timing, Mirrored: a.Sync.Signal.Mirrored(),
	}
	h := a.Channel // the soft symbols of an equaliser that failed are better than its decisions
	if a.Done || a.Soft.Equalised == nil {
		t.Timing = m.fitAll(a, t.Sent).Signal.Timing
		h = &m.channel
	}
	t.Times = slices.Clone(h.Times())
	t.Delays, t.Powers = delayProfile(h)
	t.Gains = make([][][][]complex64, h.Antennas())
	for rx := range t.Gains {
		t.Gains[rx] = make([][][]complex64, h.Streams())
		for tx := range h.Streams() {
			for path := range h.Delays() {
				t.Gains[rx][tx] = append(t.Gains[rx][tx], h.TrueGains(rx, tx, path))
			}
		}
	}
	return t
}

// delayProfile returns the delay of each path from the strongest, and its share of the power.
func delayProfile(h *estimate.Channel) (delays, shares []float64) {
	total := 1e-30
	for path := range h.Delays() {
		shares = append(shares, h.Share(path))
		total += shares[path]
	}
	strongest := max(slices.Index(shares, slices.Max(shares)), 0)
	for path, delay := range h.Delays() {
		delays = append(delays, delay-h.Delays()[strongest])
		shares[path] /= total
	}
	return delays, shares
}

func cloneRows(rows [][]complex64) (clones [][]complex64) {
	for _, x := range rows {
		clones = append(clones, slices.Clone(x))
	}
	return clones
}
