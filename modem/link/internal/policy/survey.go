package policy

import (
	"math"

	"github.com/pilotless-sdr/pilotless/internal/numeric"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

// slowestFading is the fd·Ts below which a packet meets one SNR, and the next
// report can follow it.
const slowestFading = 5e-5

func fades(c wire.Channel) bool { return c.Doppler >= slowestFading }

// Measure returns what one burst has shown of the channel.
func (l *Link) Measure(h air.Heard) wire.Channel {
	c := wire.Channel{SNR: h.SNR - l.level(h.Mode), Doppler: h.Doppler, Delay: h.Delay, Diversity: h.Waveform.Antennas > 1}
	if h.Mode.Streams() > 1 {
		c.Separation = max(h.Separation, math.SmallestNonzeroFloat32) // 0 would say that it is unknown
	}
	return c
}

type reading struct {
	wire.Channel
	symbols float64
}

// A Survey collects what the bursts of a turn show of the channel, for the report.
type Survey []reading

const (
	maxReadings = 4 * wire.MaxWindow

	// The end of a turn stands for the whole if it differs from the start by
	// stepDB, and by stepSigmas times what the scatter explains.
	stepDB     = 3.0
	stepSigmas = 3.0

	// One short burst may lie in a fade, but Rayleigh fading lifts it by this
	// much only once in 500.
	lonePeakDB = 8.0
)

// Add takes the measure of a burst of so many symbols.
func (s *Survey) Add(c wire.Channel, symbols int) {
	kept := (*s)[max(len(*s)-maxReadings+1, 0):]
	*s = append(kept, reading{c, float64(max(symbols, 1))})
}

// AddPoll is Add for the poll that ends a turn. It is left out if it shows less than the
// burst before it only because it is saturated.
func (s *Survey) AddPoll(c wire.Channel, mode *modem.Mode, symbols int) {
	if n := len(*s); n == 0 || !saturated(mode, c.SNR) || c.SNR > (*s)[n-1].SNR {
		s.Add(c, symbols)
	}
}

// saturated reports whether the SNR that a poll or a report has shown may be only a lower bound.
// So short a burst takes the channel's motion for noise, and a brief one also its echoes.
func saturated(mode *modem.Mode, snr float64) bool {
	const ceilingDB, briefCeilingDB = 14, -1
	return snr > ceilingDB || mode.IsBrief() && snr > briefCeilingDB
}

// A mean is a weighted average.
type mean struct{ sum, weight float64 }

func (m *mean) add(x, weight float64) {
	m.sum += weight * x
	m.weight += weight
}

func (m mean) value() float64 { return m.sum / max(m.weight, 1) }

// moments returns the mean and the variance of the SNR in dB, over symbols.
func (s Survey) moments() (centre, variance float64) {
	var first, second mean
	for _, r := range s {
		first.add(r.SNR, r.symbols)
		second.add(r.SNR*r.SNR, r.symbols)
	}
	return first.value(), max(second.value()-first.value()*first.value(), 0)
}

// latest returns the readings since the channel last changed. The last alone shows
// a drop only if the packet before it was lost too.
func (s Survey) latest(lastUnheard bool) Survey {
	latest, clearest := s, 0.0
	for i := 1; i < len(s); i++ {
		before, scatter := s[:i].moments()
		after, scatterAfter := s[i:].moments()
		step := after - before
		n, rest := float64(i), float64(len(s)-i)
		if math.Abs(step) < stepDB || rest == 1 && step < lonePeakDB && !(step < 0 && lastUnheard) {
			continue
		}
		pooled := (n*scatter + rest*scatterAfter) / (n + rest)
		clarity := step * step / (1/n + 1/rest)
		if step*step > stepSigmas*stepSigmas*pooled && clarity > clearest {
			latest, clearest = s[i:], clarity
		}
	}
	return latest
}

// Channel describes the channel since it last changed. It is told whether nothing
// was heard of the turn's last packet.
func (s Survey) Channel(lastUnheard bool) wire.Channel {
	var separation mean
	diversity := false
	for _, r := range s {
		diversity = diversity || r.Diversity
		if r.Separation > 0 {
			separation.add(r.Separation, r.symbols)
		}
	}
	s = s.latest(lastUnheard)
	var power, delay mean
	for _, r := range s {
		power.add(numeric.Ratio(r.SNR), r.symbols)
		delay.add(r.Delay, r.symbols)
	}
	_, variance := s.moments()
	return wire.Channel{
		SNR: numeric.Decibels(power.value()), Spread: math.Sqrt(variance), Doppler: s.doppler(), Delay: delay.value(),
		Diversity: diversity, Separation: separation.value(),
	}
}

// doppler returns the mean fd·Ts, or 0 unless the bursts agree on it: on a steady
// channel their estimates are noise, and scatter over decades. A long burst knows
// far better than a short one.
func (s Survey) doppler() float64 {
	const mostScatter = 0.5 // standard deviation over mean
	var first, second mean
	for _, r := range s {
		first.add(r.Doppler, r.symbols*r.symbols)
		second.add(r.Doppler*r.Doppler, r.symbols*r.symbols)
	}
	m := first.value()
	if second.value() > m*m*(1+mostScatter*mostScatter) {
		return 0
	}
	return m
}
