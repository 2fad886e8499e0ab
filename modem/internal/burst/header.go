package burst

import (
	"math"

	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/internal/numeric"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/attempt"
	"github.com/pilotless-sdr/pilotless/modem/internal/demod"
	"github.com/pilotless-sdr/pilotless/modem/internal/demod/rake"
	"github.com/pilotless-sdr/pilotless/modem/internal/fec"
	"github.com/pilotless-sdr/pilotless/modem/internal/iterate"
	"github.com/pilotless-sdr/pilotless/modem/internal/layout"
	"github.com/pilotless-sdr/pilotless/modem/internal/mend"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
)

// A Lock is a burst whose header has been read.
type Lock struct {
	acquire.Timing // of its strongest path
	Header         framing.Header
	Preamble       *phy.Preamble
	SNR            float64 // dB, over the preamble; echoes count as noise
	Power          float32 // of the preamble, relative to all that the samples hold

	// Agreement is how well the words bear the header out, up to 1.
	Agreement float32

	Interfered bool   // it was read with narrow signals turned down
	Hypothesis string // the one under which the header was read, if any

	jumped bool            // the carrier or the samples jump within the preamble
	paths  acquire.Profile // set if the preamble showed one strong path, which need not be sought again
}

// ReadHeader tries for a header where a scanner saw sync words. samples must cover the
// preamble with [acquire.Margin] to spare on both sides.
func (d *Decoder) ReadHeader(samples [][]complex64, t acquire.Timing, preamble *phy.Preamble) (lock Lock, ok bool) {
	in := attempt.Input{Capture: acquire.Capture{Filter: d.filter, Samples: samples}, Timing: t, Preamble: preamble}
	try := func(s *storage, in attempt.Input, limits iterate.Limits) *attempt.Attempt {
		a := d.tryHeader(s, in, limits)
		if a.Done {
			lock, a.Done = lockOn(s, a)
		}
		return a
	}
	a := d.explain(in, try, mend.ForHeader, iterate.Limits{Hopeless: looksLikeNoise(preamble)})
	if !a.Done {
		return Lock{}, false
	}
	lock.Hypothesis = a.Hypothesis
	return lock, true
}

// tryHeader takes a preamble from its samples to the bits of its header.
func (d *Decoder) tryHeader(s *storage, in attempt.Input, limits iterate.Limits) *attempt.Attempt {
	s.signal.Load(in.Capture, in.Timing)
	sync := d.scratch.Paths.Acquire(s.signal, s.reference(in.Preamble, nil, 1))
	sync.Signal.Tune(sync.CarrierLeft())

	codes := layout.HeaderCodeOf(in.Preamble)
	words := demod.Words{Code: codes.Inner, Where: codes.Words, Count: len(codes.Words.Starts), Exposed: true}
	detector := s.rake.Open(&d.scratch, sync, words, rake.ByPreamble)
	decoder := s.convolutional.Open(codes.Coder, isHeader)
	a := &attempt.Attempt{Input: in, Words: words, Acquired: sync, Channel: &s.channel, Detector: detector}
	a.Outcome = iterate.Run(a.Channel, detector.Start(a.Channel, sync), detector, decoder, limits)
	return a
}

// isHeader is the [fec.Check] of a header, whose message is its bits.
func isHeader(bits []byte) ([]byte, bool) {
	_, ok := framing.ParseHeader(bits)
	return bits, ok
}

// lockOn describes a header that has passed its CRC, and reports whether it is believed.
func lockOn(s *storage, a *attempt.Attempt) (Lock, bool) {
	header, _ := framing.ParseHeader(a.Message)
	preamble := a.Input.Preamble
	codes := layout.HeaderCodeOf(preamble)

	// The sync words were chosen for their power, so only the others can vouch.
	sync := a.Sync
	sync.Reference = s.headerWords(preamble, header)
	strength := rake.Measure(sync, codes.Inner)
	snr := float64(strength.SINR) / float64(len(sync.Signal.Samples))
	lock := Lock{
		Timing: sync.Signal.Timing, Header: header, Preamble: preamble,
		SNR: numeric.Decibels(min(max(snr, 1e-3), 1e6)), Power: strength.Power,
		Agreement: agreement(a.Soft.LLRs, codes.Coder.Encode(header.Bits())),
		jumped:    a.Input.Jumped,
	}
	// This SNR, in dB, leaves no room for an echo that all of the preamble could show.
	const lonePathSNR = 18
	if len(sync.Profile.Delays) == 1 && lock.SNR > lonePathSNR && !lock.jumped {
		// The tracker counts the signal itself as noise, so at this SNR it overstates the
		// error of its clock, and the timing holds for longer than it says.
		lock.paths = sync.Profile
		lock.paths.Trusted *= 2
	}
	return lock, standsOut(float64(strength.SINR), strength.Taps, len(sync.Slots))
}

// headerWords returns the symbols of a header's own words.
func (s *storage) headerWords(preamble *phy.Preamble, header framing.Header) acquire.Reference {
	codes := layout.HeaderCodeOf(preamble)
	s.header.Reset(1, preamble.Symbols())
	codes.Write(s.header.Rows, header)
	known := acquire.Reference{Known: s.header.Rows}
	for _, start := range codes.Words.Starts {
		known.Slots = append(known.Slots, acquire.Window{Start: start, Length: phy.WordSymbols})
	}
	return known
}

// looksLikeNoise tells false alarms from headers early, which saves most of the
// work of searching. After one pass the words must have said something; a repeated
// preamble's say little until the outer decoder has added up their copies. Later, the
// outer decoder must be gaining ground. Fewer than 1 in 30 of the headers that would
// decode in a later pass fall below these marks.
func looksLikeNoise(preamble *phy.Preamble) func(pass int, fromWords, fromOuter []float32) bool {
	const perPass, lastPass = 0.075, 6
	first := preamble.LeastCertainty
	return func(pass int, fromWords, fromOuter []float32) bool {
		switch {
		case pass == lastPass:
			return true
		case pass > 1:
			return fec.Certainty(fromOuter) < perPass*float32(pass-1)
		case preamble.Repeated():
			return fec.Certainty(fromOuter) < first
		}
		return fec.Certainty(fromWords) < first
	}
}

// agreement correlates LLRs with bits: 1 if all agree, about 0 by chance.
func agreement(llrs []float32, bits []byte) float32 {
	const sure = 4 // nats; no one bit counts for more
	var signed, total float32
	for i, l := range llrs {
		l = min(max(l, -sure), sure)
		signed, total = signed+l*(1-2*float32(bits[i])), total+max(l, -l)
	}
	return signed / (total + 1e-9)
}

// standsOut reports whether a header's words, heard at some SINR on so many taps,
// hold clearly more power than noise would give them. Noise passes a 16-bit CRC now
// and then.
func standsOut(sinr float64, taps, words int) bool {
	const deviations = 4
	// The decoder picks the best of 2^HeaderBits headers, which in noise gains about this much.
	const luck = framing.HeaderBits * math.Ln2
	return sinr*float64(words*phy.WordSymbols) > luck+deviations*math.Sqrt(float64(taps*words))
}
