package probe

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/internal/analyser"
	"github.com/pilotless-sdr/pilotless/internal/text"
	"github.com/pilotless-sdr/pilotless/modem"
)

// A Report is all that a meter found.
type Report struct {
	Results  []Result
	Radios   []analyser.Fact
	Findings []string // sentences; the advice is the last

	waveform  modem.Waveform
	points    []point
	fades     bool
	guessed   bool               // some losses lie after the last burst, where the channel is unknown
	doppler   float64            // Hz
	recording *channel.Recording // nil if no burst was measured
	curves    []curve            // see Simulate
}

// Report sums the stream up. It must be the last call, and needs a plan to have been heard.
func (m *Meter) Report() *Report {
	r := &Report{waveform: m.waveform, points: m.course.points, fades: m.announced.conditions.Fades(), guessed: m.guessed > 0}
	r.doppler = m.announced.conditions.Channel(0).Doppler * m.waveform.SymbolRate
	radios := m.radios()
	for _, t := range m.tallies {
		result := m.result(t)
		result.Radios = t.faults.Radios()
		if r.fades {
			result.Radios.Passband = nil
		}
		if snr, ok := result.axisSNR(); ok && t.sent > 0 {
			result.LimitedBy = withOwnCompression(radios, result.Radios).Limits(snr)[0].Name
		}
		r.Results = append(r.Results, result)
	}
	r.Radios = radios.Describe(m.waveform.SymbolRate)
	if len(m.tallies) > 0 && !slices.ContainsFunc(m.tallies, func(t *tally) bool { return !t.Mode.IsBrief() }) {
		r.Radios = []analyser.Fact{{Name: "The radios' faults", Text: "not measured, since brief bursts do not show them"}}
	}
	r.Findings = slices.Concat(m.caveats(radios), r.limits(), []string{m.advise(radios)})
	if stretches := m.recorder.Stretches(); len(stretches) > 0 {
		tapStep := 1 / (analyser.Oversampling * m.waveform.SymbolRate)
		r.recording, _ = m.recorder.Recording("the measured channel", stretches[0].Times[0], tapStep)
	}
	return r
}

// radios returns the faults that all steps share, with the compression of the worst one.
func (m *Meter) radios() analyser.Radios {
	var all analyser.Faults
	var worst *analyser.Compression
	for _, t := range m.tallies {
		all.Add(&t.faults)
		c := t.faults.Radios().Compression
		if c != nil && (worst == nil || c.Level > worst.Level) {
			worst = c
		}
	}
	all.Add(&m.announced.faults)
	radios := all.Radios()
	radios.Compression = worst
	if m.announced.conditions.Fades() {
		radios.Passband = nil // too few fades never average out
	}
	return radios
}

// withOwnCompression returns the shared faults as one step meets them.
func withOwnCompression(shared, own analyser.Radios) analyser.Radios {
	shared.Compression = own.Compression
	return shared
}

func (m *Meter) caveats(radios analyser.Radios) (sentences []string) {
	if m.guessed > 0 {
		sentences = append(sentences, fmt.Sprintf("The end of the probe was not heard. If it went on without a pause, it sent %s more, counted here as lost.", text.Plural(m.guessed, "packet")))
	}
	if radios.Aside {
		sentences = append(sentences, "The receiver is tuned aside, so its DC and its image miss the signal and are not measured.")
	}
	return sentences
}

// limits says, for each mode, what stands in its way at its best level.
func (r *Report) limits() (sentences []string) {
	for _, steps := range r.byMode() {
		best := slices.MaxFunc(steps, func(a, b Result) int {
			return cmp.Or(cmp.Compare(a.Goodput, b.Goodput), cmp.Compare(a.Level, b.Level))
		})
		if s := best.Separation; s != nil && *s < modem.LeastSeparation {
			sentences = append(sentences, fmt.Sprintf("The streams of %s hardly separate (%.2f): receive on two antennas that differ more, or send one stream.", best.Mode, *s))
		} else if best.LimitedBy != "" {
			sentences = append(sentences, fmt.Sprintf("At %g dB, %s is limited by %s.", best.Level, best.Mode, best.LimitedBy))
		}
	}
	return sentences
}

// byMode groups the results of which anything was sent.
func (r *Report) byMode() (groups [][]Result) {
	for _, result := range r.Results {
		i := slices.IndexFunc(groups, func(g []Result) bool { return g[0].Mode == result.Mode && g[0].Bytes == result.Bytes })
		switch {
		case result.Sent == 0:
		case i < 0:
			groups = append(groups, []Result{result})
		default:
			groups[i] = append(groups[i], result)
		}
	}
	return groups
}

// advise names the level at which the fastest mode should work. Of equals it takes the
// one that was heard most cleanly.
func (m *Meter) advise(shared analyser.Radios) string {
	var best *modem.Mode
	var chosen *tally
	rate := func(mode *modem.Mode, t *tally) float64 { return m.waveform.BitRate(mode, t.Bytes) }
	for _, t := range m.tallies {
		for _, other := range m.tallies {
			if other.Level == t.Level {
				t.conditions.Count(other.Mode, int(other.received), int(other.sent-other.received))
			}
		}
		mode := t.conditions.BestMode(m.waveform, withOwnCompression(shared, t.faults.Radios()), t.Bytes)
		switch {
		case mode == nil:
		case best == nil, rate(mode, t) > rate(best, chosen),
			mode == best && t.evm/float64(t.measured) < chosen.evm/float64(chosen.measured):
			best, chosen = mode, t
		}
	}
	if best == nil {
		return "Advice: no mode would carry these packets at any of these levels. Try more signal, or shorter packets."
	}
	level := "at the full level"
	if chosen.Level < 0 {
		level = fmt.Sprintf("with the sender's gain %g dB lower", -chosen.Level)
	}
	return fmt.Sprintf("Advice: use --mode %s %s, for %s in packets of %s.", best.Name(), level, text.SI(rate(best, chosen), "bit/s"), text.Plural(chosen.Bytes, "byte"))
}
