package modem

import (
	"fmt"
	"math"
	"sync/atomic"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/internal/numeric"
	"github.com/pilotless-sdr/pilotless/modem/internal/brief"
	"github.com/pilotless-sdr/pilotless/modem/internal/schedule"
)

// BriefWidth, in Hz, is the widest waveform on which a receiver listens for the brief
// modes unasked: a voice channel. The search's cost grows with the width, and is
// about half a per cent of a core there.
const BriefWidth = 4000

const (
	// maxBriefSearch bounds the carrier search, in symbol rates of the mode itself.
	maxBriefSearch = 100

	// longestEcho, in seconds, is that of a disturbed ionosphere.
	longestEcho = 7e-3
)

// briefModes returns those to listen for on c.Waveform.
func (c ReceiverConfig) briefModes() []*Mode {
	if c.Brief == nil && (c.BriefOnly || c.Width() <= BriefWidth) {
		return BriefModes()
	}
	return c.Brief
}

// A briefListener is the member of a bank that hears one brief mode.
type briefListener struct {
	config ReceiverConfig
	mode   *Mode
	rate   float64 // symbols/s of the mode itself

	converters []*dsp.Downconverter // per antenna
	receiver   *brief.Receiver
	joiner     brief.Joiner

	raw       []complex64
	converted [][]complex64
	perSymbol int   // samples of converted
	taken     int64 // of those, in this stream

	stats schedule.Stats
	busy  atomic.Bool
}

func (c ReceiverConfig) newBriefListener(m *Mode) (*briefListener, error) {
	if !m.IsBrief() {
		return nil, fmt.Errorf("%s is not a brief mode", m.Name())
	}
	l := &briefListener{config: c, mode: m, rate: c.briefRate(m), converted: make([][]complex64, c.Antennas)}
	search := brief.Config{Antennas: c.Antennas, MaxFrequency: min(c.MaxCFO, c.SampleRate/2) / l.rate, MaxDelay: longestEcho * l.rate}
	if !(search.MaxFrequency > 0 && search.MaxFrequency <= maxBriefSearch) {
		return nil, fmt.Errorf("a carrier search of %.10g Hz is not between 0 and %.10g Hz, the limit of mode %s at this width", c.MaxCFO, maxBriefSearch*l.rate, m.Name())
	}
	l.perSymbol = search.SamplesPerSymbol()
	for range c.Antennas {
		converter, err := dsp.NewDownconverter(c.SampleRate, float64(l.perSymbol)*l.rate, c.Offset, search.Passband()*l.rate)
		if err != nil {
			return nil, err
		}
		l.converters = append(l.converters, converter)
	}
	l.receiver = brief.NewReceiver(search)
	if c.BriefOnly { // on a shared band, a burst may lie under a later one
		l.joiner.Wait = brief.Symbols + brief.Latency
	}
	return l, nil
}

func (l *briefListener) Append(dst []Burst, src [][]complex64) []Burst {
	l.stats.Samples += int64(len(src[0]))
	for a, x := range src {
		l.raw = append(l.raw[:0], x...)
		l.stats.BadSamples += int64(dsp.Sanitize(l.raw))
		l.converted[a] = l.converters[a].Append(l.converted[a][:0], l.raw)
	}
	l.taken += int64(len(l.converted[0]))
	return l.join(dst, l.receiver.Append(nil, l.converted), l.now())
}

func (l *briefListener) Flush(dst []Burst) []Burst {
	for a, converter := range l.converters {
		l.converted[a] = converter.Flush(l.converted[a][:0])
	}
	l.taken += int64(len(l.converted[0]))
	dst = l.join(dst, l.receiver.Flush(l.receiver.Append(nil, l.converted)), math.Inf(1))
	l.taken = 0
	return dst
}

// now returns the length of the stream so far, in symbols of the mode.
func (l *briefListener) now() float64 { return float64(l.taken) / float64(l.perSymbol) }

// join appends the packets that bursts complete, and those given up by a time.
func (l *briefListener) join(dst []Burst, bursts []brief.Burst, now float64) []Burst {
	for _, train := range l.joiner.Append(nil, bursts, now) {
		b := l.describe(&train)
		b.Err = l.take(&b, &train)
		l.stats.Headers++
		if b.Err == nil {
			l.stats.Packets++
		} else if b.Kind == Link {
			b.Partial = &Partial{l.mode, &briefBuffer{b.header, train.Places()}}
		}
		dst = append(dst, b)
	}
	l.busy.Store(l.joiner.Busy(now))
	return dst
}

// take gives b the data of a train, or returns why there is none.
func (l *briefListener) take(b *Burst, t *brief.Train) error {
	switch {
	case !b.Kind.known():
		return fmt.Errorf("%w: unknown kind of packet %d", ErrUnknown, t.Kind)
	case t.Whole && b.open(t.Body):
		return nil
	case t.End() > l.now()+1:
		return ErrTruncated
	}
	return ErrPayload
}

// describe puts what the bursts of a train showed in the units of the source.
func (l *briefListener) describe(t *brief.Train) Burst {
	w, first := l.config.Waveform, t.Bursts[0]
	b := Burst{Packet: Packet{Mode: l.mode, Kind: Kind(t.Kind), Tag: t.Tag}, Waveform: w, Decoder: "list"}
	b.header = framing.Header{Kind: t.Kind, Tag: t.Tag, Length: t.BodyBytes}
	b.Sample = max(int64(math.Round(first.Start*w.SampleRate/l.rate)), 0)
	b.Samples = int64(math.Round(t.End()*w.SampleRate/l.rate)) - b.Sample
	b.CFO = first.Frequency * l.rate

	var power, noise, spread float64
	share := 1 / float64(len(t.Bursts))
	for _, burst := range t.Bursts {
		power += share * burst.Power
		noise += share * burst.Power / burst.SNR
		spread += share * burst.Spread
		b.Drift += share * burst.Drift * l.rate * l.rate
		b.Passes = max(b.Passes, burst.Passes)
	}
	b.Signal = numeric.Decibels(power)
	b.Noise = numeric.Decibels(noise * w.SymbolRate / l.rate)
	b.SNR = b.Signal - b.Noise
	// The spread is found to within an octave. It counts as measured from a cycle in a burst.
	cycles := math.Sqrt2 * spread * brief.Symbols
	if cycles > 0.25 {
		b.RoughDoppler = cycles * l.rate / brief.Symbols
	}
	if cycles > 1 {
		b.Doppler = b.RoughDoppler
	}
	if l.config.Trace {
		b.Trace = l.trace(t)
	}
	return b
}

// trace gives the channel as one path, and the reliability of each coded bit.
func (l *briefListener) trace(t *brief.Train) *Trace {
	gains := make([][]complex64, l.config.Antennas)
	trace := &Trace{Delays: []float64{0}, Powers: []float64{1}}
	for _, burst := range t.Bursts {
		points := len(burst.Gains[0])
		for i := range points {
			symbol := burst.Start - t.Bursts[0].Start + (float64(i)+0.5)*brief.Symbols/float64(points)
			trace.Times = append(trace.Times, symbol/l.rate)
		}
		for a := range gains {
			gains[a] = append(gains[a], burst.Gains[a]...)
		}
		trace.Reliability = append(trace.Reliability, burst.Reliability...)
		if t.Whole {
			trace.messages = append(trace.messages, burst.Message)
		}
	}
	for _, path := range gains {
		trace.Gains = append(trace.Gains, [][][]complex64{{path}})
	}
	trace.Taps = trace.Gains[0][0]
	return trace
}

// Narrowed returns a burst of [BriefNarrow] as that of [Brief] on a fifth of the width,
// which is the same signal. Any other burst stays as it is.
func (b Burst) Narrowed() Burst {
	if b.Mode != BriefNarrow {
		return b
	}
	w := &b.Waveform
	before := w.SymbolRate
	w.Bandwidth = BriefNarrow.briefShare * w.Width()
	w.SymbolRate = SymbolRateFor(w.Bandwidth)
	b.Mode = Brief
	b.Noise += numeric.Decibels(w.SymbolRate / before)
	b.SNR = b.Signal - b.Noise
	return b
}

func (l *briefListener) Busy() bool { return l.busy.Load() }

func (l *briefListener) Stats() schedule.Stats {
	stats := l.stats
	stats.SyncOnly = l.receiver.Stats().Undecoded + l.joiner.Strays
	return stats
}
