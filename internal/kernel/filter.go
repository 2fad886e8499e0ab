package kernel

import (
	"math"
	"math/bits"

	"github.com/pilotless-sdr/pilotless/internal/kernel/internal/avx2"
)

// A Time counts samples in fixed point, so that steps add up without error.
type Time struct {
	Whole    int
	Fraction uint64 // in units of 2⁻⁶⁴
}

// TimeOf converts t, which must fit in an int.
func TimeOf(t float64) Time {
	whole := math.Floor(t)
	return Time{int(whole), uint64(min(t-whole, 1-0x1p-53)*0x1p63) << 1}
}

// Add returns t+step.
func (t Time) Add(step Time) Time {
	fraction, carry := bits.Add64(t.Fraction, step.Fraction, 0)
	return Time{t.Whole + step.Whole + int(carry), fraction}
}

// Times returns n·t for n ≥ 0.
func (t Time) Times(n int) Time {
	carry, fraction := bits.Mul64(t.Fraction, uint64(n))
	return Time{t.Whole*n + int(carry), fraction}
}

// StepsBefore returns how many of t, t+step, t+2·step, … lie before sample end,
// or limit if that is fewer. The step must not be negative.
func (t Time) StepsBefore(end int, step Time, limit int) int {
	if t.Whole >= end || limit == 0 {
		return 0
	}
	guess := (float64(end-t.Whole) - float64(t.Fraction>>1)*0x1p-63) / (float64(step.Whole) + float64(step.Fraction>>1)*0x1p-63)
	n := limit
	if guess < float64(limit) {
		n = int(guess)
	}
	for n < limit && t.Add(step.Times(n)).Whole < end {
		n++
	}
	for t.Add(step.Times(n-1)).Whole >= end {
		n--
	}
	return n
}

// Taps is a polyphase filter: one row of real taps for each of a number of equal
// parts of the time between two samples.
type Taps struct {
	rows      []float32
	width     int // of a row, a multiple of 8
	phaseBits int
}

// slot returns where in its row tap k is stored. Each eight are in the order
// 0 4 1 5 2 6 3 7, so that doubling the even or the odd entries, which a vector
// load does for free, lines four of them up with the parts of four samples.
func slot(k int) int { return k&^7 | k&3<<1 | k>>2&1 }

// NewTaps returns 2^phaseBits rows of at least width taps, padded with zeros.
func NewTaps(width, phaseBits int, tap func(phase, k int) float64) Taps {
	h := Taps{width: (width + 7) &^ 7, phaseBits: phaseBits}
	h.rows = make([]float32, h.width<<phaseBits)
	for phase := range 1 << phaseBits {
		for k := range width {
			h.rows[phase*h.width+slot(k)] = float32(tap(phase, k))
		}
	}
	return h
}

// Width returns how many samples one output draws on.
func (h *Taps) Width() int { return h.width }

// HalfPhase returns the time to add for the nearest row, not the one before.
func (h *Taps) HalfPhase() Time { return Time{Fraction: 1 << (63 - h.phaseBits)} }

func (h *Taps) row(t Time) []float32 {
	return h.rows[int(t.Fraction>>(64-h.phaseBits))*h.width:][:h.width]
}

// Filter sets dst[n] to Σ row[k]·x[t.Whole+k], where t = start+n·step and
// t.Fraction picks the row. All those samples must exist, and dst must not
// overlap x.
func (h *Taps) Filter(dst, x []complex64, start, step Time) {
	if !avx2.Usable {
		h.filterGo(dst, x, start, step)
		return
	}
	if n := len(dst) &^ 3; n > 0 && step.Fraction == 0 {
		avx2.FilterByFours(dst[:n], h.reach(x, start, step, n), h.row(start), step.Whole)
		dst, start = dst[n:], start.Add(step.Times(n))
	}
	if len(dst) > 0 {
		avx2.Filter(dst, h.reach(x, start, step, len(dst)), h.rows, h.width, h.phaseBits, start.Fraction, step.Whole, step.Fraction)
	}
}

// FilterLoosely is Filter, but that a time may be out by three times slip, in 2⁻⁶⁴
// samples. It is quicker where a cycle of outputs comes round to within slip of the
// same row: four outputs then share one.
func (h *Taps) FilterLoosely(dst, x []complex64, start, step Time, slip uint64) {
	const longestCycle = 16
	for cycle := 1; avx2.Usable && step.Fraction != 0 && cycle <= min(longestCycle, len(dst)/4); cycle++ {
		stride := step.Times(cycle)
		hop := stride.Add(Time{Fraction: slip})
		if hop.Fraction > 2*slip {
			if step.Whole > 0 {
				break
			}
			continue
		}
		n, leap := len(dst)-len(dst)%(4*cycle), stride.Times(4)
		// The windows of the last four may end a sample later than they should.
		if start.Add(step.Times(n-1)).Whole+1+h.width > len(x) {
			n -= 4 * cycle
		}
		for phase := range min(cycle, n) {
			t := start.Add(step.Times(phase))
			avx2.FilterSteadily(dst[phase:n], x[t.Whole:], h.rows, h.width, h.phaseBits, t.Fraction, leap.Whole, leap.Fraction, hop.Whole, cycle)
		}
		dst, start = dst[n:], start.Add(step.Times(n))
		break
	}
	h.Filter(dst, x, start, step)
}

// reach returns the part of x that n outputs draw on.
func (h *Taps) reach(x []complex64, start, step Time, n int) []complex64 {
	return x[start.Whole : start.Add(step.Times(n-1)).Whole+h.width]
}

func (h *Taps) filterGo(dst, x []complex64, t, step Time) {
	for n := range dst {
		dst[n] = dotGo(h.row(t), x[t.Whole:])
		t = t.Add(step)
	}
}

func dotGo(row []float32, x []complex64) complex64 {
	var re, im float32
	for ; len(row) >= 8; row, x = row[8:], x[8:] {
		g, v := (*[8]float32)(row), (*[8]complex64)(x)
		re += g[0]*real(v[0]) + g[2]*real(v[1]) + g[4]*real(v[2]) + g[6]*real(v[3])
		im += g[0]*imag(v[0]) + g[2]*imag(v[1]) + g[4]*imag(v[2]) + g[6]*imag(v[3])
		re += g[1]*real(v[4]) + g[3]*real(v[5]) + g[5]*real(v[6]) + g[7]*real(v[7])
		im += g[1]*imag(v[4]) + g[3]*imag(v[5]) + g[5]*imag(v[6]) + g[7]*imag(v[7])
	}
	return complex(re, im)
}

// FilterEdge is Filter for outputs that reach outside x, where it counts as 0.
func (h *Taps) FilterEdge(dst, x []complex64, t, step Time) {
	for n := range dst {
		row := h.row(t)
		var re, im float32
		for k := max(0, -t.Whole); k < min(h.width, len(x)-t.Whole); k++ {
			g, v := row[slot(k)], x[t.Whole+k]
			re, im = re+g*real(v), im+g*imag(v)
		}
		dst[n] = complex(re, im)
		t = t.Add(step)
	}
}
