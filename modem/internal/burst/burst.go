// Package burst decodes one burst that the scanner has pointed to. It is where the
// stages meet: acquire, estimate, a demodulator and a decoder, under iterate.
package burst

import (
	"math"

	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/internal/scratch"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/decode"
	"github.com/pilotless-sdr/pilotless/modem/internal/equalise"
	"github.com/pilotless-sdr/pilotless/modem/internal/estimate"
	"github.com/pilotless-sdr/pilotless/modem/internal/layout"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
	"github.com/pilotless-sdr/pilotless/modem/internal/rake"
)

// A Decoder decodes bursts, one at a time.
type Decoder struct {
	filter *acquire.Filter

	tools rake.Tools
	front rake.Front
	known scratch.Matrix

	words         rake.Demodulator
	qam           equalise.Demodulator
	sweep         equalise.Sweep
	convolutional decode.Convolutional
	turbo         decode.Turbo

	head, exact estimate.Channel // from the head alone; from the decoded symbols
	windows     []acquire.Window
	turns       []acquire.Turn
	prober      rake.Demodulator

	last payload
}

// NewDecoder returns a decoder for samples that suit the filter. If search is not
// empty, it names the decoder of the words, for the codes that have it.
func NewDecoder(filter *acquire.Filter, search string) *Decoder {
	d := &Decoder{filter: filter, tools: rake.Tools{Search: search}}
	d.words.Tools, d.prober.Tools, d.sweep.Tools = &d.tools, &d.tools, &d.tools
	return d
}

// take takes over the samples of a burst.
func (d *Decoder) take(samples [][]complex64, t acquire.Timing, head *phy.Preamble, header *framing.Header, antennas int) {
	f := &d.front
	f.Signal.Reset(d.filter, samples, t)
	f.SNR = 0
	d.know(head, header, antennas)
}

// sound finds the paths and the clock by a head: by its sync words, or by all of it
// once the header is known.
func (d *Decoder) sound() {
	f := &d.front
	f.Profile.Delays = f.Profile.Delays[:0]
	d.tools.Timing.Track(&f.Signal, &f.Profile, acquire.Evidence{Sent: f.Known, Windows: f.Slots, Most: len(f.Slots)})
	f.Profile.Centre(&f.Signal)
}

// know sets the known symbols and their slots.
func (d *Decoder) know(head *phy.Preamble, header *framing.Header, antennas int) {
	f, plan := &d.front, layout.HeaderCodeOf(head)
	d.known.Reset(antennas, head.Symbols())
	if f.Known = d.known.Rows; header == nil {
		plan.WriteSync(f.Known)
	} else {
		plan.Write(f.Known, *header)
	}
	f.Slots = f.Slots[:0]
	for g, start := range plan.Groups {
		for at := start; at < start+phy.GroupSymbols; at += phy.SlotSymbols {
			if f.Known[g%antennas][at] != 0 {
				f.Slots = append(f.Slots, acquire.Window{Start: at, Length: phy.WordSymbols})
			}
		}
	}
}

// fadingMoves is how far fading can move the carrier, in cycles per symbol, and leave a clear drift.
const fadingMoves = 0.006

// headCarrier returns the carrier that is left, by the turn within each known word.
func (d *Decoder) headCarrier() acquire.Carrier {
	f := &d.front
	d.turns = f.Signal.Turns(d.turns[:0], f.Known, f.Slots, f.Profile.Delays)
	fit := acquire.FitCarrier(d.turns)
	return fit.Best(fadingMoves)
}

// confirmDrift takes back a drift that the sync words showed by chance, unless all words
// of the head bear it out.
func (d *Decoder) confirmDrift() {
	f := &d.front
	d.turns = f.Signal.Turns(d.turns[:0], f.Known, f.Slots, f.Profile.Delays)
	middle := float64(len(f.Known[0])) / 2
	for i, t := range d.turns {
		d.turns[i].Phasor = t.Against(-f.Signal.Drift * (t.Time - middle))
	}
	if fit := acquire.FitCarrier(d.turns); fit.Best(fadingMoves).Drift == 0 {
		f.Signal.TuneTo(acquire.Carrier{Offset: f.Signal.At(middle)})
	}
}

// tuneFinely takes out the carrier offset that is left once the header is known. The phase
// from word to word gives it best, unless the channel moves so fast that the track slips
// to one edge of the Doppler spectrum.
func (d *Decoder) tuneFinely() {
	const trackable, clear = 0.008, 30 // fd·Ts; SNR
	f := &d.front
	if carrier := d.headCarrier(); carrier.Drift != 0 || math.Abs(carrier.Offset) > trackable/2 {
		f.Signal.Tune(carrier)
	}
	d.tools.FitHead(&d.head, f)
	f.SNR = d.head.Power() / d.head.TotalNoise()
	// Paths that take turns can hide a large clock error, until their sidelobes are taken out.
	if f.SNR > clear && len(f.Profile.Delays) > 1 {
		d.head.Subtract(&d.tools.Residual, &f.Signal, f.Known)
		d.tools.Timing.Track(&f.Signal, &f.Profile, acquire.Evidence{Sent: f.Known, Windows: f.Slots, Most: len(f.Slots), Residual: &d.tools.Residual, Model: &d.head})
	}
	if d.head.Motion.Doppler < trackable {
		f.Signal.Tune(acquire.Carrier{Offset: d.head.Motion.Offset})
	} else {
		f.Signal.Tune(d.headCarrier())
	}
}
