package channel

import "math"

// A radio is the receiver's faults: a linear map of I and Q, then a converter.
type radio struct {
	iFromI, qFromI, qFromQ float32
	dc                     complex64
	fullScale              float64 // in codes; 0 without quantisation
}

func newRadio(c *Config) radio {
	gain := math.Pow(10, c.GainDB/20)
	qGain := gain * math.Pow(10, c.IQGainDB/20)
	if c.Mirror {
		qGain = -qGain
	}
	sin, cos := math.Sincos(c.IQPhase)
	r := radio{iFromI: float32(gain), qFromI: float32(qGain * sin), qFromQ: float32(qGain * cos), dc: complex64(c.DC)}
	if c.Bits > 0 {
		r.fullScale = math.Ldexp(1, c.Bits-1)
	}
	return r
}

func (r radio) distort(x []complex64) {
	if r == (radio{iFromI: 1, qFromQ: 1}) {
		return
	}
	for n, v := range x {
		x[n] = complex(r.iFromI*real(v), r.qFromI*real(v)+r.qFromQ*imag(v)) + r.dc
	}
	if r.fullScale > 0 {
		for n, v := range x {
			x[n] = complex(r.quantise(real(v)), r.quantise(imag(v)))
		}
	}
}

func (r radio) quantise(level float32) float32 {
	code := math.RoundToEven(float64(level) * r.fullScale)
	return float32(max(-r.fullScale, min(code, r.fullScale-1)) / r.fullScale)
}
