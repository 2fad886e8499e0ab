package rake

import (
	"slices"

	"github.com/pilotless-sdr/pilotless/modem/internal/demod"
	"github.com/pilotless-sdr/pilotless/modem/internal/estimate"
	"github.com/pilotless-sdr/pilotless/modem/internal/fec"
	"github.com/pilotless-sdr/pilotless/modem/internal/iterate"
)

// Kept is a copy of all that a Detector holds of its message, which outlives the
// Detector's next burst. Its timing is final.
type Kept struct{ detector Detector }

// Keep returns that copy.
func (d *Detector) Keep() *Kept {
	k := Detector{inner: d.inner, clock: fixed, blind: d.blind, bursts: []*burst{d.bursts[0].clone()}}
	k.allotWords(len(d.words))
	copy(k.prior, d.prior)
	copy(k.extrinsic, d.extrinsic)
	copy(k.best, d.best)
	for w, word := range d.words {
		k.words[w].Confidence = word.Confidence
	}
	return &Kept{k}
}

func (b *burst) clone() *burst {
	c := &burst{
		Sync: b.Sync.Clone(), shape: b.shape, where: b.where, homes: slices.Clone(b.homes), parts: b.parts,
		fingers: slices.Clone(b.fingers), branches: slices.Clone(b.branches),
		channel: b.channel.Clone(), windowOf: slices.Clone(b.windowOf),
	}
	c.allot()
	copy(c.samples, b.samples)
	copy(c.gains, b.gains)
	for i, look := range b.looks {
		c.looks[i].Noise = look.Noise
	}
	return c
}

// Reliability is [Detector.Reliability].
func (k *Kept) Reliability() []float32 { return k.detector.Reliability() }

// Add gives one part of one word the i-th part that a later burst sent. The parts that
// come from one burst met a channel of their own, which is learnt from them and from
// that burst's preamble.
func (k *Kept) Add(word, part int, later *Kept, i int) {
	d := &k.detector
	from, last := later.detector.bursts[0], d.bursts[len(d.bursts)-1]
	runs := from.where.Runs(i)
	// A channel's windows must stay in order of time.
	if last.source != from || last.looks != nil || slices.Max(last.where.Starts) >= runs[0] {
		last = &burst{Sync: from.Sync, shape: from.shape, where: from.where, channel: new(estimate.Channel), source: from}
		last.where.Starts = nil
		d.bursts = append(d.bursts, last)
	}
	last.where.Starts = append(last.where.Starts, runs...)
	last.homes = append(last.homes, home{word: int32(word), part: int32(part)})
}

// Merge adds all of another burst of the same message.
func (k *Kept) Merge(again *Kept) {
	for i, h := range again.detector.bursts[0].homes {
		k.Add(int(h.word), int(h.part), again, i)
	}
}

// Decode runs more passes over all that has been heard, with scratch space on loan.
func (k *Kept) Decode(s *demod.Scratch, decoder fec.Decoder) fec.Result {
	d := &k.detector
	d.scratch = s
	for _, b := range d.bursts[1:] {
		if b.looks == nil {
			b.place()
			b.restart()
			b.source = nil
		}
	}
	own := d.bursts[0]
	outcome := iterate.Run(own.channel, own.Sync, d, decoder, iterate.Limits{Passes: iterate.MaxPasses})
	d.scratch, d.buffers = nil, buffers{}
	return outcome.Result
}
