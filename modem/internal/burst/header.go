package burst

import (
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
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

	jumped bool             // the carrier or the samples jump within the preamble
	plain  *acquire.Profile // if the preamble showed one clear path, which need not be sought again
}

// plainSNR is the SNR, in dB, that leaves no room for an echo which the preamble alone could show.
// The tracker took that signal for its noise, so its clock holds some times longer than it says.
const plainSNR, plainTrust = 18, 2

// ReadHeader tries for a header where a scanner saw sync words. It changes
// samples, which must cover the preamble with [acquire.Margin] to spare on both sides.
func (d *Decoder) ReadHeader(samples [][]complex64, t acquire.Timing, preamble *phy.Preamble) (Lock, bool) {
	d.take(samples, t, preamble, nil, 1)
	d.sound()
	if lock, ok := d.readHeader(preamble); ok {
		return lock, true
	}
	if levelGroups(&d.front.Signal, preamble) {
		if lock, ok := d.rereadHeader(t, preamble); ok {
			return lock, true
		}
	}
	// In a longer preamble, one side of a jump has groups enough for the header.
	const fewGroups = 8
	if len(preamble.Groups) <= fewGroups {
		return d.readAcrossJump(t.Carrier, preamble)
	}
	return Lock{}, false
}

// rereadHeader starts again on samples that have been mended.
func (d *Decoder) rereadHeader(t acquire.Timing, preamble *phy.Preamble) (Lock, bool) {
	d.front.Signal.Retime(t)
	d.know(preamble, nil, 1)
	d.sound()
	return d.readHeader(preamble)
}

// readAcrossJump reads a header in whose middle the carrier or the samples jump.
func (d *Decoder) readAcrossJump(scanned acquire.Carrier, preamble *phy.Preamble) (lock Lock, ok bool) {
	f := &d.front
	d.know(preamble, nil, 1)
	if f.Signal.TuneTo(scanned); !mend.TuneToClearest(&f.Signal, f.Known[0], f.Slots) {
		return Lock{}, false
	}
	t := f.Signal.Timing
	if d.sound(); new(mend.Jumps).Mend(&f.Signal, d.prober.Probe(f, &d.words)) {
		lock, ok = d.rereadHeader(t, preamble)
		lock.jumped, lock.plain = true, nil
	}
	return lock, ok
}

// levelGroups undoes steps of gain in a preamble, and erases what is still far louder than its groups.
func levelGroups(s *acquire.Signal, preamble *phy.Preamble) (changed bool) {
	var groups []acquire.Window
	for _, start := range preamble.Groups {
		groups = append(groups, acquire.Window{Start: start, Length: phy.GroupSymbols})
	}
	return new(mend.GainSteps).Level(s, groups)
}

func (d *Decoder) readHeader(preamble *phy.Preamble) (Lock, bool) {
	var header framing.Header
	if !d.openHeader(preamble, &header).Run().Done {
		return Lock{}, false
	}
	f, plan := &d.front, layout.HeaderCodeOf(preamble)
	lock := Lock{Timing: f.Signal.Timing, Header: header, Preamble: preamble}
	lock.Agreement = agreement(d.words.Extrinsic(), plan.Coder.Encode(header.Bits()))

	// The sync words were chosen for their power, so only the others can vouch.
	d.know(preamble, &header, 1)
	f.Slots = slices.DeleteFunc(f.Slots, func(w acquire.Window) bool { return !slices.Contains(plan.Words.Starts, w.Start) })
	d.words.Open(f, plan.Inner, plan.Words, len(plan.Words.Starts))
	sinr, taps := d.words.SINR()
	lock.Power, lock.SNR = d.words.Power(), decibels(sinr, float32(len(f.Signal.Samples)))
	if len(f.Profile.Delays) == 1 && lock.SNR > plainSNR {
		profile := f.Profile.Clone()
		profile.Trusted *= plainTrust
		lock.plain = &profile
	}
	return lock, standsOut(float64(sinr), taps, len(f.Slots))
}

// openHeader readies a header, which its loop stores if the CRC holds.
func (d *Decoder) openHeader(preamble *phy.Preamble, header *framing.Header) iterate.Loop {
	f, plan := &d.front, layout.HeaderCodeOf(preamble)
	f.Signal.Tune(d.headCarrier())
	d.words.Open(f, plan.Inner, plan.Words, len(plan.Words.Starts))
	d.words.Restart()
	d.convolutional.Coder = plan.Coder
	d.convolutional.Check = func(bits []byte) (ok bool) {
		*header, ok = framing.ParseHeader(bits)
		return ok
	}
	return iterate.Loop{Demodulator: &d.words, Decoder: &d.convolutional, Hopeless: looksLikeNoise(preamble)}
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
			return iterate.Certainty(fromOuter) < perPass*float32(pass-1)
		case preamble.Repeated():
			return iterate.Certainty(fromOuter) < first
		}
		return iterate.Certainty(fromWords) < first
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
