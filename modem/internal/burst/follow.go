package burst

import (
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/dsp/kernel"
)

// blindReach is how many symbols of a burst the head's timing is good for.
const blindReach = 6000

// follow times a long burst. It decides a stretch of words, fits the clock to
// everything decided so far, and trusts that fit for a stretch half as long again.
func (d *Decoder) follow(f *frame) {
	if f.where.symbols <= max(blindReach, len(f.known.rows[0])*3/2) {
		return
	}
	d.startDecided(f)
	canSpare := f.shape.Taps > 1 && f.branches[0].power > f.branches[0].noise // some power, for a margin
	done, farEnough := 0, f.where.symbols*5/6
	for horizon := max(blindReach*2/3, len(f.known.rows[0])); horizon < farEnough; horizon += horizon / 2 {
		end := done
		for end < f.parts() && f.where.runs(end)[f.where.runsPerPart-1] < horizon {
			end++
		}
		f.load(done, end)
		for ; done < end; done += len(d.view) {
			// The words see only the parts sent so far.
			first, parts := done%len(f.words), done/len(f.words)+1
			d.view = append(d.view[:0], f.words[first:min(first+end-done, len(f.words))]...)
			for w := range d.view {
				d.view[w].Looks = d.view[w].Looks[:parts*len(f.branches)]
			}
			d.demodulate(f.inner, d.view)
			for w := range d.view {
				f.words[first+w].Confidence = d.view[w].Confidence
				d.decide(f, done+w)
			}
		}
		c := d.fitDecided(f, horizon)
		if canSpare && horizon+horizon/2 < farEnough { // the last fit must be exact, the others safe
			c = d.profile.centre(c, f.shape.Taps)
		}
		f.correct(c)
	}
	f.listen()
	f.load(0, f.parts())
	f.forget()
}

// retime fits the timing to the best words of the last pass. It reports
// whether that moved it so far that the channel must be learnt afresh.
func (d *Decoder) retime(f *frame) (afresh bool) {
	d.startDecided(f)
	for i := range f.parts() {
		d.decide(f, i)
	}
	c := d.fitDecided(f, f.where.symbols)
	moved := max(math.Abs(c.at(0)), math.Abs(c.at(float64(f.where.symbols))))
	if moved < 0.5/ticksPerSymbol {
		return false
	}
	f.correct(c)
	f.load(0, f.parts())
	learnt := slices.Clone(f.processes)
	f.listen()
	if moved > 0.5 { // the paths are on other taps now
		f.forget()
		return true
	}
	copy(f.processes, learnt)
	return false
}

func (d *Decoder) startDecided(f *frame) {
	d.decided.reset(f.shape.Antennas, f.where.symbols)
	f.word.reset(f.shape.Antennas, f.shape.Parts*f.shape.Symbols)
	for m, x := range f.known.rows {
		copy(d.decided.rows[m], x)
	}
}

// decide enters the i-th part sent into d.decided. A wrong word fits the noise
// at the present timing and so holds the timing back; doubtful words count less.
func (d *Decoder) decide(f *frame, i int) {
	const usualBits = 11 // a longer word is judged as if by pieces of this size
	word := &f.words[i%len(f.words)]
	weight := word.Confidence
	if f.shape.Bits > usualBits {
		weight = float32(math.Pow(float64(weight), usualBits/float64(f.shape.Bits)))
	}
	d.enter(f, i, word.Best, weight)
}

// enter writes the i-th part sent into d.decided, given the bits of its word.
func (d *Decoder) enter(f *frame, i int, bits []byte, weight float32) {
	f.inner.Encode(f.word.rows, bits)
	kernel.Scale(f.word.storage, f.word.storage, weight)
	f.where.write(d.decided.rows, i, f.word.rows, i/len(f.words), f.shape)
}

// fitDecided returns the correction that the first symbols of d.decided ask for.
func (d *Decoder) fitDecided(f *frame, symbols int) correction {
	const reach = 1
	rows := slices.Clone(d.decided.rows)
	for m := range rows {
		rows[m] = rows[m][:symbols]
	}
	var delays []int
	for _, finger := range f.fingers {
		for tap := range f.shape.Taps {
			delays = append(delays, finger+tap)
		}
	}
	first, last := slices.Min(delays), slices.Max(delays)
	d.profile.measure(&f.signal, rows, first-reach, last+reach)
	c := d.profile.fit(delays, reach, f.drift(), anySlope(f.drift()))
	if f.shape.Taps == 1 || f.where.symbols <= blindReach || len(d.profile.times) == 0 {
		return c
	}
	// Hold the profile's peak still. If that costs the taps more than a little,
	// the peak was no lump but two paths that took turns.
	const little = 0.93
	slope := d.profile.sharpest(first, last, reach, f.drift())
	still := d.profile.fit(delays, reach, f.drift(), slopeRange{slope, slope})
	if d.profile.excess(still, 0, f.shape.Taps) > little*d.profile.excess(c, 0, f.shape.Taps) {
		return still
	}
	return c
}
