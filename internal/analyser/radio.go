package analyser

import (
	"math"
	"math/cmplx"
	"slices"
	"sort"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/internal/numeric"
)

// Radios is what is wrong with the two radios, and with the band between them. A fault that the bursts do not show
// beyond doubt, or that is too faint to matter to any mode, is nil or 0.
type Radios struct {
	IQ       *Imbalance `json:"iq_imbalance,omitempty"`
	SenderIQ *Imbalance `json:"sender_iq_imbalance,omitempty"`
	Skew     *Skew      `json:"iq_skew,omitempty"`

	Leak       *Leak `json:"carrier_leak,omitempty"` // at the source's centre: DC
	SenderLeak *Leak `json:"sender_carrier_leak,omitempty"`

	Compression *Compression `json:"compression,omitempty"`

	// PhaseNoise is the RMS step of the carrier's phase in one symbol, in radians.
	PhaseNoise float64 `json:"phase_noise_rad,omitempty"`

	// ClockPPM is how fast the sender's clock runs.
	ClockPPM float64 `json:"clock_ppm,omitempty"`

	Passband *Passband `json:"passband,omitempty"`

	// These three are parts of what a [Measurement] counts as noise.
	Interference *Interference `json:"interference,omitempty"`
	Pulses       *Pulses       `json:"pulses,omitempty"`
	LateEcho     *LateEcho     `json:"late_echo,omitempty"`

	// Aside says that the signal lies beside the source's centre, where neither the
	// receiver's DC nor its image can harm it. They are then not measured.
	Aside bool `json:"tuned_aside,omitempty"`
}

// An Imbalance turns Q into 10^(Gain/20)·(Q·cos Phase + I·sin Phase).
type Imbalance struct {
	Gain  float64 `json:"gain_db"`
	Phase float64 `json:"phase_degrees"`
	Level float64 `json:"image_dbc"`
}

// A Skew is a Q that comes later than its I.
type Skew struct {
	Symbols float64 `json:"symbols"`
	Level   float64 `json:"image_dbc"`
}

// A Leak is a steady line.
type Leak struct {
	Level float64 `json:"dbc"`
	DBFS  float64 `json:"dbfs"`
}

// Compression is the distortion of an amplifier.
type Compression struct {
	Level float64 `json:"distortion_dbc"` // within the band

	// Backoff is how far above the mean power the amplifier of [channel.Saturate] would
	// saturate, if it distorted as much.
	Backoff float64 `json:"backoff_db"`
}

// A Passband is the mean response of filters and echoes together.
type Passband struct {
	Ripple float64 `json:"ripple_db"` // from the weakest frequency to the strongest

	// The response is within 10 dB of its peak from Low to High, in symbol rates from
	// the carrier. They are measured up to ±0.5.
	Low  float64 `json:"low"`
	High float64 `json:"high"`

	response [responseBins]float64
}

const (
	// faintest, in dBc, is the weakest fault that is named. The fit's own errors lie below it.
	faintest = -48

	faintestPhaseNoise = 2e-4 // radians
	flatRipple         = 1.5  // dB
)

// Radios sums the evidence up.
func (f *Faults) Radios() (r Radios) {
	if f.bursts == 0 {
		return r
	}
	factors := f.equations.significant()
	level := func(some ...int) float64 { return Decibels(f.equations.energy(factors, some...) / f.signal.first) }
	r.Aside = math.Abs(f.carrier.mean()) >= inBand
	r.IQ = imbalance(factors[termImage])
	r.SenderIQ = imbalance(factors[termSenderImage])
	if dBc := level(termSkew); dBc > faintest {
		// The image's share is i·tan(π·f·skew), and the slope's response is 2πi·f.
		const typical = 0.39 // symbol rates: the RMS of f, weighted by the image's power
		r.Skew = &Skew{Symbols: math.Atan(tau*typical*real(factors[termSkew])) / (math.Pi * typical), Level: dBc}
	}
	r.Leak = leak(cx.Norm128(factors[termDC])/f.power.mean(), f.power.mean())
	r.SenderLeak = leak(cx.Norm128(factors[termSenderLeak]), f.power.mean())
	if dBc := level(termThird, termFifth, termSeventh); dBc > faintest {
		r.Compression = f.sample.compression(dBc)
	}
	if radians := f.phase.radians(); radians > faintestPhaseNoise {
		r.PhaseNoise = radians
	}
	r.ClockPPM = 1e6 * f.clockError()
	r.Passband = passband(f.response)
	r.Interference = f.residue.interference(r.Passband)
	r.Pulses = f.residue.pulses()
	if r.Pulses != nil && r.Pulses.share > 0.85 { // which leaves no room for anything steady
		r.Interference = nil
	}
	r.LateEcho = f.residue.lateEcho(r.Interference != nil)
	if r.LateEcho != nil && r.Pulses != nil && r.LateEcho.share > r.Pulses.share/2 { // a sparse burst's echo
		r.Pulses = nil
	}
	return r
}

// imbalance inverts w = (1 − g·e^(−iφ)) / (1 + g·e^(−iφ)), the image's share.
func imbalance(w complex128) *Imbalance {
	if !(Decibels(cx.Norm128(w)) > faintest && cx.Norm128(w) < 1) {
		return nil
	}
	q := (1 - w) / (1 + w)
	return &Imbalance{Gain: Decibels(cx.Norm128(q)), Phase: -cmplx.Phase(q) * 180 / math.Pi, Level: Decibels(cx.Norm128(w))}
}

func leak(share, signal float64) *Leak {
	if Decibels(share) <= faintest {
		return nil
	}
	return &Leak{Level: Decibels(share), DBFS: Decibels(share * signal)}
}

// clockError returns the mean error, or 0 if it is within doubt of that.
func (f *Faults) clockError() float64 {
	const (
		sure  = 5    // standard errors
		least = 1e-6 // below this no burst slips
	)
	// The Cramér-Rao bound: the weight is SNR·symbols·samples², and the signal's RMS
	// bandwidth is 1/√12 symbol rates.
	bound := math.Sqrt(12 * 12 * Oversampling * Oversampling / (2 * tau * tau * f.clock.weight))
	if math.Abs(f.clock.mean()) < max(sure*max(bound, f.clock.standardError()), least) {
		return 0
	}
	return f.clock.mean()
}

// excerpt returns the first few thousand symbols of the first antenna's.
func (r *reference) excerpt() *reference {
	const most = 4096 * sentOversampling
	x := slices.Clone(r.samples[0][:min(len(r.samples[0]), most)])
	part := &reference{samples: [][]complex64{x}, filter: r.filter, length: len(x) * Oversampling / sentOversampling}
	for _, s := range r.guessed {
		part.guessed = append(part.guessed, span{min(s.from, part.length), min(s.to, part.length)})
	}
	return part
}

// compression returns the amplifier of Rapp's model that distorts the known symbols by so
// many dBc. Guessed symbols have higher peaks, and the model says what it does to them.
func (r *reference) compression(dBc float64) *Compression {
	const lowest, steps, step = -10, 400, 0.1 // dB
	whole := *r
	whole.guessed = nil
	power := meanPower(r.samples[0]) / whole.onAir()
	clean := r.filtered(r.samples)[0][Reach:]
	distortion := func(over *reference, backoff float64) float64 {
		x := slices.Clone(r.samples[0])
		channel.Saturate(x, math.Sqrt(power*numeric.Ratio(backoff)))
		in := over.blank(slices.Clone(clean))
		out := over.blank(r.filtered([][]complex64{x})[0][Reach:])
		linear := cx.Norm128(dot(out, in)) / energy(in)
		return Decibels(energy(out)/linear - 1)
	}
	found := sort.Search(steps, func(i int) bool { return distortion(r, lowest+step*float64(i)) < dBc })
	c := &Compression{Level: dBc, Backoff: math.Round(10*(lowest+step*float64(found))) / 10}
	if r.guessed != nil {
		c.Level = max(dBc, distortion(&whole, c.Backoff))
	}
	return c
}

// responseBins lie evenly from −0.5 to +0.5 symbol rates.
const responseBins = 41

func responseFrequency(bin int) float64 { return float64(bin)/(responseBins-1) - 0.5 }

// response returns the channel's mean power at each frequency, with a mean of 1.
func (f *fit) response() (powers [responseBins]float64) {
	shapes := make([][responseBins]complex128, len(f.components))
	for k, c := range f.components {
		for bin := range powers {
			for i, lag := range c.lags {
				shapes[k][bin] += c.taps[i] * cx.Phasor(-responseFrequency(bin)*float64(lag)/Oversampling)
			}
		}
	}
	total := 1e-300
	for k, a := range f.components {
		for l, b := range f.components {
			if a.antenna != b.antenna {
				continue
			}
			shared := dot(a.gain, b.gain)
			for bin := range powers {
				power := real(shared * shapes[k][bin] * cmplx.Conj(shapes[l][bin]))
				powers[bin] += power
				total += power
			}
		}
	}
	for bin := range powers {
		powers[bin] *= responseBins / total
	}
	return powers
}

// passband returns nil for a response that is flat.
func passband(response [responseBins]float64) *Passband {
	const edge = 2 // bins on either side, in which the pulse has little power
	inner := response[edge : responseBins-edge]
	p := &Passband{Ripple: min(Decibels(slices.Max(inner)/max(slices.Min(inner), 1e-300)), 60), response: response}
	if p.Ripple < flatRipple {
		return nil
	}
	low, high := 0, responseBins-1
	for response[low] < slices.Max(inner)/10 {
		low++
	}
	for response[high] < slices.Max(inner)/10 {
		high--
	}
	p.Low, p.High = responseFrequency(low), responseFrequency(high)
	return p
}

// Narrow reports whether an edge of the band is cut off, as a filter does it. An echo
// makes notches instead.
func (p *Passband) Narrow() bool {
	const edge, stopband = 4, 40 // bins; ratio of powers
	stops := func(bins []float64) bool { return slices.Max(bins) < slices.Max(p.response[:])/stopband }
	return p.High-p.Low < 0.85 && (stops(p.response[1:1+edge]) || stops(p.response[responseBins-1-edge:responseBins-1]))
}

// Loss returns the dB by which the response lowers an SNR, given in dB, behind an
// equaliser that feeds its decisions back.
func (p *Passband) Loss(snr float64) float64 {
	var total, capacity float64
	for _, r := range p.response {
		total += r / responseBins
	}
	for _, r := range p.response {
		capacity += math.Log1p(numeric.Ratio(snr)*max(r, 0)/total) / responseBins
	}
	return snr - Decibels(math.Expm1(capacity))
}
