// Package attempt holds the two values that the receiver's loop passes round: the input
// of one try at a burst, and all that the try learned.
package attempt

import (
	"math"

	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/cancel"
	"github.com/pilotless-sdr/pilotless/modem/internal/clip"
	"github.com/pilotless-sdr/pilotless/modem/internal/demod"
	"github.com/pilotless-sdr/pilotless/modem/internal/estimate"
	"github.com/pilotless-sdr/pilotless/modem/internal/iterate"
	"github.com/pilotless-sdr/pilotless/modem/internal/layout"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
)

// An Input is one reading of a burst: its samples, and what to assume of them.
type Input struct {
	Capture  acquire.Capture
	Timing   acquire.Timing // where acquisition starts from
	Preamble *phy.Preamble

	// Of a payload; a try at the header has neither.
	Header framing.Header
	Scheme layout.Scheme

	Paths       acquire.Profile // if it has any, they need not be sought again
	DriftUnsure bool            // the drift in Timing rests on the sync words alone
	Jumped      bool            // the carrier or the samples jump within the preamble

	Cancel cancel.Kinds // what to take out of the samples before each pass

	OtherSideband bool // than the detector finds
	OtherClock    bool // than the words' strength suggests
	Sweep         bool // equalise the words stretch by stretch
}

// An Attempt is all that one try learned. Hypotheses, reports, exports, repairs and
// subtraction read it, and none changes it. It lies in the storage of its decoder, and
// is valid until that starts on another burst.
type Attempt struct {
	Input Input
	Words demod.Words // those that can be found blind

	// What the preamble alone showed. Passes that fail can lead the clock astray.
	Acquired        acquire.Sync
	PreambleChannel *estimate.Channel // nil for a header

	// What the passes made of it. Outcome has the last Sync, the Soft output and the Message.
	iterate.Outcome
	Channel      *estimate.Channel // may be empty: a strong word mode needs no estimate
	Detector     demod.Detector    // for its decisions
	SidebandSure bool

	Removed    cancel.Removed // of what the input asks to cancel
	Hypothesis string         // the one that proposed Input, if any
}

// Sent returns the symbols of the burst, by stream. Unless the message is Done, they are
// only the detector's decisions. If it is, they are clipped as the sender's were, and
// scaled back to the power that they had before.
func (a *Attempt) Sent() [][]complex64 {
	if !a.Done {
		return a.Detector.Decided()
	}
	scheme := a.Input.Scheme
	symbols := scheme.Assemble(scheme.Encode(a.Input.Header, a.Message))
	if !a.Clipped() {
		return symbols
	}
	before := energy(symbols)
	clip.Burst(symbols, a.Sync.Signal.Pulse(), scheme.Ceiling())
	gain := float32(math.Sqrt(before / energy(symbols)))
	for _, x := range symbols {
		kernel.Scale(x, x, gain)
	}
	return symbols
}

// Clipped reports whether the sender has moved the symbols to lower their peaks. The
// passes take that change for noise.
func (a *Attempt) Clipped() bool { return a.Sync.Signal.Pulse().Clipped }

func energy(streams [][]complex64) (sum float64) {
	for _, x := range streams {
		sum += float64(kernel.Energy(x))
	}
	return sum
}
