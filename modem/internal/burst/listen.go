package burst

import (
	"github.com/pilotless-sdr/pilotless/dsp/kernel"
	"github.com/pilotless-sdr/pilotless/framing"
)

// listen correlates the known slots with each branch. That measures the taps,
// their powers and, in what the taps leave over, the noise.
func (f *frame) listen() {
	f.findSlots()
	taps, perSpan := f.shape.Taps, f.shape.Antennas*f.shape.Taps
	f.heard = zeroed(f.heard, len(f.slots)*len(f.branches)*taps)
	f.processes = zeroed(f.processes, len(f.branches)*perSpan)
	for b := range f.branches {
		var residual, total float32
		var power [maxTaps]float32
		for s := range f.slots {
			gains := chunk(f.heard, s*len(f.branches)+b, taps)
			residual += f.estimate(gains, s, f.branches[b])
			for tap, h := range gains {
				power[tap] += norm(h) / float32(len(f.slots))
				total += norm(h) / float32(len(f.slots))
			}
		}
		br := &f.branches[b]
		br.measured = residual / float32(len(f.slots))
		br.power = total - float32(taps)*br.measured/framing.WordSymbols
		br.noise = max(br.measured, noiseFloor*total, 1e-6)
		for g := range perSpan {
			// A tap that is faded during the head may come back, so none is ruled out.
			p := max(power[g%taps]-br.measured/framing.WordSymbols, total/50, br.noise/1000)
			f.processes[b*perSpan+g].Power = float64(p)
		}
	}
}

// findSlots lists the slots of the head that are known so far.
func (f *frame) findSlots() {
	f.slots = f.slots[:0]
	for g, start := range f.groups {
		for at := start; at < start+framing.GroupSymbols; at += framing.SlotSymbols {
			if f.known.rows[g%len(f.known.rows)][at] != 0 {
				f.slots = append(f.slots, at)
			}
		}
	}
}

// maxTaps is the most taps that a code may have.
const maxTaps = 4

// slot returns the antenna and the symbols of the s-th known slot.
func (f *frame) slot(s int) (antenna int, symbols []complex64) {
	antenna = s * len(f.groups) / len(f.slots) % len(f.known.rows)
	return antenna, f.known.rows[antenna][f.slots[s]:][:framing.WordSymbols]
}

// estimate fits gains to one known slot and returns the variance left over.
func (f *frame) estimate(gains []complex64, s int, br branch) float32 {
	const n = framing.WordSymbols
	f.scratch = zeroed(f.scratch, n+len(gains)-1)
	y := f.scratch
	f.read(y, br.antenna, float64(f.slots[s]+br.delay))
	_, x := f.slot(s)
	clear(gains)
	for range min(len(gains), 2) { // the second round undoes the leak between taps
		for tap := range gains {
			h := scale(kernel.DotConj(y[tap:][:n], x), 1.0/n)
			gains[tap] += h
			for k, v := range x {
				y[tap+k] -= scale(h, real(v))
			}
		}
	}
	inside := y[len(gains)-1 : n] // clear of the neighbouring slots
	return kernel.Energy(inside) / (float32(len(inside)) * (1 - float32(len(gains))/n))
}
