// Package code says what an inner code offers the modem and the simulator.
//
// Every family is a block code from [Shape.Bits] bits to a word of complex
// symbols. A trellis code is no exception: its word is one terminated run of
// the trellis. The receiver is never told the channel, so each decoder finds
// word and channel together.
//
// Bits are held one to a byte, most significant first. A log-likelihood ratio
// (LLR) is ln P(0)/P(1). Package catalog turns a spec string into a [Code].
package code

// A Code is immutable and safe for concurrent use.
type Code interface {
	// Spec returns the canonical spec string, which builds this code again.
	Spec() string
	Shape() Shape

	// Encode writes the word for Shape.Bits bits to dst: one slice per
	// transmit antenna, holding Parts×Symbols symbols, part after part and
	// without guards. The power of a symbol, summed over antennas, averages 1,
	// and no symbol's magnitude exceeds 1.
	Encode(dst [][]complex64, bits []byte)

	// Decoders names the hard-decision decoders, the default first.
	Decoders() []string
	NewDecoder(name string) (Decoder, error)
	NewDemodulator() Demodulator
}

// Shape is the layout of a word and the channel it was designed for.
//
// A word has Parts parts, which are sent far apart in time. A part is Symbols
// symbols followed by Taps−1 zeros, the guard, and so arrives as Samples
// samples. These fall into spans of Coherence samples (the last may be
// shorter), over each of which the channel is taken to hold still:
//
//	y[n] = Σ h[span(n)][m][p]·x[m][n−p] + noise,  m < Antennas, p < Taps.
type Shape struct {
	Bits      int
	Parts     int
	Symbols   int
	Antennas  int // transmit antennas
	Taps      int
	Coherence int

	// Differential marks a code that compares each span with the one before
	// it. Its demodulator neither reads Look.Prior nor writes Look.Posterior.
	Differential bool
}

// Samples returns the length of a part with its guard.
func (s Shape) Samples() int { return s.Symbols + s.Taps - 1 }

// Spans returns how many channel realisations a part meets.
func (s Shape) Spans() int { return (s.Samples() + s.Coherence - 1) / s.Coherence }

// Gains returns how many channel coefficients a part meets at one receive
// antenna. Coefficient (span·Antennas + m)·Taps + p is h[span][m][p].
func (s Shape) Gains() int { return s.Spans() * s.Antennas * s.Taps }

// Rate returns bits per symbol period, guards included.
func (s Shape) Rate() float64 { return float64(s.Bits) / float64(s.Parts*s.Samples()) }

// A Gain is a belief about one channel coefficient: a circular complex
// Gaussian. Var is positive, and may be far below the noise variance.
type Gain struct {
	Mean complex64
	Var  float32
}

// A Look is one reception of one part through a channel of its own: a receive
// antenna, a late echo or a repeat. The log-likelihoods of a word's looks add.
// A part may have any number of looks, or none if it has not been sent.
type Look struct {
	Part    int
	Samples []complex64 // Shape.Samples of them
	Noise   float32     // variance per complex sample, positive

	// Prior and Posterior hold Shape.Gains beliefs each, and only a
	// Demodulator uses them. A zero-mean prior gives the blind metric.
	// Posterior receives each coefficient's mean and variance, averaged over
	// the posterior of the word.
	Prior, Posterior []Gain
}

// A Decoder makes hard decisions with no knowledge of the channel, by the
// metric of the family's paper. It is not safe for concurrent use.
type Decoder interface {
	// Decode writes the Shape.Bits bits of the best word to bits.
	Decode(bits []byte, looks []Look) Effort
}

// Effort is what one hard decision cost.
type Effort struct {
	Metrics   int  // metrics computed; 0 where the decoder does not search
	Abandoned bool // the search ran out of budget, so the word may not be the best
}

// A Reception is one word as a Demodulator sees it. The caller owns and sizes
// every slice.
type Reception struct {
	Looks []Look
	Prior []float32 // LLRs of the bits from the outer decoder; zeros at first

	Extrinsic  []float32 // out: posterior LLRs less Prior; finite, zeros if erased
	Best       []byte    // out: the bits of the most probable word
	Confidence float32   // out: the posterior probability of Best
}

// A Demodulator gives soft decisions. Its work per word is bounded whatever
// the samples hold. It is not safe for concurrent use.
type Demodulator interface {
	// Demodulate fills in the outputs of each word, which depend on that word
	// alone. Words come in a batch so that vector lanes can be filled.
	Demodulate(words []Reception)
}

// A Chained code has a longer form for use in a burst, in which consecutive
// words share their overhead, such as a differential code's reference block.
type Chained interface {
	Chain() Code
}

// InBurst returns the form of c that the modem sends.
func InBurst(c Code) Code {
	if chained, ok := c.(Chained); ok {
		return chained.Chain()
	}
	return c
}
