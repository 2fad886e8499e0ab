package equalise

import (
	"github.com/pilotless-sdr/pilotless/internal/scratch"
	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/estimate"
	"github.com/pilotless-sdr/pilotless/modem/internal/layout"
	"github.com/pilotless-sdr/pilotless/modem/internal/rake"
)

// A Sweep is the [iterate.Demodulator] for strong words that their own echoes drown, so
// that none can be found blind. It is a decision-directed equaliser: it starts from the
// head, and predicts the channel of each stretch from the words decided before it.
type Sweep struct {
	*rake.Tools
	front *rake.Front
	words equalisedWords

	signal         *acquire.Signal // a view, with a clock of its own
	profile        acquire.Profile
	channel, older *estimate.Channel
	windows        []acquire.Window

	equaliser
	prior, extrinsic belief
	llrs, priors     []float32
}

const (
	sweepWindow = 24 // symbols

	// A stretch lasts for stretchCycles of the Doppler shift, within limits in windows.
	stretchCycles                   = 0.04
	shortestStretch, longestStretch = 2, 14

	// remembered is how many windows before a stretch give its channel.
	remembered = 40

	// lookAhead is how many symbols after a stretch are equalised with it: its last word,
	// and their echoes.
	lookAhead = 2*acquire.MaxDelay + 2*sweepWindow
)

// Sweepable reports whether a code's words can be read from one stream of equalised symbols.
func Sweepable(s code.Shape) bool { return s.Antennas == 1 && s.Parts == 1 }

// Open starts on a burst whose timing and paths are those of its head. It leaves f as it is.
func (s *Sweep) Open(f *rake.Front, inner code.Code, where layout.Placement) {
	s.front, s.words = f, newEqualisedWords(inner, &where)
	bits := where.Parts() * inner.Shape().Bits
	s.llrs, s.priors = scratch.Sized(s.llrs, bits), scratch.Zeroed(s.priors, bits)
}

// Demodulate goes through the burst. Where it loses the channel it gives up, and the
// words that are left say nothing.
func (s *Sweep) Demodulate() []float32 {
	const lostBelow, patience = 0.5, 480 // a mean confidence; symbols
	s.start()
	where, lost := s.words.where, 0
	for from, word := 0, 0; from < where.Symbols && lost < patience; {
		to := min(from+s.stretch(), where.Symbols)
		end := word // words that begin in the stretch are its own
		for end < where.Parts() && where.Runs(end)[0] < to {
			end++
		}
		s.advance(from, to)
		s.channel.Converge(&s.Fading, &s.Residual, s.signal, s.known())
		confidence := s.decide(from, to, word, end)
		s.track(to)
		if lost += to - from; confidence > lostBelow {
			lost = 0
		}
		from, word = to, end
	}
	return s.llrs
}

// Learn keeps the decoder's beliefs for the decisions of another sweep.
func (s *Sweep) Learn(prior []float32, _ int) (afresh bool) {
	copy(s.priors, prior)
	return false
}

func (s *Sweep) start() {
	where := s.words.where
	s.signal, s.profile = s.front.Signal.View(), s.front.Profile.Clone()
	s.channel, s.older = new(estimate.Channel), new(estimate.Channel)
	s.prior.reset(where.Symbols)
	s.extrinsic.reset(where.Symbols)
	copy(s.prior.mean, s.front.Known[0])
	fill(s.prior.spread, sure)
	for i := range where.Parts() {
		s.words.setVariance(&s.prior, i, 1)
	}
	clear(s.llrs)
	s.FitHead(s.channel, s.front)
}

// stretch returns how many symbols ahead the channel can be predicted.
func (s *Sweep) stretch() int {
	return sweepWindow * int(min(max(stretchCycles/s.channel.Motion.Doppler/sweepWindow, shortestStretch), longestStretch))
}

// advance moves the estimate's windows to a stretch, its past, and what lies ahead of
// it as far as the head's groups may help.
func (s *Sweep) advance(from, to int) {
	const ahead = 10 * sweepWindow
	s.windows = acquire.AppendWindows(s.windows[:0], max(from-remembered*sweepWindow, 0), min(to+ahead, len(s.prior.mean)), sweepWindow)
	s.channel, s.older = s.older, s.channel
	s.channel.Reset(s.signal.Pulse(), len(s.signal.Samples), 1, s.windows)
	s.channel.Adopt(s.older)
	s.channel.SetProfile(&s.profile)
}

// known returns the head and the words decided, as far as the estimate's windows go.
func (s *Sweep) known() [][]complex64 {
	return [][]complex64{s.prior.mean[:s.windows[len(s.windows)-1].End()]}
}

// decide equalises a stretch, and detects its words. It returns their mean confidence.
func (s *Sweep) decide(from, to, first, end int) float32 {
	const leastNoise = 0.003 // of the signal: what a prediction misses
	noise := make([]float32, len(s.channel.Noise))
	for rx, measured := range s.channel.Noise {
		noise[rx] = measured + leastNoise*s.channel.Power()/float32(len(noise))
	}
	s.channel.Subtract(&s.Residual, s.signal, s.known())
	s.couple(s.channel, noise)
	s.equaliseSpan(&s.extrinsic, &s.prior, s.channel, &s.Residual, noise, from, min(to+lookAhead, len(s.prior.mean)), 0)
	bits, confidence := s.words.inner.Shape().Bits, float32(1)
	for i := first; i < end; i++ {
		own := s.words.detect(s.Tools, &s.extrinsic, i, scratch.Chunk(s.priors, i, bits), scratch.Chunk(s.llrs, i, bits), s.prior.mean)
		s.words.setVariance(&s.prior, i, max(1-own*own, sure))
		confidence += own
	}
	return confidence / float32(end-first+1)
}

// track moves the paths to where the latest words show them.
func (s *Sweep) track(to int) {
	const soundings = 24
	sent, past := s.known(), s.windows
	for len(past) > 1 && past[len(past)-1].End()+acquire.MaxDelay > to {
		past = past[:len(past)-1]
	}
	if len(past) < soundings/2 {
		return
	}
	s.channel.Subtract(&s.Residual, s.signal, sent)
	s.Timing.Track(s.signal, &s.profile, acquire.Evidence{Sent: sent, Windows: past[max(len(past)-soundings, 0):], Most: soundings, Residual: &s.Residual, Model: s.channel})
}
