package acquire

import (
	"math"
	"math/cmplx"
)

// An Advance is how far the phase has moved between two times, as a phasor times its weight.
type Advance struct {
	From, To float64
	Phasor   complex128
}

// Advance returns the turn as one.
func (t Turn) Advance() Advance { return Advance{t.Time - turnLag/2.0, t.Time + turnLag/2.0, t.Phasor} }

// against returns the phasor with a carrier taken out.
func (a Advance) against(c Carrier) complex128 {
	return a.Phasor * cmplx.Rect(1, -2*math.Pi*(c.Phase(a.To)-c.Phase(a.From)))
}

// The time constants sought, in symbols. A slower carrier only drifts.
const fastestSettling, slowestSettling = 60.0, 2400.0

// FitSettling returns the carrier that settles as some advances say. It reports whether that
// explains them far better than a steady carrier does, and better than a steady drift.
func FitSettling(advances []Advance) (best Carrier, settles bool) {
	const (
		coarse, finest = 1.45, 1.01 // ratios between the time constants tried
		farBetter      = 4
	)
	least := math.Inf(1)
	try := func(symbols float64) {
		c, misfit := fitAdvances(advances, 1/symbols)
		if misfit < least {
			best, least = c, misfit
		}
	}
	for symbols := fastestSettling; symbols < coarse*slowestSettling; symbols *= coarse {
		try(symbols)
	}
	for ratio := math.Sqrt(coarse); ratio > finest && best.Decay > 0; ratio = math.Sqrt(ratio) {
		symbols := 1 / best.Decay
		try(symbols * ratio)
		try(symbols / ratio)
	}
	_, steady := fitAdvances(advances, 0)
	return best, farBetter*least < steady && best.Decay*slowestSettling > 1
}

// fitAdvances returns the offset and the settling that fit best at one rate of decay, or at 0 the
// steady carrier. The misfit is Σ weight·(1 − cos error).
//
// Each round is least squares on the angles that the last one left. It takes in advances over
// twice the time, once the shorter ones have told how many whole cycles they hold.
func fitAdvances(advances []Advance, decay float64) (c Carrier, misfit float64) {
	c.Decay = decay
	var longest float64
	for _, a := range advances {
		longest = max(longest, a.To-a.From)
	}
	unit := Carrier{Settling: 1, Decay: decay}
	for reach := turnLag + 1.0; reach < 4*longest; reach *= 2 {
		var oo, os, ss, oe, se float64 // sums of products of offset, settling and error
		for _, a := range advances {
			o, s := a.To-a.From, 0.0
			if o > reach {
				continue
			}
			if decay > 0 {
				s = unit.Phase(a.To) - unit.Phase(a.From)
			}
			weight, angle := cmplx.Polar(a.against(c))
			e := angle / (2 * math.Pi)
			oo += weight * o * o
			os += weight * o * s
			ss += weight * s * s
			oe += weight * o * e
			se += weight * s * e
		}
		ss += silence
		determinant := oo*ss - os*os
		if determinant > 0 {
			c.Offset += (oe*ss - se*os) / determinant
			c.Settling += (se*oo - oe*os) / determinant
		}
	}
	for _, a := range advances {
		misfit += cmplx.Abs(a.Phasor) - real(a.against(c))
	}
	return c, misfit
}
