package acquire

import (
	"math"
	"math/cmplx"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
)

// A Carrier is a frequency offset that changes smoothly:
//
//	f(t) = Offset + Drift·t + Settling·e^(−Decay·t).
type Carrier struct {
	Offset float64
	Drift  float64 // cycles per symbol²

	Settling float64
	Decay    float64 // per symbol
}

// At returns the offset at some time.
func (c Carrier) At(time float64) float64 {
	offset := c.Offset + c.Drift*time
	if c.Settling != 0 {
		offset += c.Settling * math.Exp(-c.Decay*time)
	}
	return offset
}

// Phase returns the cycles from symbol 0 to some time.
func (c Carrier) Phase(time float64) float64 {
	cycles := (c.Offset + c.Drift*time/2) * time
	if c.Settling != 0 {
		cycles -= c.Settling / c.Decay * math.Expm1(-c.Decay*time)
	}
	return cycles
}

// plus returns the sum of two carriers, of which at most one settles.
func (c Carrier) plus(d Carrier) Carrier {
	sum := Carrier{Offset: c.Offset + d.Offset, Drift: c.Drift + d.Drift, Settling: c.Settling + d.Settling}
	if sum.Settling != 0 {
		sum.Decay = max(c.Decay, d.Decay)
	}
	return sum
}

func (c Carrier) negated() Carrier {
	return Carrier{Offset: -c.Offset, Drift: -c.Drift, Settling: -c.Settling, Decay: c.Decay}
}

const (
	// turnLag is the distance, in symbols, over which a Turn is taken.
	turnLag = phy.WordSymbols / 2

	// fastestDrift is a little over 200 Hz/s at 2400 symbols/s.
	fastestDrift = 5e-5

	// silence keeps a silent word from dividing by 0.
	silence = 1e-12
)

// A Turn is a reading of the carrier offset f, up to ±1/22, as the phasor
// e^(2πi·11·f) times its weight.
type Turn struct {
	Time   float64
	Phasor complex128
}

// TurnOf returns how far the phase turns between the halves of a word x, heard as y.
// A word under a loud neighbour counts no more than a clear one.
func TurnOf(y, x []complex64) complex128 {
	half := len(x) / 2
	turn := complex128(cx.MulConj(kernel.DotConj(y[half:len(x)], x[half:]), kernel.DotConj(y[:half], x[:half])))
	turn /= complex(float64(max(kernel.Energy(y[:len(x)]), silence)), 0)
	if half == turnLag {
		return turn
	}
	share := float64(half) / turnLag
	return cmplx.Rect(cmplx.Abs(turn)*share*share, cmplx.Phase(turn)/share)
}

// Frequency returns the offset that a sum of turns stands for.
func Frequency(sum complex128) float64 { return cmplx.Phase(sum) / (2 * math.Pi * turnLag) }

// Against returns the phasor with an offset taken out.
func (t Turn) Against(offset float64) complex128 {
	return t.Phasor * cmplx.Rect(1, -2*math.Pi*turnLag*offset)
}

// Turns appends those of the preamble's known words to dst.
func (s *Signal) Turns(dst []Turn, sent [][]complex64, words []Window, delays []float64) []Turn {
	var y [phy.WordSymbols]complex64
	for _, w := range words {
		turn := Turn{Time: w.Centre()}
		for antenna := range s.Samples {
			for _, delay := range delays {
				s.Read(y[:], antenna, float64(w.Start)+delay)
				for _, x := range sent {
					turn.Phasor += TurnOf(y[:], x[w.Start:w.End()])
				}
			}
		}
		dst = append(dst, turn)
	}
	return dst
}

// A CarrierFit is the carriers that best explain some turns.
type CarrierFit struct {
	Steady, Drifting Carrier
	Step             CarrierStep

	// The length of the turns' sum with each carrier taken out, and if all agreed.
	steady, drifting, most float64
	turns                  int
	span                   float64
}

// FitCarrier fits turns that are in order of time.
func FitCarrier(turns []Turn) (f CarrierFit) {
	var centre, spread float64
	for _, t := range turns {
		weight := cmplx.Abs(t.Phasor)
		f.most += weight
		centre += weight * t.Time
		spread += weight * t.Time * t.Time
	}
	if !(f.most > 0) {
		return CarrierFit{}
	}
	centre /= f.most
	spread -= f.most * centre * centre
	f.turns, f.span = len(turns), turns[len(turns)-1].Time-turns[0].Time+1
	sum := func(drift float64) (total, moment complex128) {
		for _, t := range turns {
			z := t.Against(drift * (t.Time - centre))
			total, moment = total+z, moment+z*complex(t.Time-centre, 0)
		}
		return total, moment
	}
	total, _ := sum(0)
	f.Steady.Offset, f.steady, f.Step = Frequency(total), cmplx.Abs(total), bestStep(turns, total)

	// A grid of quarter turns over the span finds the main lobe, and Newton its top.
	const steps, refinements = 4, 2
	drift := 0.0
	best := f.steady
	step := 1 / (turnLag * f.span * steps)
	for k := -steps; k <= steps; k++ {
		if tried := float64(k) * step; k != 0 && math.Abs(tried) < fastestDrift+step/2 {
			if total, _ := sum(tried); cmplx.Abs(total) > best {
				drift, best = tried, cmplx.Abs(total)
			}
		}
	}
	for range refinements {
		total, moment := sum(drift)
		drift += imag(moment*cmplx.Conj(total)) / (cmplx.Abs(total)*spread*2*math.Pi*turnLag + silence)
	}
	drift = min(max(drift, -fastestDrift), fastestDrift)
	total, _ = sum(drift)
	f.Drifting = Carrier{Offset: Frequency(total) - drift*centre, Drift: drift}
	f.drifting = cmplx.Abs(total)
	return f
}

// Beats reports whether a model with one more parameter, under which the turns add
// up to the given length, fits them better than a steady carrier by five deviations.
// This is an F-test, since the length that is missing is half the squared angles.
func (f *CarrierFit) Beats(length float64) bool {
	const deviations = 5
	return f.turns > 3 && (length-f.steady)*float64(f.turns-2) > deviations*deviations*(f.most-length)
}

// Best returns the carrier to tune to. It drifts, or keeps to the longer side of a step,
// only if it clearly moves by more than some offset. Fading moves it too, by about its
// Doppler spread.
func (f *CarrierFit) Best(moved float64) Carrier {
	switch step := f.Step; {
	case step.Length() > f.drifting && f.Beats(step.Length()) && math.Abs(step.Size()) > moved:
		if cmplx.Abs(step.before) > cmplx.Abs(step.after) {
			return Carrier{Offset: Frequency(step.before)}
		}
		return Carrier{Offset: Frequency(step.after)}
	case f.Beats(f.drifting) && math.Abs(f.Drifting.Drift)*f.span > moved:
		return f.Drifting
	}
	return f.Steady
}

// A CarrierStep is two steady carriers, one after the other.
type CarrierStep struct {
	From          int        // the first turn of the second
	before, after complex128 // the sums of their turns
}

// Size returns how far the second carrier is from the first.
func (s CarrierStep) Size() float64 { return Frequency(s.after * cmplx.Conj(s.before)) }

// Length returns what the turns add up to with both carriers taken out.
func (s CarrierStep) Length() float64 { return cmplx.Abs(s.before) + cmplx.Abs(s.after) }

func bestStep(turns []Turn, total complex128) (best CarrierStep) {
	step, longest := CarrierStep{after: total}, 0.0
	for i, t := range turns[:len(turns)-1] {
		step = CarrierStep{i + 1, step.before + t.Phasor, step.after - t.Phasor}
		if step.Length() > longest {
			best, longest = step, step.Length()
		}
	}
	return best
}
