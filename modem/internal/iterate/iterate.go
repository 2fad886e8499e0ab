// Package iterate passes beliefs back and forth between a demodulator and a
// decoder until a message holds. Beliefs are LLRs, ln P(0)/P(1), one for each bit
// sent.
package iterate

// A Demodulator turns samples into beliefs.
type Demodulator interface {
	// Demodulate returns what the samples say of each bit, given what is known of
	// the channel and of all other bits. The first call is blind.
	Demodulate() (extrinsic []float32)

	// Learn takes the decoder's beliefs after a pass, counted from 1, and improves
	// the channel estimate. It reports whether that had to start afresh.
	Learn(prior []float32, pass int) (afresh bool)
}

// A Decoder applies the constraints of the outer code and the CRC.
type Decoder interface {
	// Reset forgets all earlier passes.
	Reset()

	// Decode reports whether the message holds. If not, it returns what the other
	// bits say of each bit, and a measure of progress from 0 to 1.
	Decode(llrs []float32) (extrinsic []float32, certainty float32, done bool)
}

// A Fallback is another reading of the samples, for when decoding stalls.
type Fallback struct {
	Name   string
	Costly bool // it is left out in a hurry

	// Try starts the demodulator afresh, or reports false if this reading does not
	// apply. Undo, which may be nil, is called if it then fails too.
	Try  func() bool
	Undo func()

	// Instead, if set, is the demodulator of this reading, for at most so many Passes.
	Instead Demodulator
	Passes  int
}

// MaxPasses is the budget of one message, fallbacks included.
const MaxPasses = 40

// reserved is the part of the budget that the first run leaves to the fallbacks.
const reserved = 4

// A Loop is one message's demodulator and decoder.
type Loop struct {
	Demodulator Demodulator
	Decoder     Decoder
	Fallbacks   []Fallback

	// Hopeless, if set, is asked after each pass whether to end the run.
	Hopeless func(pass int, fromDemodulator, fromDecoder []float32) bool

	// Hurry, if set, is asked the same after each pass but the first.
	Hurry func() bool
}

// A Status says how a loop fared.
type Status struct {
	Done     bool
	Passes   int
	Fallback string // the one that succeeded, if any
}

// Run decodes. A strong burst costs one pass.
func (l Loop) Run() (s Status) {
	first := MaxPasses
	if len(l.Fallbacks) > 0 {
		first -= reserved
	}
	if s.Done = l.run(&s.Passes, first); s.Done {
		return s
	}
	for _, f := range l.Fallbacks {
		if s.Passes == MaxPasses || f.Costly && l.Hurry != nil && l.Hurry() || !f.Try() {
			continue
		}
		other, limit := l, MaxPasses
		if f.Instead != nil {
			other.Demodulator, limit = f.Instead, min(s.Passes+f.Passes, limit)
		}
		if s.Done = other.run(&s.Passes, limit); s.Done {
			s.Fallback = f.Name
			break
		}
		if f.Undo != nil {
			f.Undo()
		}
	}
	return s
}

// run iterates until the message holds, progress stops or the passes spent reach a limit.
func (l Loop) run(spent *int, limit int) (done bool) {
	l.Decoder.Reset()
	var progress progress
	for pass := 1; ; pass++ {
		*spent++
		llrs := l.Demodulator.Demodulate()
		prior, certainty, done := l.Decoder.Decode(llrs)
		if done || l.Hopeless != nil && l.Hopeless(pass, llrs, prior) {
			return done
		}
		if progress.stalls(certainty, llrs, prior) || *spent == limit || pass > 1 && l.Hurry != nil && l.Hurry() {
			return false
		}
		if l.Demodulator.Learn(prior, pass) {
			progress.idle, progress.conflict = 0, 0
		}
	}
}
