package inspect

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pilotless-sdr/pilotless/internal/numeric"
	"github.com/pilotless-sdr/pilotless/internal/text"
	"github.com/pilotless-sdr/pilotless/modem"
)

func (r *Report) find(kind, format string, args ...any) {
	r.Findings = append(r.Findings, Finding{kind, fmt.Sprintf(format, args...)})
}

func (r *Report) diagnose() {
	for i := range r.Signals {
		r.Signals[i].letter = string(rune('A' + i))
		r.describe(r.Signals[i])
	}
	if r.headless != (Finding{}) {
		r.Findings = append(r.Findings, r.headless)
	}
	if len(r.Signals) == 0 && r.headless == (Finding{}) {
		r.describeNothing()
	} else if len(r.Signals) > 0 && r.Signals[0].Stats.Headers > 0 { // a sync word alone proves no rate
		r.compareSettings(r.Signals[0])
	}
	r.checkLevels()
	for i := range r.Signals {
		r.adviseMode(&r.Signals[i])
	}
	if r.readError != nil {
		r.find("damaged", "The samples end early: %v.", r.readError)
	}
}

// describe says how far the bursts of a signal got.
func (r *Report) describe(s Signal) {
	where := r.place(s)
	stats := s.Stats
	snr := fmt.Sprintf("%.1f dB", s.snr.mean())
	if s.snr.max-s.snr.min >= 0.5 {
		snr = fmt.Sprintf("%.1f to %.1f dB", s.snr.min, s.snr.max)
	}
	if r.amidPulses(s) {
		stats.SyncOnly = 0
	}
	if len(r.Signals) > 1 {
		where += " (signal " + s.letter + ")"
	}
	if stats.Packets > 0 {
		r.find("decodes", "Decoded %d of %s at %s, with an SNR of %s.", stats.Packets, text.Plural(stats.Headers+stats.SyncOnly, "burst"), where, snr)
	} else if stats.Headers > 0 {
		r.find("no-packet", "Found %s at %s, with an SNR of %s, but decoded none.", text.Plural(stats.Headers, "burst"), where, snr)
	}
	if stats.SyncOnly > 0 {
		r.find("header-weak", "Sync found but header too weak or damaged in %s at %s.", text.Plural(stats.SyncOnly, "burst"), where)
	}
	r.explain(s)
	for _, f := range []struct {
		cause      error
		kind, text string
	}{
		{modem.ErrTruncated, "truncated", "The capture ends within %s."},
		{modem.ErrCustom, "custom-code", "The code of %s is outside the mode table: give the sender's --code."},
		{modem.ErrUnknown, "unknown-burst", "This version of Pilotless cannot read %s."},
		{modem.ErrRepair, "repair", "Only recv can use %s with pieces of earlier packets."},
	} {
		if n := s.failures[f.cause]; n > 0 {
			r.find(f.kind, f.text, text.Plural(n, "burst"))
		}
	}
}

// place gives a signal's frequency, and its rate or width.
func (r *Report) place(s Signal) string {
	if s.Bandwidth > 0 {
		return fmt.Sprintf("%s and %s wide", r.frequency(s.centre()), si(s.Bandwidth, "Hz"))
	}
	return fmt.Sprintf("%s and %s symbols/s", r.frequency(s.centre()), si(s.SymbolRate, ""))
}

// label names a burst, with its signal's letter if there are several.
func (r *Report) label(s Signal, b burst) string {
	if len(r.Signals) > 1 {
		return fmt.Sprint(s.letter, b.number)
	}
	return fmt.Sprint(b.number)
}

func (r *Report) describeNothing() {
	if r.levels.peak() == 0 {
		r.find("silent", "Every sample is zero: check the recorder.")
		return
	}
	if r.levels.absurd() {
		return
	}
	if r.capture.NoSearch {
		r.find("no-signal", "No bursts with these settings.")
		return
	}
	// Of overlapping views, name the best one.
	var named []band
	var others []string
	if len(r.pulses) > 0 { // their spectrum is ragged, so its parts mean little
		low, high := math.Inf(1), math.Inf(-1)
		for _, b := range r.pulses {
			low, high = min(low, b.centre-b.width/2), max(high, b.centre+b.width/2)
		}
		edge, tolerance := r.capture.Receiver.SampleRate/2, (high-low)/20
		named = append(named, band{centre: (low + high) / 2, width: high - low})
		others = append(others, fmt.Sprintf("short pulses between %s and %s",
			r.frequency(numeric.RoundWithin(max(low, -edge), tolerance)), r.frequency(numeric.RoundWithin(min(high, edge), tolerance))))
	}
	for _, b := range r.strangers {
		if b.score > math.Ln2/2 && len(named) < 3 && !slices.ContainsFunc(named, b.overlaps) {
			named = append(named, b)
			others = append(others, fmt.Sprintf("%s wide at %s", si(numeric.RoundWithin(b.width, b.width/20), "Hz"), r.frequency(numeric.RoundWithin(b.centre, b.width/20))))
		}
	}
	if len(others) > 0 {
		r.find("other-signal", "No Pilotless bursts, but something else: %s.", strings.Join(others, "; "))
	} else {
		r.find("no-signal", "No bursts, and nothing else above the noise. %s Check the frequency, the antenna and that the sender was on.", r.searched())
	}
}

// In ppm: the error that the receiver follows, and the most that is put down to a crystal or
// a sound card.
const followedClock, worstClock = 450, 10_000

// compareSettings says how a signal differs from what was expected.
func (r *Report) compareSettings(s Signal) {
	given, subject := r.capture.Receiver, "The signal"
	if len(r.Signals) > 1 {
		subject = "Signal " + s.letter
	}
	ppm := 1e6 * (s.SymbolRate/given.SymbolRate - 1)
	if s.Bandwidth > 0 && math.Abs(ppm) >= worstClock && !r.capture.Assumed {
		r.find("wrong-rate", "Wrong width: %s was sent with --bandwidth %s.", strings.ToLower(subject[:1])+subject[1:], si(s.Bandwidth, ""))
	} else if math.Abs(ppm) > followedClock && math.Abs(ppm) < worstClock {
		ppm += s.bursts[0].ClockPPM
		r.find("wrong-rate", "The sender's clock is %+.0f ppm off the recorder's, which is more than the receiver follows. Use %s symbols/s, not %s.",
			numeric.RoundWithin(ppm, math.Abs(ppm)/30), si(s.SymbolRate, ""), si(given.SymbolRate, ""))
	} else if math.Abs(ppm) >= worstClock && !r.capture.Assumed {
		const fastestRadio = 125e6 // samples/s
		text := fmt.Sprintf("Wrong rate: %s has %s symbols/s, not %s.", strings.ToLower(subject[:1])+subject[1:], si(s.SymbolRate, ""), si(given.SymbolRate, ""))
		if implied := given.SampleRate * given.SymbolRate / s.SymbolRate; implied <= fastestRadio {
			text += fmt.Sprintf(" If the sender did use %s, the sample rate is really %s, not %s.",
				si(given.SymbolRate, ""), si(numeric.RoundWithin(implied, 2*clockError*implied), ""), si(given.SampleRate, ""))
		}
		r.find("wrong-rate", "%s", text)
	}
	switch miss := s.centre() - given.Offset; {
	case s.Offset == given.Offset:
	case !r.capture.Audio && math.Abs(s.centre()+given.Offset) < min(s.SymbolRate/4, math.Abs(miss)/2):
		r.find("mirrored", "%s lies as far on the other side of the centre: the spectrum is mirrored, or the offset has the wrong sign.", subject)
	case math.Abs(miss) > s.SymbolRate/5:
		r.find("off-centre", "%s is off centre: %s from where it was expected.", subject, signed(numeric.RoundWithin(miss, s.SymbolRate/200)))
	}
}

// textMode reports whether line ends have spoilt the samples.
func (r *Report) textMode() bool {
	return r.levels.lineEnds.converted() && !slices.ContainsFunc(r.Signals, func(s Signal) bool { return s.Stats.Packets == s.Stats.Headers && s.Stats.Packets > 0 })
}

func (r *Report) checkLevels() {
	l := &r.levels
	if r.textMode() {
		r.find("text-mode", "A carriage return stands before every line feed: the samples went through a pipe or a transfer in text mode. Use binary mode, or write a file with -o.")
		return
	}
	if l.wraps() {
		r.find("wrap", "Loud samples wrap round from one limit to the other, %s: some program overflows. Lower the level ahead of it.", text.Plural(int(l.leaps), "time"))
	}
	if l.corrected != "" {
		mistake := "Unsigned samples were read as signed"
		if strings.HasPrefix(l.corrected, "cs") {
			mistake = "Signed samples were read as unsigned"
		}
		r.find("wrong-sign", "%s: they are %s, not %s.", mistake, l.corrected, r.capture.Format)
	}
	if share := l.clipped(); share > 1e-4 {
		r.find("clipping", "Clipping: %.2g%% of the values sit at the limit. Lower the gain.", min(100*share, 99))
	}
	power, dc := l.power()
	if steps := math.Sqrt((power-dc)/2) / l.step; l.peak() > 0 && steps < 1 && l.peak()-math.Sqrt(dc) < 8*l.step {
		r.find("level-low", "Level too low: the values span only ±%.0f of ±%.0f steps. Raise the gain.", math.Ceil(l.peak()/l.step), 1/l.step)
	} else if dc > power/4 && !l.absurd() {
		r.find("dc", "A DC offset holds %.0f%% of the power. The receiver removes it.", 100*dc/power)
	}
	switch {
	case l.absurd():
		r.find("wrong-format", "Many values are of absurd size, as when the samples are not %s: check --format.", l.format)
	case l.even():
		r.find("wrong-format", "The values fill the whole range, as when the samples are not %s: check --format.", l.format)
	case l.bad > 0:
		r.find("not-a-number", "NaN, infinite or absurd values in %s count as 0.", text.Plural(int(l.bad), "sample"))
	}
}

// frequency puts an offset from the centre into words.
func (r *Report) frequency(offset float64) string {
	offset = numeric.RoundWithin(offset, min(math.Abs(offset)/2000+0.5, 500))
	if r.capture.Audio {
		return si(offset, "Hz")
	} else if r.capture.Freq == 0 {
		return signed(offset)
	}
	return fmt.Sprintf("%s (%s)", signed(offset), si(r.capture.Freq+offset, "Hz"))
}

// Summary gives the capture's length and level in one line.
func (r *Report) Summary() string {
	line := fmt.Sprintf("%s at %s samples/s", duration(r.seconds(r.Samples)), si(r.capture.Receiver.SampleRate, ""))
	if power, _ := r.levels.power(); power > 0 {
		line += fmt.Sprintf(", mean level %.1f dBFS, peak %.1f dBFS", numeric.Decibels(power), 20*math.Log10(r.levels.peak()))
	}
	return line
}

func (r *Report) seconds(samples int64) float64 {
	return float64(samples) / r.capture.Receiver.SampleRate
}
