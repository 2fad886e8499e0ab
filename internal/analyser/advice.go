package analyser

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/pilotless-sdr/pilotless/internal/numeric"
	"github.com/pilotless-sdr/pilotless/modem"
)

// Conditions gathers what the bursts of one sender, at one gain, showed of their
// channel, in order to advise a mode. The zero value has seen none.
type Conditions struct {
	// Of the latest bursts.
	snrs     []float64 // dB, as robust would have had
	signals  []float64 // dBFS, likewise
	dopplers []float64 // fd·Ts
	spreads  []float64 // symbols

	separations []float64 // of those with two streams

	depth    sum // the variance of the level within a burst, in dB²
	level    sum // dB of the bursts' modes, relative to robust
	outcomes map[*modem.Mode]*outcome
}

type outcome struct{ decoded, failed int }

// Count notes the fate of some packets.
func (c *Conditions) Count(mode *modem.Mode, decoded, failed int) {
	if c.outcomes == nil {
		c.outcomes = map[*modem.Mode]*outcome{}
	}
	if c.outcomes[mode] == nil {
		c.outcomes[mode] = new(outcome)
	}
	c.outcomes[mode].decoded += decoded
	c.outcomes[mode].failed += failed
}

// Add takes in a burst, with its measurement or nil. The receiver's SNR counts, since it shows
// what the receiver can remove. Where a burst failed, that SNR may rest on wrong symbols.
func (c *Conditions) Add(b modem.Burst, m *Measurement) {
	const kept = 1024
	w := b.Waveform
	snr, signal := b.SNR, b.Signal
	if m != nil {
		c.depth.add(m.Depth, 1)
		c.spreads = append(c.spreads[max(len(c.spreads)-kept, 0):], m.Spread)
	}
	if m != nil && b.Err == nil {
		// What the receiver removes in this mode, it may not remove in a much denser one.
		const trusted = 3 // dB
		snr = min(snr, trusted+max(-Decibels(m.Error), w.Needs(b.Mode, modem.Conditions{Bytes: max(b.Length(), 1)})))
	}
	if m != nil && b.Err != nil {
		snr, signal = min(snr, -Decibels(m.Error)), Decibels(m.Signal)
	}
	if b.Mode.Streams() > 1 {
		c.separations = append(c.separations[max(len(c.separations)-kept, 0):], b.Separation)
	}
	old := max(len(c.snrs)-kept, 0)
	c.snrs = append(c.snrs[old:], snr-w.Level(b.Mode))
	c.signals = append(c.signals[old:], signal-w.Level(b.Mode))
	c.dopplers = append(c.dopplers[old:], b.RoughDoppler/w.SymbolRate)
	c.level.add(w.Level(b.Mode), 1)
}

// Quantile returns the value that a share of x lies below, or 0 for no values.
func Quantile(x []float64, share float64) float64 {
	if len(x) == 0 {
		return 0
	}
	return stat.Quantile(share, stat.Empirical, slices.Sorted(slices.Values(x)), nil)
}

// Fading returns the RMS of the level in dB, within bursts and from one to the next.
func (c *Conditions) Fading() (within, between float64) {
	if len(c.snrs) > 1 {
		between = stat.StdDev(c.signals, nil)
	}
	return math.Sqrt(c.depth.mean()), between
}

// SteadyDB is the RMS of a level that counts as steady.
const SteadyDB = 1

// Fades reports whether the level moves.
func (c *Conditions) Fades() bool { return math.Hypot(c.Fading()) > SteadyDB }

// Separation returns how well the channel tells two streams apart, if any burst had them.
func (c *Conditions) Separation() (median float64, ok bool) {
	return Quantile(c.separations, 0.5), len(c.separations) > 0
}

// Channel returns the conditions for packets of some length.
func (c *Conditions) Channel(bytes int) modem.Conditions {
	const slowest, leastSpread = 1e-7, 0.2
	channel := modem.Conditions{Bytes: bytes}
	channel.Separation, _ = c.Separation()
	if spread := Quantile(c.spreads, 0.5); spread > leastSpread {
		channel.DelaySpread = spread
	}
	if c.Fades() {
		channel.Doppler = max(Quantile(c.dopplers, 0.5), slowest)
	}
	return channel
}

// snr returns the dB that robust can count on: in fading the mean, less the doubt that
// few bursts leave of it.
func (c *Conditions) snr() float64 {
	if !c.Fades() {
		return Quantile(c.snrs, 0.1)
	}
	var mean float64
	for _, snr := range c.snrs {
		mean += numeric.Ratio(snr) / float64(len(c.snrs))
	}
	// A mean of n Rayleigh fades is off by 4.3/√n dB RMS, and neighbours may share a fade.
	within, between := c.Fading()
	doubt := 2 * 4.3 / math.Sqrt(float64(len(c.snrs)))
	if within > 3 {
		doubt = min(doubt, 0.5+2*between/math.Sqrt(float64(len(c.snrs))))
	}
	return Decibels(mean) - doubt
}

// A Limit is one thing that stands between a signal and its decoding.
type Limit struct {
	Name  string
	Level float64 // dBc: the power of the noise that would do as much harm
}

// Limits returns what harms a signal at an SNR in dB, the worst first. DC is not among
// them, since the receiver removes it.
func (r Radios) Limits(snr float64) []Limit {
	// A carrier that is followed over some hundred symbols strays by this many steps².
	const strayed = 30
	var limits []Limit
	noise := 1.0 // the share of it that is nothing else
	if r.Interference != nil {
		limits = append(limits, Limit{"interference", Decibels(r.Interference.share) - snr})
		noise -= r.Interference.share
	}
	if r.Pulses != nil {
		limits = append(limits, Limit{"pulses", Decibels(r.Pulses.share) - snr})
		noise -= r.Pulses.share
	}
	if r.LateEcho != nil {
		limits = append(limits, Limit{"a late echo", r.LateEcho.Level})
		noise -= r.LateEcho.share
	}
	limits = append(limits, Limit{"noise", Decibels(max(noise, 0.01)) - snr})
	if r.IQ != nil {
		limits = append(limits, Limit{"IQ imbalance", r.IQ.Level})
	}
	if r.SenderIQ != nil {
		limits = append(limits, Limit{"the sender's IQ imbalance", r.SenderIQ.Level})
	}
	if r.Skew != nil {
		limits = append(limits, Limit{"IQ skew", r.Skew.Level})
	}
	if r.Compression != nil {
		limits = append(limits, Limit{"compression", r.Compression.Level})
	}
	if r.PhaseNoise > 0 {
		limits = append(limits, Limit{"phase noise", Decibels(strayed * r.PhaseNoise * r.PhaseNoise)})
	}
	if r.Passband != nil {
		limits = append(limits, Limit{"the passband", Decibels(numeric.Ratio(r.Passband.Loss(snr))-1) - snr})
	}
	slices.SortStableFunc(limits, func(a, b Limit) int { return int(1000 * (b.Level - a.Level)) })
	return limits
}

// BestMode returns the fastest mode that should lose at most a tenth of
// its packets of some length, or nil. It has two streams only if
// bursts have shown that they separate. It is never one that has been failing, nor one
// that needs more than such a mode.
func (c *Conditions) BestMode(w modem.Waveform, r Radios, bytes int) (best *modem.Mode) {
	const (
		steadyMargin, fadingMargin = 1, 1.5 // dB
		surprise                   = 6      // dB more under a mode that fails with about the SNR that it needs
		proven                     = 10     // packets without a loss
		tried                      = 1.05   // a mode that has worked counts as this much faster
	)
	if len(c.snrs) == 0 {
		return nil
	}
	channel := c.Channel(bytes)
	snr := c.snr()
	margin := float64(steadyMargin)
	if c.Fades() {
		margin = fadingMargin
		r.Passband = nil // Needs allows for the echoes
	}
	sinr := func(m *modem.Mode) float64 { return r.sinr(snr+c.level.mean(), w.Level(m)-c.level.mean()) }
	ceiling := math.Inf(1) // what the easiest of the failing modes needs
	for mode, o := range c.outcomes {
		if 10*o.failed <= o.decoded+o.failed {
			continue
		}
		needs := w.Needs(mode, channel)
		switch {
		case o.failed > o.decoded && needs < sinr(mode)+margin:
			needs -= surprise
		case o.failed > o.decoded:
			needs -= 2 * margin
		}
		ceiling = min(ceiling, needs-w.Level(mode))
	}
	most := 0.0
	for _, mode := range append(modem.Modes(), modem.BriefModes()...) {
		if mode.IsBrief() && (bytes > modem.MaxBriefPacket || c.outcomes[mode] == nil) {
			continue // the receiver may not listen for it
		}
		needs := w.Needs(mode, channel)
		o := c.outcomes[mode]
		works := o != nil && o.decoded >= proven && o.failed == 0
		fits := needs+margin <= sinr(mode) && needs-w.Level(mode) < ceiling
		merit := w.BitRate(mode, bytes)
		if o != nil && o.failed == 0 {
			merit *= tried
		}
		possible := mode.Shape().Antennas == 1 || mode.Streams() > 1 && channel.Separation >= modem.LeastSeparation
		if (works || fits && possible) && merit > most {
			best, most = mode, merit
		}
	}
	return best
}

// sinr returns the SNR of a mode that is louder by some dB than those that showed another.
// What the signal brings on itself rises with it, and an amplifier's third order twice as fast.
func (r Radios) sinr(snr, louder float64) float64 {
	var own, compression float64
	for _, limit := range r.Limits(snr) {
		switch limit.Name {
		case "noise", "interference", "pulses", "the passband":
		case "compression":
			compression = 2 * numeric.Ratio(limit.Level) // it hits the outer points, and so harms more than noise
		default:
			own += numeric.Ratio(limit.Level)
		}
	}
	own = min(own, numeric.Ratio(-snr)) // the receiver has removed the rest
	outside := max(numeric.Ratio(-snr)-own-compression, 0)
	sinr := -Decibels(outside/numeric.Ratio(louder) + own + compression*numeric.Ratio(2*max(louder, 0)))
	if r.Passband != nil {
		sinr -= r.Passband.Loss(sinr)
	}
	return sinr
}
