package inspect

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/analyser"
	"github.com/pilotless-sdr/pilotless/internal/numeric"
	"github.com/pilotless-sdr/pilotless/internal/text"
	"github.com/pilotless-sdr/pilotless/modem"
)

// A cause is a fault, and the power of the noise that would do as much harm, in dBc.
type cause struct {
	Finding
	harm float64
}

// explain names what harms a signal, the worst first, and says why payloads failed.
func (r *Report) explain(s Signal) {
	causes := r.causes(s)
	weak, unexplained := 0, 0
	excess := 0.0 // dB of error over the noise between bursts
	for _, b := range s.bursts {
		switch {
		case !b.tooDamaged() || !b.examined:
		case b.event.Kind == "" && s.weak(b, causes):
			weak++
		default:
			unexplained++
			excess = max(excess, b.excess())
		}
	}
	switch bursts := text.Plural(s.failures[modem.ErrPayload], "burst"); {
	case s.failures[modem.ErrPayload] == 0:
	case r.samplesSpoilt() || len(causes) > 0 && weak <= unexplained:
		r.find("payload-weak", "Header read but payload damaged in %s.", bursts)
	case weak >= unexplained:
		r.find("payload-weak", "Header read but payload too weak in %s: try more signal, shorter packets or a slower mode.", bursts)
	case excess > selfMade:
		r.find("payload-weak", "Header read but payload damaged in %s. The cause is unknown: the errors lie %.0f dB over the noise between bursts, and fit no fault that inspect knows.", bursts, excess)
	default:
		r.find("payload-weak", "Header read but payload damaged in %s, though strong enough. The cause is unknown: no fault shows in the known symbols.", bursts)
	}
	for _, c := range causes {
		r.Findings = append(r.Findings, c.Finding)
	}
}

// samplesSpoilt reports whether the samples have a fault that would pass for many others.
func (r *Report) samplesSpoilt() bool { return r.textMode() || r.levels.wraps() }

// causes returns one of each kind.
func (r *Report) causes(s Signal) (causes []cause) {
	if r.samplesSpoilt() {
		return nil
	}
	for _, g := range []*group{&s.evidence.failed, &s.evidence.decoded} {
		causes = append(causes, r.lastingCauses(s, g)...)
	}
	causes = append(causes, r.streamCauses(s)...)
	slices.SortStableFunc(causes, func(a, b cause) int { return cmp.Compare(b.harm, a.harm) })
	var distinct []cause
	event, ok := s.event(causes)
	if ok {
		distinct = append(distinct, cause{Finding: Finding{string(event.event.Kind), r.describeEvent(s, event)}})
	}
	// Symbols that are out of place pass for an echo, or for another signal.
	misplaced := event.event.Kind == analyser.Slip || event.event.Kind == analyser.Dropout
	for _, c := range causes {
		known := slices.ContainsFunc(distinct, func(d cause) bool { return d.Kind == c.Kind })
		if !known && !(misplaced && (c.Kind == "late-echo" || c.Kind == "neighbour")) {
			distinct = append(distinct, c)
		}
	}
	return distinct
}

// event returns the first burst with the commonest kind of event. Fading and lasting faults
// now and then pass for one, so beside them it must recur, as it must where it did no harm.
func (s Signal) event(lasting []cause) (first burst, ok bool) {
	counts, examined := map[analyser.EventKind]int{}, 0
	for _, b := range s.bursts {
		if b.examined {
			examined++
			counts[b.event.Kind]++
		}
	}
	delete(counts, "")
	least := 1
	if s.evidence.conditions.Fades() || len(counts) > 1 || s.Stats.Packets == s.Stats.Headers {
		least = min(2, examined)
	}
	for _, c := range lasting {
		least = max(least, min(2, examined))
		if c.Kind == "late-echo" || c.Kind == "interference" || c.Kind == "neighbour" {
			least = max(least, examined/2)
			delete(counts, analyser.Overlap) // these set in within a burst too
		}
	}
	for _, b := range s.bursts {
		if counts[b.event.Kind] >= max(least, counts[first.event.Kind]+1) {
			first, ok = b, true
		}
	}
	return first, ok
}

// lastingCauses returns the faults that a group's bursts share, as far as they matter
// beside the noise.
func (r *Report) lastingCauses(s Signal, g *group) (causes []cause) {
	const (
		slight   = 6   // dB under the noise
		harmless = -36 // dBc, to any mode

		// Beside broken bursts, errors over so much of the time are symbols out of place.
		misplacedTime = 0.15
	)
	least := max(g.noise.mean()-slight, harmless)
	if g == &s.evidence.failed { // their evidence is thin, so it must be able to explain the failure
		least = max(least, -g.needs.mean()-2*slight)
	}
	add := func(kind string, harm float64, format string, args ...any) {
		if harm > least {
			causes = append(causes, cause{Finding{kind, r.subject(s) + fmt.Sprintf(format, args...)}, harm})
		}
	}
	radios, clipped := g.faults.Radios(), r.clippedWithin(s)
	if i := radios.Interference; i != nil {
		where := r.frequency(numeric.RoundWithin(s.centre()+i.Frequency*s.SymbolRate, s.SymbolRate/200))
		add("interference", i.Level, "Interference: narrow signals lie in the band, %s ours in all, and the strongest at %s. Move to a clear frequency, or remove their source.", relative(i.Level), where)
	}
	if p := radios.Pulses; p != nil && !clipped && !(p.Time > misplacedTime && slices.ContainsFunc(s.bursts, burst.broken)) {
		add("neighbour", p.Level, "Interference: sparks or an on-off signal, %s ours, fill %.0f%% of the time. Remove their source, or take a slower mode.",
			relative(p.Level-analyser.Decibels(p.Time)), max(100*p.Time, 1))
	}
	switch e := radios.LateEcho; {
	case e != nil && e.Diffuse:
		add("late-echo", e.Level, "Reverberation: echoes too late for the receiver lie %s the signal. Bring the microphone nearer, or lower the symbol rate.", relative(e.Level))
	case e != nil:
		add("late-echo", e.Level, "A late echo, %s the signal, comes after %s, which is beyond the receiver's 32 symbols. Close the second path, or lower the symbol rate.",
			relative(e.Level), duration(twoDigits(e.Symbols/s.SymbolRate)))
	}
	if clipped && g == &s.evidence.failed && g.bursts > 0 {
		add("overload", g.noise.mean(), "The bursts are clipped in the recording. Lower the gain.")
	}
	if c := radios.Compression; c != nil && !clipped {
		add("compression", c.Level, "Compression: an overdriven amplifier distorts, %s the signal. Lower the drive.", relative(c.Level))
	}
	for _, iq := range []*analyser.Imbalance{radios.IQ, radios.SenderIQ} {
		if iq != nil {
			add("iq-imbalance", iq.Level, "I and Q differ by %.1f dB and are %.1f° off square, which puts an image %s the signal. Tune aside, or calibrate the radio.",
				math.Abs(iq.Gain), math.Abs(iq.Phase), relative(iq.Level))
		}
	}
	if k := radios.Skew; k != nil {
		add("iq-skew", k.Level, "I and Q are %s apart in time, which puts an image %s the signal. Shift one track, or tune aside.",
			samples(math.Abs(k.Symbols)*r.capture.Receiver.SampleRate/s.SymbolRate), relative(k.Level))
	}
	if p := radios.Passband; p != nil && p.Narrow() {
		add("narrow-filter", g.noise.mean(), "%s", r.narrowFilter(s.centre()+p.Low*s.SymbolRate, s.centre()+p.High*s.SymbolRate, s.SymbolRate))
	}
	return causes
}

// streamCauses says why two streams could not be told apart, where bursts failed.
func (r *Report) streamCauses(s Signal) []cause {
	separation, _ := s.evidence.conditions.Separation()
	var text string
	switch {
	case !slices.ContainsFunc(s.bursts, func(b burst) bool { return b.tooDamaged() && b.Mode.Streams() > 1 }):
		return nil
	case r.capture.Receiver.Antennas == 1:
		text = "Two streams were sent, and the capture has one antenna. Receive on two, or send one stream."
	case separation < modem.LeastSeparation:
		text = fmt.Sprintf("The antennas are too alike for two streams, with a separation of %.2f. Move or cross them, or send one stream.", separation)
	default:
		return nil
	}
	return []cause{{Finding: Finding{"streams", r.subject(s) + text}}}
}

// narrowFilter describes one that passes a band, in Hz.
func (r *Report) narrowFilter(low, high, symbolRate float64) string {
	edge := func(hertz float64) string { return r.frequency(numeric.RoundWithin(hertz, symbolRate/50)) }
	return fmt.Sprintf("A narrow filter passes only %s to %s of the signal. Widen it, or lower the symbol rate.", edge(low), edge(high))
}

// subject starts a sentence about one of several signals.
func (r *Report) subject(s Signal) string {
	if len(r.Signals) > 1 {
		return "Signal " + s.letter + ". "
	}
	return ""
}

// lateStart is the advice for bursts whose start is missing.
const lateStart = "Give the sender a longer --lead-in, or open the receiver's squelch."

func (r *Report) describeEvent(s Signal, b burst) string {
	e := b.event
	time := func(symbols float64) string { return duration(twoDigits(symbols / s.SymbolRate)) }
	hertz := func(share float64) string { return signed(twoDigits(share * s.SymbolRate)) }
	var text string
	switch e.Kind {
	case analyser.CutStart:
		text = fmt.Sprintf("the first %s are missing. %s", time(e.Length), lateStart)
	case analyser.Dropout:
		text = fmt.Sprintf("the signal vanishes for %s, after %s. Check the sender for underruns, and the receiver for a squelch.", time(e.Length), time(e.At))
	case analyser.GainStep:
		text = fmt.Sprintf("the level steps by %+.0f dB after %s. Switch the receiver's AGC off.", e.Size, time(e.At))
	case analyser.Overlap:
		verb := "ends"
		if e.Size > 0 {
			verb = "starts"
		}
		text = fmt.Sprintf("another transmission %s after %s. Let the senders take turns.", verb, time(e.At))
	case analyser.Slip:
		text = fmt.Sprintf("the symbols lose their place after %s: samples were dropped or repeated. Check both ends for overruns and underruns.", time(e.At))
		if e.Size < 0 {
			text = fmt.Sprintf("the signal ends early, after %s: the sender stopped, or samples were dropped. Check both ends for overruns and underruns.", time(e.At))
		}
	case analyser.CarrierStep:
		text = fmt.Sprintf("the carrier jumps by %s after %s. Retune between bursts only.", hertz(e.Size), time(e.At))
	case analyser.Drift:
		text = fmt.Sprintf("the carrier drifts by %s/s. Correct the Doppler shift, let the radio warm up, or use shorter packets.", hertz(e.Size*s.SymbolRate))
	}
	return fmt.Sprintf("In burst %s, %s", r.label(s, b), text)
}

// clippedWithin reports whether enough values are clipped to spoil a signal's
// bursts, if all of them lie there.
func (r *Report) clippedWithin(s Signal) bool {
	var samples int64
	for _, b := range s.bursts {
		samples += b.Samples
	}
	return r.levels.clipped()*float64(r.Samples) > 0.01*float64(samples)
}

// selfMade is the dB over the noise between bursts from which errors came with the signal.
const selfMade = 6

func (b burst) excess() float64 {
	const silence = -100 // dBc; plain zeros say nothing of the noise
	if b.floor < silence {
		return 0
	}
	return b.noise - b.floor
}

// weak reports whether more signal is the likely cure for a failed burst: noise is its
// greatest harm, and too much for its mode.
func (s Signal) weak(b burst, causes []cause) bool {
	// Losses fall steeply above a mode's threshold on a steady channel, and slowly in fading.
	const steadyTail, fadingTail = 2, 5 // dB
	c, tail := s.evidence.conditions.Channel(max(b.Length(), 1)), float64(steadyTail)
	if c.Doppler > 0 {
		tail = fadingTail
	}
	worse := slices.ContainsFunc(causes, func(c cause) bool { return c.harm > b.noise-3 })
	return !worse && b.excess() < selfMade && -b.noise < b.Waveform.Needs(b.Mode, c)+tail
}
