package arq

import (
	"math"

	"github.com/pilotless-sdr/pilotless/modem"
)

const (
	// waterfallDB is the standard deviation of the SNR at which a packet just
	// decodes on a steady channel.
	waterfallDB = 0.3

	tenthSigmas = 1.28 // a normal variable lies this far above its mean once in ten

	// repairSlope is how much more repairs cost than capacity says.
	repairSlope = 1.2
)

// A mending is how well a kind of repair works.
type mending struct {
	least      float64 // what a failure costs however near it came, in lengths of the packet
	hopelessDB float64 // for each of these by which a mode is too fast, repairSlope is added again
}

// New parity helps every bit. A word sent again helps only its own, and a weak
// word is also a poor estimate of the channel.
var byParity, byWords = mending{least: 0.12, hopelessDB: 3}, mending{least: 0.4, hopelessDB: 1.5}

// An attempt is a packet of some mode and length, as the model of goodput sees it.
type attempt struct {
	mode    *modem.Mode
	symbols int     // of its first burst
	parts   int     // of a word, for each part in that burst
	edge    float64 // dB: the SNR at which half of those bursts fail
}

// attemptOf describes a frame of so many bytes.
func (s *Settings) attemptOf(m *modem.Mode, bytes int, c conditions) attempt {
	a := attempt{mode: m, symbols: m.Symbols(bytes), parts: 1}
	if s.kindFor(m) == modem.LinkOpening {
		a.parts = m.Shape().Parts
		a.symbols = max(a.symbols-m.Words(bytes)*(a.parts-1)*m.Shape().Samples(), m.Symbols(0))
	}
	a.edge = s.needs(m, bytes, c) + decibels(float64(a.parts)) - tenthSigmas*math.Hypot(waterfallDB, c.spread)
	return a
}

// kindFor returns how a packet first goes out: with only the first part of each
// word, if repairs can bring the others.
func (s *Settings) kindFor(m *modem.Mode) modem.Kind {
	if m.Shape().Parts > 1 && !s.WholePackets {
		return modem.LinkOpening
	}
	return modem.Link
}

// risk returns the probability that the first burst fails, and the symbols of
// repairs to expect for each of its own, if its SNR in dB is normal with the given
// mean and deviation. A packet that falls short of the edge lacks the share of
// its symbols by which the capacity does.
func (a attempt) risk(snr, deviation float64) (failure, repairs float64) {
	sigma := math.Hypot(waterfallDB, deviation)
	z := max((a.edge-snr)/sigma, -30) // beyond that, failure underflows
	failure = math.Erfc(-z/math.Sqrt2) / 2
	shortfall := sigma * (z + math.Exp(-z*z/2)/math.Sqrt(2*math.Pi)/failure) // the mean over the failures
	lacking := capacity(a.edge)/capacity(a.edge-shortfall) - 1
	m := byWords
	if a.mode.Incremental() {
		m = byParity
	}
	slope := repairSlope * (1 + max(shortfall-decibels(float64(a.parts)), 0)/m.hopelessDB)
	return failure, failure * (m.least + slope*lacking)
}

// surprise returns by how many dB the edge must rise to explain so many repairs.
func (a attempt) surprise(snr, deviation, repairs float64) float64 {
	low, high := -60.0, 60.0
	for range 16 {
		middle := (low + high) / 2
		if _, predicted := a.risk(snr-middle, deviation); predicted < repairs {
			low = middle
		} else {
			high = middle
		}
	}
	return (low + high) / 2
}

func decibels(ratio float64) float64 { return 10 * math.Log10(ratio) }

// capacity is Shannon's, in nats per symbol.
func capacity(snr float64) float64 { return math.Log1p(math.Pow(10, snr/10)) }
