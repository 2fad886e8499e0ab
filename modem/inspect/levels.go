package inspect

import (
	"cmp"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
)

// levels are the statistics of the I and Q values, where full scale is 1.
type levels struct {
	format    string  // as the samples are now read
	corrected string  // the same if that is not the capture's own, else ""
	step      float64 // between integer codes; 0 for floats
	flip      float32 // see reading

	values, bad int64
	sum         complex128
	energy      float64
	squares     complex128 // Σ x²
	magnitudes  float64    // Σ |I| + |Q|
	rails       [2]rail    // positive, negative

	// Steps from one value to the next: those beyond 1.3, and those from 0.9 up to that.
	leaps, strides int64

	lineEnds lineEnds
}

// nextCode is the least share of a rail's peak at which the next value counts as
// close to it.
const nextCode = 0.88

// A rail is the largest magnitude of one sign.
type rail struct {
	peak, second       float32
	at, atSecond, near int64 // values at each, and within 3% below the peak
}

// newLevels is for samples of one format, read as corrected if that is given.
func newLevels(format, corrected string) levels {
	l := levels{format: cmp.Or(corrected, format), corrected: corrected}
	kind, bits := sampleType(l.format)
	if bits > 0 && kind != 'f' {
		l.step = math.Ldexp(1, 1-bits)
	}
	// The zero of unsigned codes lies half a step below that of signed ones.
	if corrected != "" && kind == 'u' {
		l.flip = float32(l.step / 2)
	} else if corrected != "" {
		l.flip = float32(-l.step / 2)
	}
	return l
}

// sampleType splits a format such as "cs16" into 's' and 16.
func sampleType(format string) (kind rune, bits int) {
	fmt.Sscanf(strings.TrimPrefix(format, "c"), "%c%d", &kind, &bits)
	return kind, bits
}

// flipSign inverts the top bit of an integer sample.
func flipSign(v float32) float32 {
	if v < 0 {
		return v + 1
	}
	return v - 1
}

// add also sets the samples that are not numbers to 0. Of audio it takes the
// recorded I for the Q as well.
func (l *levels) add(x []complex64, audio bool) {
	l.lineEnds.add(x, l.format, audio)
	l.bad += int64(dsp.Sanitize(x))
	if audio {
		x = slices.Clone(x)
		for i, v := range x {
			x[i] = complex(real(v), real(v))
		}
	}
	l.values += 2 * int64(len(x))
	l.energy += float64(kernel.Energy(x))
	var sum, squares complex64
	var magnitudes float32
	for i, z := range x {
		sum += z
		squares += complex((real(z)-imag(z))*(real(z)+imag(z)), 2*real(z)*imag(z))
		re, im := magnitude(real(z)), magnitude(imag(z))
		magnitudes += re + im
		if max(re, im) >= nextCode*min(l.rails[0].peak, l.rails[1].peak) {
			l.rails[math.Float32bits(real(z))>>31].add(re)
			l.rails[math.Float32bits(imag(z))>>31].add(im)
		}
		if max(re, im) > 0.45 && i > 0 {
			l.addStep(real(x[i-1]), real(z))
		}
	}
	l.sum += complex128(sum)
	l.squares += complex128(squares)
	l.magnitudes += float64(magnitudes)
}

func (l *levels) addStep(from, to float32) {
	switch step := magnitude(to - from); {
	case step > 1.3 && max(magnitude(from), magnitude(to)) < 0.999: // else it may be clipped
		l.leaps++
	case step > 0.9:
		l.strides++
	}
}

// wraps reports whether values overflow. In any signal, long steps are rarer than shorter
// ones. One that wraps leaps across nearly the whole range.
func (l *levels) wraps() bool {
	return l.leaps > 2*l.strides+6 && l.peak() > 0.95 && l.peak() <= 1 && l.clipped() < 1e-3
}

func magnitude(v float32) float32 { return math.Float32frombits(math.Float32bits(v) &^ (1 << 31)) }

func (r *rail) add(v float32) {
	switch {
	case v > r.peak:
		*r = rail{peak: v, at: 1, second: r.peak, atSecond: r.at}
		return
	case v == r.peak:
		r.at++
		return
	case v > r.second:
		r.second, r.atSecond = v, 1
	case v == r.second:
		r.atSecond++
	}
	if v >= 0.97*r.peak {
		r.near++
	}
}

func (l *levels) peak() float64 { return float64(max(l.rails[0].peak, l.rails[1].peak)) }

// power returns the mean of |x|², and dc that of the mean alone.
func (l *levels) power() (all, dc float64) {
	n := float64(l.values) / 2
	mean := l.sum / complex(n, 0)
	return l.energy / n, cx.Norm128(mean)
}

// OneTrack reports whether I and Q are one signal: one of them is faint, or both are alike.
// That is how a recorder stores audio in stereo.
func (r *Report) OneTrack() bool { return cmplx.Abs(r.levels.squares) > 0.7*r.levels.energy }

// absurd reports whether the values look like bytes of another type read as floats.
// Small integers turn into tiny floats if positive, and into huge ones or NaN if
// negative.
func (l *levels) absurd() bool {
	peak := l.peak()
	return peak > 0 && (peak < 1e-30 || l.bad > l.values/200 && (peak < 1e-6 || peak > 1e10))
}

// even reports whether they look like bytes of another type read as integers:
// spread over the whole range, which gives a power of 2/3.
func (l *levels) even() bool {
	power, _ := l.power()
	return l.step > 0 && l.peak() > 0.99 && math.Abs(power-2.0/3) < 0.15 && l.clipped() < 0.03
}

// clipped returns the share of values that pile up at a limit, at any level.
func (l *levels) clipped() float64 {
	var n int64
	for _, r := range l.rails {
		// Floats too may come from a few coarse codes, between which nothing lies.
		// The top code of a plain tone holds up to 2.4 times as many as the next.
		fine := float64(r.peak) > 40*l.step && (r.second > nextCode*r.peak || r.peak > 0.9)
		if fine && r.at > max(r.near, 3*r.atSecond, 8) {
			n += r.at
		}
	}
	return float64(n) / float64(l.values)
}

// otherSign returns the format that integer samples really have if they were
// read with the wrong signedness, or else "". That mistake moves values from
// around zero to near full scale. So does clipping, but it spreads the rest
// evenly, and fills both limits alike where the mistake puts all zeros on one.
func (l *levels) otherSign() string {
	if l.step == 0 || l.magnitudes < 0.6*float64(l.values) {
		return ""
	}
	var atLimit [2]float64
	for i, r := range l.rails {
		if float64(r.peak) >= 1-l.step {
			atLimit[i] = float64(r.at)
		}
	}
	limits := atLimit[0] + atLimit[1]
	rest := float64(l.values) - limits
	crowded := rest > limits/100 && l.magnitudes-limits*(1-l.step/2) > 0.66*rest
	if !crowded && atLimit[1] <= 3*atLimit[0] {
		return ""
	}
	return strings.NewReplacer("cs", "cu", "cu", "cs").Replace(l.format)
}
