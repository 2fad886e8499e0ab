package inspect

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/stat"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/modem"
)

const (
	adviceBytes  = 1500 // in the packets that a mode is advised for
	adviceMargin = 1    // dB above what the mode needs

	// A burst is weak up to this many dB above what its mode needs. Losses fall
	// steeply on a steady channel, and slowly in fading.
	steadyTail, fadingTail = 2, 5

	// usualDoppler, as fd·Ts, is the fastest fading that every mode follows.
	usualDoppler = 1e-3
)

// weak reports whether more signal is the likely cure for a failed burst. A fault
// can pass for very fast fading, which no signal would cure, so that is left out.
func (s Signal) weak(b burst, sampleRate float64) bool {
	symbols := int(float64(b.Samples) * s.SymbolRate / sampleRate)
	bytes := sort.Search(modem.MaxPacket, func(n int) bool { return b.Mode.Symbols(n) >= symbols })
	c := modem.Conditions{Bytes: max(bytes, 1), Doppler: min(b.RoughDoppler/s.SymbolRate, usualDoppler), DelaySpread: b.DelaySpread * s.SymbolRate}
	tail := float64(steadyTail)
	if c.Doppler > 0 {
		tail = fadingTail
	}
	return max(b.SNR, b.blindSNR) < b.Mode.Needs(c)+tail
}

// fades reports whether the level of a burst's strongest tap varies by more than
// the noise of its estimate explains. A carrier that only wanders in phase does not.
func (b burst) fades() bool {
	const steadyDB = 1 // RMS
	if len(b.Trace.Taps) == 0 {
		return b.RoughDoppler > 0
	}
	strongest := slices.MaxFunc(b.Trace.Taps, func(a, b []complex64) int { return cmp.Compare(kernel.Energy(a), kernel.Energy(b)) })
	levels := make([]float64, len(strongest))
	for i, gain := range strongest {
		levels[i] = decibels(norm(gain))
	}
	return stat.PopStdDev(levels, nil) > steadyDB
}

// channel sums up what the bursts showed of theirs, and reports whether any did.
// The SNR, in dB, is that of robust at the sender's present gain.
func (s Signal) channel(sampleRate float64) (snr float64, c modem.Conditions, ok bool) {
	const (
		unsureDB    = 3    // taken off the SNR of a burst that failed
		leastSpread = 0.05 // symbols
	)
	var snrs, dopplers, spreads []float64
	fading := false
	for _, b := range s.bursts {
		switch { // a weak burst counts only if none decoded
		case b.Err == nil:
		case s.Stats.Packets == 0 && b.tooDamaged() && b.Trace != nil && b.symptom == symptom{} && s.weak(b, sampleRate):
			b.SNR -= unsureDB
		default:
			continue
		}
		snrs = append(snrs, math.Pow(10, (b.SNR-b.Mode.Level())/10))
		dopplers, spreads = append(dopplers, b.RoughDoppler), append(spreads, b.DelaySpread)
		fading = fading || b.Trace != nil && b.fades()
	}
	c.Bytes = adviceBytes
	if spread := quantile(spreads, 0.5) * s.SymbolRate; spread > leastSpread {
		c.DelaySpread = spread
	}
	if fading {
		c.Doppler = quantile(dopplers, 0.5) / s.SymbolRate
	}
	if snr = mean(snrs); c.Doppler == 0 { // any fading is too slow to show within a burst
		snr = quantile(snrs, 0.1)
	}
	return toDecibels(snr), c, len(snrs) > 0
}

func bitsPerSymbol(m *modem.Mode) float64 { return 8 * adviceBytes / float64(m.Symbols(adviceBytes)) }

// fastestMode returns the best mode for one transmit antenna, or nil.
func fastestMode(snr float64, c modem.Conditions) (best *modem.Mode) {
	for _, m := range modem.Modes() {
		if m.Shape().Antennas == 1 && m.Needs(c)+adviceMargin <= snr+m.Level() && (best == nil || bitsPerSymbol(m) > bitsPerSymbol(best)) {
			best = m
		}
	}
	return best
}

// adviseMode says what the signal's channel is like, and what it could carry.
func (r *Report) adviseMode(s *Signal) {
	snr, c, ok := s.channel(r.capture.Receiver.SampleRate)
	if !ok {
		return
	}
	subject, echoes, fading := "The channel", "no echoes", "no fading"
	if len(r.Signals) > 1 {
		subject += " of signal " + s.letter
	}
	if spread := c.DelaySpread / s.SymbolRate; spread > 0 {
		label, unit := delayUnit(spread)
		echoes = fmt.Sprintf("a delay spread of %g %s", twoDigits(spread/unit), label)
	}
	if c.Doppler > 0 {
		fading = "fading at " + si(twoDigits(c.Doppler*s.SymbolRate), "Hz")
	}
	advice := "No mode would carry long packets at this SNR."
	if s.BestMode = fastestMode(snr, c); s.BestMode != nil {
		advice = fmt.Sprintf("It could carry --mode %s: %s in packets of %d bytes.",
			s.BestMode.Name(), si(twoDigits(bitsPerSymbol(s.BestMode)*s.SymbolRate), "bit/s"), adviceBytes)
	}
	r.find("channel", "%s shows %s and %s. %s", subject, echoes, fading, advice)
}

func twoDigits(v float64) float64 { return roundWithin(v, math.Abs(v)/40) }

// delayUnit returns the unit that suits a delay, and its length in seconds.
func delayUnit(seconds float64) (label string, unit float64) {
	if seconds < 0.5e-3 {
		return "µs", 1e-6
	}
	return "ms", 1e-3
}
