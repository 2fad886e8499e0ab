package air

import (
	"math"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/modem"
)

// The meter works at two samples per symbol, on Hann windows that overlap by half.
const (
	readingSymbols = 256 // the power of noise then varies by 6% from reading to reading
	readingSamples = 2 * readingSymbols

	bins     = 128 // each 1/64 of the symbol rate wide: 28 Hz on audio
	hop      = bins / 2
	bandBins = 38 // on each side of the centre: ±0.6 symbol rates

	// The shape of the spectrum and of the envelope is judged over this many readings.
	shapeReadings = 4
)

// A verdict is what a meter makes of the band.
type verdict struct {
	loud   bool // it holds twice the power of its noise
	shaped bool // it holds something that is not noise, at whatever level
}

// A meter senses other stations' signals in three ways: by power over the noise
// floor, by a peak in the spectrum, and by an envelope that is steadier than that
// of noise. The last two need no floor, so they also find a signal that was there
// from the start, or that a receiver's AGC holds at the level of the noise.
type meter struct {
	converter *dsp.Downconverter
	fft       *dsp.FFT
	window    [bins]complex64
	centred   bool // the band holds 0 Hz, where many radios have a spike

	samples []complex64 // the last hop of the previous reading, and what has come since
	recent  []reading   // the latest, up to shapeReadings
	floor   floor
	verdict verdict
}

// A reading describes readingSamples samples. All but its power is relative to
// that of the moment, so that a crash of static counts no more than the rest.
type reading struct {
	power    float64       // in the band
	share    float64       // of all the power, that in the band
	kurtosis float64       // E|x|⁴/(E|x|²)², which is 2 for noise
	spectrum [bins]float32 // from the lowest frequency
}

func newMeter(w modem.Waveform) (*meter, error) {
	converter, err := dsp.NewDownconverter(w.SampleRate, 2*w.SymbolRate, w.Offset, 0.7*w.SymbolRate)
	if err != nil {
		return nil, err
	}
	m := &meter{converter: converter, fft: dsp.NewFFT(bins), centred: w.Offset == 0}
	m.floor.step = Airtime(readingSymbols, w.SymbolRate)
	for i := range m.window {
		// The alternating sign puts 0 Hz in the middle bin.
		s := math.Sin(math.Pi * float64(i) / bins)
		m.window[i] = complex(float32(s*s)*float32(1-i%2*2), 0)
	}
	return m, nil
}

// add takes samples, and returns the latest verdict. While the receiver is
// reading a burst, that says enough, and the meter rests.
func (m *meter) add(x []complex64, burst bool) verdict {
	if burst {
		m.samples, m.recent = m.samples[:0], m.recent[:0]
		m.verdict = verdict{}
		return m.verdict
	}
	m.samples = m.converter.Append(m.samples, x)
	rest := m.samples
	for ; len(rest) >= readingSamples+hop; rest = rest[readingSamples:] {
		m.verdict = m.judge(m.read(rest[:readingSamples+hop]))
	}
	m.samples = append(m.samples[:0], rest...)
	return m.verdict
}

// read measures readingSamples+hop samples. Digital silence gives no power.
func (m *meter) read(samples []complex64) (r reading) {
	var x [readingSamples + hop]complex64
	copy(x[:], samples)
	if m.centred {
		removeDC(x[:])
	}
	const frames = readingSamples / hop
	var frame, transform [bins]complex64
	var power [bins]float32
	for i := range frames {
		kernel.Product(frame[:], x[i*hop:][:bins], m.window[:])
		m.fft.Forward(transform[:], frame[:])
		kernel.Power(power[:], transform[:])
		inBand := sum(power[bins/2-bandBins : bins/2+bandBins+1])
		if !(inBand > 1e-30 && inBand < math.MaxFloat32) {
			return reading{}
		}
		for k, p := range power {
			r.spectrum[k] += p / inBand
		}
		r.power += float64(inBand) / frames
		r.share += float64(inBand/sum(power[:])) / frames
	}
	r.kurtosis = kurtosis(x[:readingSamples])
	return r
}

func (m *meter) judge(r reading) verdict {
	if r.power == 0 {
		m.recent = m.recent[:0]
		return verdict{}
	}
	if len(m.recent) == shapeReadings {
		m.recent = append(m.recent[:0], m.recent[1:]...)
	}
	m.recent = append(m.recent, r)
	shaped := len(m.recent) == shapeReadings && (hasPeak(m.recent, m.verdict.shaped) || hasSteadyEnvelope(m.recent))
	if !shaped {
		m.floor.learn(r.power)
	}
	return verdict{loud: m.floor.exceededBy(r.power), shaped: shaped}
}

func sum(x []float32) (total float32) {
	for _, v := range x {
		total += v
	}
	return total
}

// removeDC subtracts the mean, unless noise explains it: subtracting that from a
// quiet stretch would make a spike.
func removeDC(x []complex64) {
	var total complex64
	for _, v := range x {
		total += v
	}
	if cx.Norm(total) < 3*kernel.Energy(x) {
		return
	}
	mean := total / complex(float32(len(x)), 0)
	for i := range x {
		x[i] -= mean
	}
}

func kurtosis(x []complex64) float64 {
	var second, fourth float64
	for _, v := range x {
		p := float64(cx.Norm(v))
		second += p
		fourth += p * p
	}
	return fourth * float64(len(x)) / (second * second)
}
