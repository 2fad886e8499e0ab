package mmse

import (
	"github.com/pilotless-sdr/pilotless/internal/scratch"
	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/demod"
	"github.com/pilotless-sdr/pilotless/modem/internal/estimate"
)

// A Sweep is the [demod.Detector] for strong words that their own echoes drown, so that
// none can be found blind. It is a decision-directed equaliser: it starts from the
// preamble, and predicts the channel of each stretch from the words decided before it.
// Each pass tracks the clock and the channel anew as it goes, so h stays empty.
type Sweep struct {
	scratch *demod.Scratch
	words   equalisedWords

	channel, older *estimate.Channel // of a stretch, and of the one before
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

// Open starts on the words of a burst, and returns s.
func (s *Sweep) Open(shared *demod.Scratch, words demod.Words) *Sweep {
	s.scratch = shared
	s.words = newEqualisedWords(words.Code, &words.Where)
	bits := words.Count * words.Code.Shape().Bits
	s.llrs, s.priors = scratch.Sized(s.llrs, bits), scratch.Zeroed(s.priors, bits)
	return s
}

func (s *Sweep) Sideband() (mirrored, sure bool) { return false, true }

func (s *Sweep) Start(h *estimate.Channel, sync acquire.Sync) acquire.Sync {
	h.Clear()
	return sync
}

func (s *Sweep) Decided() [][]complex64 { return [][]complex64{s.prior.mean} }

func (s *Sweep) Expected() [][]complex64 { return s.Decided() }

func (s *Sweep) Reliability() []float32 {
	return demod.Words{Code: s.words.inner, Count: s.words.where.Parts()}.Reliability(s.llrs)
}

// Detect goes through the burst. Where it loses the channel it gives up, and the
// words that are left say nothing.
func (s *Sweep) Detect(sync acquire.Sync, _ *estimate.Channel, prior []float32) demod.Soft {
	const lostBelow, longestLost = 0.5, 480 // a mean confidence; symbols
	copy(s.priors, prior)
	s.start(sync)
	where, lost := s.words.where, 0
	for from, word := 0, 0; from < where.Symbols && lost < longestLost; {
		to := min(from+s.stretch(), where.Symbols)
		end := word // words that begin in the stretch are its own
		for end < where.Parts() && where.Runs(end)[0] < to {
			end++
		}
		s.advance(sync, from, to)
		s.scratch.Converge(s.channel, &sync.Signal, s.known())
		confidence := s.decide(&sync.Signal, from, to, word, end)
		sync = s.track(sync, to)
		lost += to - from
		if confidence > lostBelow {
			lost = 0
		}
		from, word = to, end
	}
	return demod.Soft{LLRs: s.llrs, Effort: demod.Effort{Decoder: s.words.effort.Decoder}}
}

// Learn leaves all to the next pass, whose decisions have the decoder's beliefs.
func (s *Sweep) Learn(_ *estimate.Channel, sync acquire.Sync, _ []float32, _ int) (_ acquire.Sync, afresh bool) {
	return sync, false
}

func (s *Sweep) start(sync acquire.Sync) {
	where := s.words.where
	s.channel, s.older = new(estimate.Channel), new(estimate.Channel)
	s.prior.reset(where.Symbols)
	s.extrinsic.reset(where.Symbols)
	copy(s.prior.mean, sync.Known[0])
	fill(s.prior.spread, sure)
	for i := range where.Parts() {
		s.words.setVariance(&s.prior, i, 1)
	}
	clear(s.llrs)
	s.scratch.FromKnown(s.channel, sync)
}

// stretch returns how many symbols ahead the channel can be predicted.
func (s *Sweep) stretch() int {
	return sweepWindow * int(min(max(stretchCycles/s.channel.Motion.Doppler/sweepWindow, shortestStretch), longestStretch))
}

// advance moves the estimate's windows to a stretch, its past, and what lies ahead of
// it as far as the preamble's groups may help.
func (s *Sweep) advance(sync acquire.Sync, from, to int) {
	const ahead = 10 * sweepWindow
	s.windows = acquire.AppendWindows(s.windows[:0], max(from-remembered*sweepWindow, 0), min(to+ahead, len(s.prior.mean)), sweepWindow)
	s.channel, s.older = s.older, s.channel
	s.channel.Reset(&sync.Signal, 1, s.windows)
	s.channel.Adopt(s.older)
	s.channel.SetProfile(&sync.Profile)
}

// known returns the preamble and the words decided, as far as the estimate's windows go.
func (s *Sweep) known() [][]complex64 {
	return [][]complex64{s.prior.mean[:s.windows[len(s.windows)-1].End()]}
}

// decide equalises a stretch, and detects its words. It returns their mean confidence.
func (s *Sweep) decide(signal *acquire.Signal, from, to, first, end int) float32 {
	const leastNoise = 0.003 // of the signal: what a prediction misses
	noise := make([]float32, len(s.channel.Noise))
	for rx, measured := range s.channel.Noise {
		noise[rx] = measured + leastNoise*s.channel.Power()/float32(len(noise))
	}
	residual := s.scratch.Subtract(s.channel, signal, s.known())
	s.couple(s.channel, noise, 1)
	s.equaliseSpan(&s.extrinsic, &s.prior, s.channel, residual, noise, from, min(to+lookAhead, len(s.prior.mean)), 0)
	bits, confidence := s.words.inner.Shape().Bits, float32(1)
	for i := first; i < end; i++ {
		own := s.words.detect(s.scratch, &s.extrinsic, i, scratch.Chunk(s.priors, i, bits), scratch.Chunk(s.llrs, i, bits), s.prior.rows(1))
		s.words.setVariance(&s.prior, i, max(1-own*own, sure))
		confidence += own
	}
	return confidence / float32(end-first+1)
}

// track moves the paths to where the latest words show them.
func (s *Sweep) track(sync acquire.Sync, to int) acquire.Sync {
	const soundings = 24
	sent, past := s.known(), s.windows
	for len(past) > 1 && past[len(past)-1].End()+acquire.MaxDelay > to {
		past = past[:len(past)-1]
	}
	if len(past) < soundings/2 {
		return sync
	}
	sync, _ = s.scratch.Track(s.channel, sync, acquire.Evidence{Sent: sent, Windows: past[max(len(past)-soundings, 0):], Most: soundings})
	return sync
}
