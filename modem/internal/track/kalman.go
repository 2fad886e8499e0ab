package track

import "math"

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

func stationary(power float64) belief { return belief{p00: power, p11: power} }

func (b *belief) predict(s *step, rotation complex128, power float64) {
	gain, slope := b.gain*rotation, b.slope*rotation
	b.gain = scale(gain, s.f00) + scale(slope, s.f01)
	b.slope = scale(gain, s.f10) + scale(slope, s.f11)
	a00, a01 := s.f00*b.p00+s.f01*b.p01, s.f00*b.p01+s.f01*b.p11
	a10, a11 := s.f10*b.p00+s.f11*b.p01, s.f10*b.p01+s.f11*b.p11
	b.p00 = a00*s.f00 + a01*s.f01 + power*s.q00
	b.p01 = a00*s.f10 + a01*s.f11 + power*s.q01
	b.p11 = a10*s.f10 + a11*s.f11 + power*s.q11
}

// update takes in a site, whose likelihood under b is factor·exp(fit).
func (b *belief) update(site Site) (fit, factor float64) {
	precision, weighted := float64(site.Precision), complex128(site.Weighted)
	factor = 1 / (1 + precision*b.p00)
	agreement := real(weighted)*real(b.gain) + imag(weighted)*imag(b.gain)
	fit = (norm(weighted)*b.p00 + 2*agreement - precision*norm(b.gain)) * factor

	surprise := scale(weighted-scale(b.gain, precision), factor)
	b.gain += scale(surprise, b.p00)
	b.slope += scale(surprise, b.p01)
	b.p11 -= b.p01 * b.p01 * precision * factor
	b.p00, b.p01 = b.p00*factor, b.p01*factor
	return fit, factor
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

func norm(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }
