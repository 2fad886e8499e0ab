package burst

import "slices"

// A Trace shows the channel of one burst, as the first antennas have it.
type Trace struct {
	Times []float64     // symbols
	Gains [][]complex64 // of each path, at Times

	Delays, Powers []float64 // of the paths: symbols from the strongest; shares of 1

	Symbols     []complex64 // the QAM symbols, equalised
	Reliability []float32   // of each word
}

// Trace returns that of the last burst, which must not be a repair.
func (d *Decoder) Trace() (t Trace) {
	profile, gains := d.channel(), d.channel()
	if d.last.plan != nil {
		t.Symbols, t.Reliability = slices.Clone(d.qam.Points()), d.qam.Reliability()
	} else {
		t.Reliability, gains = d.words.Reliability(), d.words.Channel()
	}
	if d.last.fitted {
		profile = &d.exact
	}
	total, strongest := 1e-30, 0
	for path := range profile.Delays() {
		t.Powers = append(t.Powers, profile.Share(path))
		if total += t.Powers[path]; t.Powers[path] > t.Powers[strongest] {
			strongest = path
		}
	}
	for path, delay := range profile.Delays() {
		t.Delays, t.Powers[path] = append(t.Delays, delay-profile.Delays()[strongest]), t.Powers[path]/total
	}
	if gains != nil {
		t.Times = slices.Clone(gains.Times())
		for path := range gains.Delays() {
			t.Gains = append(t.Gains, slices.Clone(gains.Gains(0, 0, path)))
		}
	}
	return t
}
