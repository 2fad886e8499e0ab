package burst

import (
	"math"

	"github.com/pilotless-sdr/pilotless/framing"
)

// A Lock is a burst whose header has been read.
type Lock struct {
	Timing
	Header framing.Header
	Head   framing.Head
	SNR    float64 // dB, over the head
	Power  float32 // of the head, relative to all that the samples hold

	// Agreement is how well the words bear the header out, up to 1.
	Agreement float32
}

// ReadHeader tries for a header where a scanner saw sync words. It changes
// samples, which must cover the head with Margin to spare on both sides.
func (d *Decoder) ReadHeader(filter *Filter, samples [][]complex64, t Timing, head framing.Head) (Lock, bool) {
	plan := headPlans[head]()
	f := d.open(newSignal(filter, samples, t), plan.inner, plan)
	copy(f.known.rows[0], plan.sync)
	d.align(f, anySlope(f.drift()))
	f.tune(f.coarseOffset())
	f.begin(len(plan.words.starts), plan.words)

	var header framing.Header
	_, ok := d.iterate(f, plan.coder, effort{hopeless: func() bool { return f.looksLikeNoise(head) }}, func(bits []byte) (ok bool) {
		header, ok = framing.ParseHeader(bits)
		return ok
	})
	if !ok {
		return Lock{}, false
	}
	lock := Lock{Timing: f.Timing, Header: header, Head: head, SNR: f.snr()}
	lock.Agreement = agreement(f.extrinsic, plan.coder.Encode(header.Bits()))
	plan.write(f.known.rows, header)
	f.listen()
	for _, br := range f.branches {
		lock.Power += br.power
	}
	return lock, f.headerStandsOut()
}

// looksLikeNoise tells most false alarms from headers after one pass, which
// saves over half the work of searching noise. Headers that go on to decode
// start above 0.06. A long head's words say little until its copies are added up,
// so there it is the outer decoder's output that counts.
func (f *frame) looksLikeNoise(head framing.Head) bool {
	const least = 0.05
	if head == framing.LongHead {
		return certainty(f.prior) < least
	}
	return certainty(f.extrinsic) < least
}

// agreement correlates LLRs with bits: 1 if all agree, about 0 by chance.
func agreement(llrs []float32, bits []byte) float32 {
	var signed, total float32
	for i, l := range llrs {
		l = min(max(l, -4), 4)
		signed, total = signed+l*(1-2*float32(bits[i])), total+max(l, -l)
	}
	return signed / (total + 1e-9)
}

// Margin returns how many symbols to keep on each side of a burst.
func Margin(symbols int) int { return matchedTail + maxEcho + 4 + int(float64(symbols)*MaxDrift) }

// headerStandsOut reports whether the header's words hold clearly more power
// than noise would give them. Noise passes a 16-bit CRC now and then.
func (f *frame) headerStandsOut() bool {
	var excess, terms float64
	for s := range f.slots {
		if s%3 == 1 { // a sync word
			continue
		}
		for b, br := range f.branches {
			for _, h := range chunk(f.heard, s*len(f.branches)+b, f.shape.Taps) {
				excess += float64(framing.WordSymbols*norm(h)/br.noise) - 1
				terms++
			}
		}
	}
	// The decoder picks the best of 2^HeaderBits headers, which in noise gains
	// about this much.
	luck := framing.HeaderBits * math.Ln2
	return excess > luck+4*math.Sqrt(terms)
}
