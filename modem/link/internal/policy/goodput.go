package policy

import (
	"math"

	"github.com/pilotless-sdr/pilotless/internal/numeric"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

const (
	// waterfallDB is the standard deviation of the SNR at which a packet just
	// decodes on a steady channel.
	waterfallDB = 0.3
	floorDB     = 0.6 // the same for its header, which is shorter

	fadingFloorDB = 0.6 // by which fading raises that SNR for a mode of words

	tenthSigmas = 1.28 // a normal variable lies this far above its mean once in ten

	// The anchors of a repair burst have no outer code. For each 2 dB by which the
	// SNR is nearer than this to where anchors fail, parity costs as much again. In
	// fading some anchors are always far weaker than the mean.
	steadyClearDB, fadingClearDB = 2.5, 5.0

	repairBytes = 1024 // a packet in the lowest rung spans as many fades as its repairs together

	// Repairs still help this far below where anchors begin to fail.
	steadyReachDB, fadingReachDB = 1.0, 0.5
)

// A repairModel is how well a kind of repair works.
type repairModel struct {
	least      float64 // what a failure costs however near it came, in lengths of the packet
	slope      float64 // how much more repairs cost than capacity says
	hopelessDB float64 // for each of these by which a mode is too fast, slope is added again
	reachDB    float64 // this far below what a mode needs, its header is lost too
}

// New parity helps every bit. A word sent again helps only its own. The figures
// fit simulated transfers on steady and on fading channels.
var (
	byParity = repairModel{least: 0.15, slope: 1.6, hopelessDB: 6, reachDB: 4.5}
	byWords  = repairModel{least: 0.25, slope: 1.2, hopelessDB: 5, reachDB: 2.2}
)

func repairModelOf(m *modem.Mode) repairModel {
	if m.Incremental() {
		return byParity
	}
	return byWords
}

// An attempt is a packet of some mode and length, as the model of goodput sees it.
type attempt struct {
	mode    *modem.Mode
	symbols int     // of its first burst
	parts   int     // of a word, for each part in that burst
	edge    float64 // dB: the SNR at which half of those bursts fail
	floor   float64 // dB: that at which half leave nothing to repair
	anchors float64 // dB: where those of a rung fail
	shallow float64 // dB: what its waterfall's deviation has beyond waterfallDB, in quadrature
	clear   float64 // dB above that, from which they cost a repair nothing
}

// attemptOf describes a frame of so many bytes.
func (l *Link) attemptOf(m *modem.Mode, bytes int, c wire.Channel) attempt {
	a := attempt{mode: m, symbols: l.Symbols(m, bytes), parts: 1}
	if l.KindFor(m) == modem.LinkOpening {
		a.parts = m.Shape().Parts
		a.symbols = max(a.symbols-m.Words(bytes)*(a.parts-1)*m.Shape().Samples(), l.Symbols(m, 0))
	}
	scatter, reach := waterfallDB, steadyReachDB
	a.clear = steadyClearDB
	if fades(c) { // then the mode's needs allow for the spread
		scatter = math.Hypot(waterfallDB, c.Spread)
		reach, a.clear = fadingReachDB, fadingClearDB
	}
	if m.IsBrief() {
		a.shallow = briefWaterfall(c)
	}
	whole := l.needs(m, bytes, c) - tenthSigmas*math.Hypot(scatter, a.shallow)
	a.edge = whole + numeric.Decibels(float64(a.parts))
	switch {
	case m == weak && l.hasBrief(): // below this its repairs are slower than brief-narrow
		a.floor = whole
	case !m.Incremental(): // fading scatters the SNR of its header, and hardly moves the floor
		a.floor = l.needs(m, bytes, wire.Channel{Diversity: c.Diversity}) - byWords.reachDB
		if fades(c) {
			a.floor += fadingFloorDB
		}
	default:
		// Parity is of no use without the anchors, which fail with the lowest rung.
		// A repair is a short burst, so a longer packet does not help them.
		a.anchors = l.needs(lowestRung, min(bytes, repairBytes), c) - l.level(m) - tenthSigmas*scatter
		a.floor = max(whole-byParity.reachDB, a.anchors-reach)
	}
	return a
}

// below returns the probability that a normal SNR falls under a threshold, and
// how many deviations that lies above its mean.
func below(threshold, snr, sigma float64) (probability, z float64) {
	z = min(max((threshold-snr)/sigma, -30), 30) // beyond that, it underflows
	return math.Erfc(-z/math.Sqrt2) / 2, z
}

// heard returns the probability that a packet arrives or can be repaired.
func (a attempt) heard(snr, deviation float64) float64 {
	probability, _ := below(snr, a.floor, math.Hypot(floorDB, deviation))
	return probability
}

// risk returns the probability that the first burst fails, and the symbols of
// repairs to expect for each of its own, if its SNR in dB is normal with the given
// mean and deviation. A packet that falls short of the edge lacks the share of
// its symbols by which the capacity does.
func (a attempt) risk(snr, deviation float64) (failure, repairs float64) {
	sigma := math.Hypot(waterfallDB, math.Hypot(a.shallow, deviation))
	failure, z := below(a.edge, snr, sigma)
	shortfall := max(sigma*(z+math.Exp(-z*z/2)/math.Sqrt(2*math.Pi)/failure), a.edge-snr) // the mean over the failures
	lacking := capacity(a.edge)/capacity(a.edge-shortfall) - 1
	m := repairModelOf(a.mode)
	slope := m.slope * (1 + max(shortfall-numeric.Decibels(float64(a.parts)), 0)/m.hopelessDB)
	repairs = failure * (m.least + slope*lacking)
	if a.mode.Incremental() {
		repairs *= 1 + min(max(a.clear-(a.edge-shortfall-a.anchors), 0), a.clear)/2
	}
	return failure, repairs
}

// edgeError returns by how many dB the edge must rise to explain so many repairs.
func (a attempt) edgeError(snr, deviation, repairs float64) float64 {
	low, high := -60.0, 60.0
	for range 16 {
		middle := (low + high) / 2
		_, predicted := a.risk(snr-middle, deviation)
		if predicted < repairs {
			low = middle
		} else {
			high = middle
		}
	}
	return (low + high) / 2
}

// capacity is Shannon's, in nats per symbol.
func capacity(snr float64) float64 { return math.Log1p(numeric.Ratio(snr)) }
