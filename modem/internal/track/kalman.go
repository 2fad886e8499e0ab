package track

import (
	"math"
	"math/cmplx"

	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
)

// The state is the gain h and its slope h′/ω, where ω = 2π·Doppler/√2 gives the
// oscillator the RMS bandwidth of Clarke fading. Both then have the power of h
// and are uncorrelated. With time reversed, only the slope's sign changes.

// damping is the oscillator's ζ. Below 1/√2 its spectrum has horns like Clarke's.
const damping = 0.4

// A step advances the state by dt symbols: s ← rotation·F·s + noise.
type step struct {
	dt                 float64
	f00, f01, f10, f11 float64
	q00, q01, q11      float64 // the noise's covariance at unit power, I − F·Fᵀ
	rotation           complex128
	nearness           float64 // e^(−ζ·ω·dt)
}

func (s *step) set(m Motion) {
	ringing := math.Sqrt(1 - damping*damping)
	angle := math.Sqrt2 * math.Pi * m.Doppler * s.dt
	s.nearness = math.Exp(-damping * angle)
	sin, cos := math.Sincos(ringing * angle)
	sin, cos = s.nearness*sin/ringing, s.nearness*cos
	s.f00, s.f01, s.f10, s.f11 = cos+damping*sin, sin, -sin, cos-damping*sin
	s.q00 = 1 - s.f00*s.f00 - s.f01*s.f01
	s.q01 = -s.f00*s.f10 - s.f01*s.f11
	s.q11 = 1 - s.f10*s.f10 - s.f11*s.f11
	sin, cos = math.Sincos(2 * math.Pi * m.Offset * s.dt)
	s.rotation = complex(cos, sin)
}

// A belief is a Gaussian over the state. Its covariance is real.
type belief struct {
	gain, slope   complex128
	p00, p01, p11 float64
}

// sweep runs the Kalman filter over a process, from its first site or from its last.
// It adds to sum, and if predictions is not nil stores there what the sites before
// each say of it. The state is in plain variables, which stay in registers.
func (t *Tracker) sweep(p *Process, backward bool, predictions []belief, sum *summary) {
	var gain, slope complex128
	p00, p01, p11 := p.Power, 0.0, p.Power
	shrink := 1.0 // a product, to save logarithms
	for n := range p.Sites {
		i, from := n, n
		if backward {
			i = len(p.Sites) - 1 - n
			from = min(i+1, len(p.Sites)-1) // any step leaves the stationary prior as it is
		}
		s := &t.steps[t.stepOf[from]]
		rotation := s.rotation
		if backward {
			rotation = cmplx.Conj(rotation)
		}
		before, turned := gain*rotation, slope*rotation
		gain, slope = scale(before, s.f00)+scale(turned, s.f01), scale(before, s.f10)+scale(turned, s.f11)
		a00, a01 := s.f00*p00+s.f01*p01, s.f00*p01+s.f01*p11
		a10, a11 := s.f10*p00+s.f11*p01, s.f10*p01+s.f11*p11
		p00 = a00*s.f00 + (a01*s.f01 + p.Power*s.q00)
		p01 = a00*s.f10 + (a01*s.f11 + p.Power*s.q01)
		p11 = a10*s.f10 + (a11*s.f11 + p.Power*s.q11)
		if predictions != nil {
			b := &predictions[i]
			b.gain, b.slope, b.p00, b.p01, b.p11 = gain, slope, p00, p01, p11
		}

		// The site's likelihood under the prediction is factor·exp(fit).
		var fit, factor float64 = 0, 1
		if site := &p.Sites[i]; site.Precision != 0 {
			precision, weighted := float64(site.Precision), complex128(site.Weighted)
			factor = 1 / (1 + precision*p00)
			fit = (cx.Norm128(weighted)*p00 + 2*(real(weighted)*real(gain)+imag(weighted)*imag(gain)) - precision*cx.Norm128(gain)) * factor
			surprise := weighted - scale(gain, precision)
			p11 -= p01 * p01 * precision * factor
			p00, p01 = p00*factor, p01*factor
			gain, slope = gain+scale(surprise, p00), slope+scale(surprise, p01)
		}
		if sum == nil {
			continue
		}
		sum.evidence += fit
		shrink *= factor
		if shrink < 1e-200 {
			shrink *= 1e200
			sum.evidence -= 200 * math.Ln10
		}
		// Across a long gap the phase is ambiguous, so nearness weighs in.
		turn := gain * cmplx.Conj(before)
		sum.turn += imag(turn) * s.nearness
		if real(turn) > 0 {
			sum.weight += real(turn) * s.nearness * s.dt
		}
	}
	if sum != nil {
		sum.evidence += math.Log(shrink)
	}
}

// join returns the mean and variance of the gain given a belief from the past
// and one from the future. Both hold the stationary prior, which must count once.
func join(past, future *belief, power float64) (mean complex128, variance float64) {
	u := 1 / (past.p00*past.p11 - past.p01*past.p01)
	v := 1 / (future.p00*future.p11 - future.p01*future.p01)
	j00 := u*past.p11 + v*future.p11 - 1/power
	j01 := v*future.p01 - u*past.p01
	j11 := u*past.p00 + v*future.p00 - 1/power
	e0 := scale(past.gain, u*past.p11) - scale(past.slope, u*past.p01) +
		scale(future.gain, v*future.p11) - scale(future.slope, v*future.p01)
	e1 := scale(past.slope, u*past.p00) - scale(past.gain, u*past.p01) -
		scale(future.slope, v*future.p00) + scale(future.gain, v*future.p01)
	w := 1 / (j00*j11 - j01*j01)
	return scale(e0, w*j11) - scale(e1, w*j01), w * j11
}

func scale(z complex128, r float64) complex128 { return complex(real(z)*r, imag(z)*r) }
