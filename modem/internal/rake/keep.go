package rake

import "slices"

// Keep returns a demodulator that has taken over all that d holds of its message,
// and outlives d's next burst. Its timing is final, and it has no Tools.
func (d *Demodulator) Keep() *Demodulator {
	kept := *d
	*d = Demodulator{Tools: d.Tools}
	kept.bursts[0].Front = kept.bursts[0].Front.Clone()
	kept.Tools, kept.fixed = nil, true
	return &kept
}

// Add gives one part of one word the i-th part that a later burst sent. Both
// demodulators must have been kept. The parts that come from one burst met a
// channel of their own, which is learnt from them and from that burst's head.
func (d *Demodulator) Add(word, part int, later *Demodulator, i int) {
	from, last := later.bursts[0], d.bursts[len(d.bursts)-1]
	// A channel's windows must stay in order of time.
	if last.Front != from.Front || last.looks != nil || slices.Max(last.where.Starts) >= from.where.Runs(i)[0] {
		last = &burst{Front: from.Front, shape: from.shape, where: from.where}
		last.where.Starts = nil
		d.bursts = append(d.bursts, last)
	}
	last.where.Starts = append(last.where.Starts, from.where.Runs(i)...)
	last.homes = append(last.homes, home{int32(word), int32(part)})
}

// Merge adds all of another burst of the same message.
func (d *Demodulator) Merge(again *Demodulator) {
	for i, h := range again.bursts[0].homes {
		d.Add(int(h.word), int(h.part), again, i)
	}
}

// Resume readies a kept demodulator for more passes, with tools on loan.
func (d *Demodulator) Resume(t *Tools) {
	d.Tools = t
	for _, b := range d.bursts[1:] {
		if b.looks == nil {
			b.restart()
		}
	}
}
