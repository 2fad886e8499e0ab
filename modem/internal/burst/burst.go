// Package burst decodes one burst that the scanner has pointed to. It is the loop that
// joins the stages, and nothing else: [Decoder.tryPayload] follows a burst from its samples
// to its payload, and [Decoder.explain] tries again when that fails.
package burst

import (
	"cmp"

	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/internal/scratch"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/attempt"
	"github.com/pilotless-sdr/pilotless/modem/internal/cancel"
	"github.com/pilotless-sdr/pilotless/modem/internal/demod"
	"github.com/pilotless-sdr/pilotless/modem/internal/demod/mmse"
	"github.com/pilotless-sdr/pilotless/modem/internal/demod/rake"
	"github.com/pilotless-sdr/pilotless/modem/internal/estimate"
	"github.com/pilotless-sdr/pilotless/modem/internal/fec"
	"github.com/pilotless-sdr/pilotless/modem/internal/iterate"
	"github.com/pilotless-sdr/pilotless/modem/internal/layout"
	"github.com/pilotless-sdr/pilotless/modem/internal/mend"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
)

// A Decoder decodes bursts, one at a time. It holds only storage.
type Decoder struct {
	filter  *acquire.Filter
	scratch demod.Scratch

	// One attempt lives on while the next is tried. The second storage stays empty until
	// a burst fails.
	storages [2]storage
}

// A storage is the memory of one attempt.
type storage struct {
	signal                   acquire.Signal
	known, header            scratch.Matrix
	slots                    []acquire.Window
	preambleChannel, channel estimate.Channel

	canceller     cancel.Canceller
	rake          rake.Detector
	mmse          mmse.Detector
	sweep         mmse.Sweep
	convolutional fec.Convolutional
	turbo         fec.Turbo
}

// NewDecoder returns a decoder for samples that suit the filter. If search is not
// empty, it names the decoder of the words, for the codes that have it.
func NewDecoder(filter *acquire.Filter, search string) *Decoder {
	return &Decoder{filter: filter, scratch: demod.Scratch{Search: search}}
}

// A try is one attempt at a header or a payload.
type try func(*storage, attempt.Input, iterate.Limits) *attempt.Attempt

// explain tries an input, and while that fails, what some hypotheses propose. All tries
// share one budget of passes. It returns the attempt that succeeded, or else the one
// that holds the best evidence, with the passes of all.
func (d *Decoder) explain(in attempt.Input, try try, hypotheses []mend.Hypothesis, limits iterate.Limits) *attempt.Attempt {
	const reserved = 4 // the passes that a try leaves to later ones, or half if there are few
	inUse, spare := &d.storages[0], &d.storages[1]
	limits.Passes = iterate.MaxPasses - reserved
	kept := try(inUse, in, limits)
	spent := kept.Passes
	for _, h := range hypotheses {
		if kept.Done || spent == iterate.MaxPasses || h.Costly && limits.Hurried() {
			continue
		}
		lasting := h.Lasting
		h.Propose(&d.scratch, kept, func(in attempt.Input) (more bool) {
			left := iterate.MaxPasses - spent
			limits.Passes = min(left-min(reserved, left/2), cmp.Or(h.Passes, left))
			a := try(spare, in, limits)
			a.Hypothesis = h.Name
			spent += a.Passes
			if a.Done || lasting && in.Cancel == kept.Input.Cancel {
				kept, lasting = a, false
				inUse, spare = spare, inUse
			}
			return !a.Done && spent < iterate.MaxPasses
		})
	}
	kept.Passes = spent
	return kept
}

// reference returns the known symbols of a preamble from so many antennas: its sync words,
// and its header words unless header is nil.
func (s *storage) reference(preamble *phy.Preamble, header *framing.Header, antennas int) acquire.Reference {
	s.known.Reset(antennas, preamble.Symbols())
	known := s.known.Rows
	if header == nil {
		layout.HeaderCodeOf(preamble).WriteSync(known)
	} else {
		layout.HeaderCodeOf(preamble).Write(known, *header)
	}
	s.slots = s.slots[:0]
	for g, start := range preamble.Groups {
		for at := start; at < start+phy.GroupSymbols; at += phy.SlotSymbols {
			if known[g%antennas][at] != 0 {
				s.slots = append(s.slots, acquire.Window{Start: at, Length: phy.WordSymbols})
			}
		}
	}
	return acquire.Reference{Known: known, Slots: s.slots}
}

// load returns the signal of an input.
func (s *storage) load(in attempt.Input) acquire.Signal {
	if in.Cancel.Any() {
		return s.canceller.Open(in.Capture, in.Timing, in.Cancel)
	}
	s.signal.Load(in.Capture, in.Timing)
	return s.signal
}
