package arq

import (
	"math"

	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
)

// conditions describe the channel at a receiver.
type conditions struct {
	snr     float64 // dB: the mean energy of a symbol in the default mode over the noise density
	spread  float64 // dB: its standard deviation from packet to packet
	doppler float64 // fd·Ts
	delay   float64 // RMS, in symbols
}

// slowestFading is the fd·Ts below which a packet meets one SNR, and the next
// report can follow it.
const slowestFading = 5e-5

func (c conditions) fades() bool { return c.doppler >= slowestFading }

// Units of a survey frame.
const (
	spreadSteps  = 8  // in a dB
	delaySteps   = 16 // in a symbol
	dopplerSteps = 32 // in a decade
	dopplerFloor = -8 // log₁₀ fd·Ts of step 0, which stands for none
)

func (c conditions) pack() (snr int8, fading [3]uint8) {
	for i, steps := range []float64{c.spread * spreadSteps, (math.Log10(c.doppler) - dopplerFloor) * dopplerSteps, c.delay * delaySteps} {
		if steps > 0 {
			fading[i] = uint8(min(math.Round(steps), math.MaxUint8))
		}
	}
	return halfDecibels(c.snr), fading
}

func (f frame) conditions() conditions {
	c := conditions{snr: float64(f.snr) / 2, spread: float64(f.fading[0]) / spreadSteps, delay: float64(f.fading[2]) / delaySteps}
	if f.fading[1] > 0 {
		c.doppler = math.Pow(10, float64(f.fading[1])/dopplerSteps+dopplerFloor)
	}
	return c
}

// A reading is what one burst showed of the channel.
type reading struct{ snr, doppler, delay, symbols float64 }

// A survey collects the readings of a turn.
type survey []reading

const (
	maxReadings = 4 * MaxWindow

	// The end of a turn stands for the whole if it differs from the start by
	// stepDB, and by stepSigmas times what the scatter explains.
	stepDB     = 3.0
	stepSigmas = 3.0

	// One short burst may lie in a fade, but Rayleigh fading lifts it by this
	// much only once in 500.
	lonePeakDB = 8.0
)

func (s *survey) add(h air.Heard, snr float64) {
	*s = append((*s)[max(len(*s)-maxReadings+1, 0):], reading{snr, h.Doppler, h.Delay, float64(max(h.Symbols, 1))})
}

// meanDB returns the plain mean of the readings, which version 1 reports.
func (s survey) meanDB() float64 {
	var m mean
	for _, r := range s {
		m.add(r.snr)
	}
	return m.value()
}

// moments returns the mean and the variance of the SNR in dB, over symbols.
func (s survey) moments() (centre, variance float64) {
	var first, second mean
	for _, r := range s {
		first.weigh(r.snr, r.symbols)
		second.weigh(r.snr*r.snr, r.symbols)
	}
	return first.value(), max(second.value()-first.value()*first.value(), 0)
}

// latest returns the readings since the channel last changed. The last is the
// poll, which alone shows a drop only if the packets before it were lost too.
func (s survey) latest(lastUnheard bool) survey {
	latest, clearest := s, 0.0
	for i := 1; i < len(s); i++ {
		before, scatter := s[:i].moments()
		after, scatterAfter := s[i:].moments()
		step, n, rest := after-before, float64(i), float64(len(s)-i)
		if math.Abs(step) < stepDB || rest == 1 && step < lonePeakDB && !(step < 0 && lastUnheard) {
			continue
		}
		pooled := (n*scatter + rest*scatterAfter) / (n + rest)
		if clarity := step * step / (1/n + 1/rest); step*step > stepSigmas*stepSigmas*pooled && clarity > clearest {
			latest, clearest = s[i:], clarity
		}
	}
	return latest
}

func (s survey) conditions() conditions {
	var power, delay mean
	for _, r := range s {
		power.weigh(math.Pow(10, r.snr/10), r.symbols)
		delay.weigh(r.delay, r.symbols)
	}
	_, variance := s.moments()
	return conditions{10 * math.Log10(power.value()), math.Sqrt(variance), s.doppler(), delay.value()}
}

// doppler returns the mean fd·Ts, or 0 unless the bursts agree on it: on a steady
// channel their estimates are noise, and scatter over decades. A long burst knows
// far better than a short one.
func (s survey) doppler() float64 {
	const mostScatter = 0.5 // standard deviation over mean
	var first, second mean
	for _, r := range s {
		first.weigh(r.doppler, r.symbols*r.symbols)
		second.weigh(r.doppler*r.doppler, r.symbols*r.symbols)
	}
	if m := first.value(); second.value() <= m*m*(1+mostScatter*mostScatter) {
		return m
	}
	return 0
}
