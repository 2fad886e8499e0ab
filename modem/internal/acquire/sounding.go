package acquire

import (
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/internal/scratch"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
)

const (
	// MaxDelay is how many symbols before or after any path another may lie.
	MaxDelay = 32

	// MaxDrift is the largest clock error followed, in symbols per symbol.
	MaxDrift = 550e-6

	// searchedDelay allows for the scanner's own error.
	searchedDelay = MaxDelay + 2

	// Snapshots are interpolated with this many taps and phases.
	kernelTaps, kernelPhases = 8, 128
)

// A Model is a channel estimate whose signal has been taken out of the samples.
type Model interface {
	Delays() []float64
	GainAt(rx, tx, path int, time float64) complex64
}

// A sounding is snapshots of the channel's impulse response: for each window and
// pair of antennas, the matched filter's output correlated with the symbols sent,
// at every half symbol of delay. Each is scaled so that what chance gives the
// delay 0 has a variance equal to the snapshot's weight.
type sounding struct {
	filter  *Filter
	reach   int         // delays run from −reach up to reach symbols
	values  []complex64 // by snapshot, then delay
	senders []int       // of each snapshot
	times   []float64   // from the pivot
	pivot   float64     // the weighted mean time
	span    float64     // from the first snapshot to the last
	weight  float64     // of all snapshots; one of sure symbols has 1

	// What chance gives each whole delay, over all snapshots. It is uneven: beside a
	// word there may be silence, or symbols that are not known yet.
	chances []chance
	levels  [2]float64 // of what was read at whole and at half symbols

	weights          []float32
	read             [2][]complex64
	powers, energies []float32
	offsets          []int // 0, 1, 2, …
}

// A chance is the mean and the variance of a power that is gamma distributed.
type chance struct{ mean, variance float64 }

// exceeded returns the power that is passed as seldom as a Gaussian passes so many deviations.
func (c chance) exceeded(deviations float64) float64 {
	return c.mean + deviations*math.Sqrt(c.variance) + deviations*deviations/3*c.variance/(c.mean+1e-30)
}

// chanceAt returns the highest chance among the delays that a path's pulse covers.
func (s *sounding) chanceAt(delay float64) (highest chance) {
	const lobe = 1.5 // symbols
	first := min(max(int(math.Ceil(delay-lobe))+s.reach, 0), len(s.chances)-1)
	for _, c := range s.chances[first:min(first+2*lobe, len(s.chances))] {
		if c.mean > highest.mean {
			highest = c
		}
	}
	return highest
}

func (s *sounding) lags() int { return 4 * s.reach }

func (s *sounding) snapshot(i int) []complex64 { return scratch.Chunk(s.values, i, s.lags()) }

// lag returns the place of a delay in a snapshot.
func (s *sounding) lag(delay float64) float64 { return 2 * (delay + float64(s.reach)) }

// measure sounds the channel in some of the windows.
//
// Correlation leaves sidelobes 13 dB under each path, which hide weaker ones. So
// if there is a model, signal is the residual: the model's own response, which
// has no sidelobes, is added to what the residual shows.
func (s *sounding) measure(signal *Signal, e Evidence, reach int) {
	s.filter = signal.Filter
	s.reach = reach
	s.values = s.values[:0]
	s.times = s.times[:0]
	s.weights = s.weights[:0]
	s.senders = s.senders[:0]
	s.chances, s.levels = scratch.Zeroed(s.chances, 2*reach), [2]float64{}
	taken := min(len(e.Windows), e.Most)
	for i := range taken {
		w := e.Windows[i*(len(e.Windows)-1)/max(taken-1, 1)]
		for rx := range signal.Samples {
			s.add(signal, &e, w, rx)
		}
	}
	// Soft symbols absorb noise at the instants where they were decided, and not in between.
	if ratio := s.levels[1] / s.levels[0]; ratio > 1 {
		for i, c := range s.chances {
			s.chances[i] = chance{c.mean * ratio, c.variance * ratio * ratio}
		}
	}
	s.pivot, s.span, s.weight = 0, 1, 1e-9
	for i, t := range s.times {
		s.pivot, s.weight = s.pivot+t*float64(s.weights[i]), s.weight+float64(s.weights[i])
		s.span = max(s.span, t-s.times[0])
	}
	s.pivot /= s.weight
	for i := range s.times {
		s.times[i] -= s.pivot
	}
}

// A window says nothing if its soft symbols have a mean power below faint, or if it
// is too short to measure its own noise.
const faint, shortest = 0.01, 10

func (s *sounding) add(signal *Signal, e *Evidence, w Window, rx int) {
	sent, model := e.Sent, e.Model
	var total float32
	for _, x := range sent {
		total += kernel.Energy(x[w.Start:w.End()])
	}
	if w.Length < shortest || total < faint*float32(w.Length) {
		return
	}
	for phase := range s.read {
		s.read[phase] = scratch.Sized(s.read[phase], w.Length+2*s.reach)
		signal.Read(s.read[phase], rx, float64(w.Start-s.reach)+float64(phase)/2)
	}
	y := s.read[0]
	floor := kernel.Energy(y[s.reach:][:w.Length]) / float32(w.Length)
	if model == nil { // the level is the same all round, and more samples give it better
		floor = max(floor, kernel.Energy(y)/float32(len(y)))
	}
	if floor < silence {
		return
	}
	floor = max(floor, e.LeastNoise)
	weight := min(total/float32(w.Length), 1)
	for tx, row := range sent {
		x := row[w.Start:w.End()]
		energy := kernel.Energy(x)
		if energy < total/4/float32(len(sent)) {
			continue
		}
		s.times, s.weights = append(s.times, w.Centre()), append(s.weights, weight)
		s.senders = append(s.senders, tx)
		s.values = slices.Grow(s.values, s.lags())[:len(s.times)*s.lags()]
		c := s.snapshot(len(s.times) - 1)
		kernel.Correlate(c, s.read[0], s.read[1], x)
		s.addChances(y, w.Length, float64(weight/floor)/float64(w.Length))
		if model != nil {
			for phase, read := range s.read {
				s.levels[phase] += float64(kernel.Energy(read) * weight / floor)
			}
			for path, delay := range model.Delays() {
				s.addPath(c, delay, cx.Scale(model.GainAt(rx, tx, path, w.Centre()), energy))
			}
		}
		kernel.Scale(c, c, float32(math.Sqrt(float64(weight/(floor*energy)))))
	}
}

// addChances adds the energy of n samples from each delay on, times a scale.
func (s *sounding) addChances(y []complex64, n int, scale float64) {
	for len(s.offsets) < n {
		s.offsets = append(s.offsets, len(s.offsets))
	}
	s.powers, s.energies = scratch.Zeroed(s.powers, len(y)), scratch.Sized(s.energies, len(s.chances))
	kernel.AddNorms(s.powers, y)
	kernel.SumAt(s.energies, s.powers, s.offsets[:n])
	chances := s.chances[:len(s.energies)]
	for delay, energy := range s.energies {
		mean := float64(energy) * scale
		chances[delay].mean += mean
		chances[delay].variance += mean * mean
	}
}

// addPath adds the response of one path to a snapshot.
func (s *sounding) addPath(c []complex64, delay float64, gain complex64) {
	responses := s.filter.responses
	responseLags := len(responses[0])
	at := s.lag(delay)
	if !(at > float64(-responseLags/2) && at < float64(len(c)+responseLags/2)) {
		return
	}
	// Counted from a point before the first lag, a time is positive.
	place := (at + float64(responseLags)) * responsePhases
	phase := int(place)
	first := phase/responsePhases - responseLags - responseLags/2
	from, to := max(first, 0), max(min(first+responseLags, len(c)), 0)
	kernel.AddBlend(c[from:to], responses[phase%responsePhases][from-first:], float32(place-float64(phase)), gain)
}

const responsePhases = 64

// responses holds the snapshots of a path at each fraction of a lag, for [kernel.AddBlend].
type responses [responsePhases][]complex64

func newResponses(pulse *phy.Pulse) *responses {
	table := new(responses)
	responseLags := 4 * pulse.Reach
	for phase := range table {
		table[phase] = make([]complex64, responseLags)
		for lag := range responseLags {
			t := (float64(lag-responseLags/2) - float64(phase)/responsePhases) / 2
			table[phase][lag] = complex64(complex(pulse.Overlap(t), pulse.Overlap(t-0.5/responsePhases)-pulse.Overlap(t)))
		}
	}
	return table
}

// at returns a snapshot's value at any delay, and its derivative by the delay.
func (s *sounding) at(snapshot int, delay float64) (value, slope complex64) {
	const before = kernelTaps/2 - 1
	place := min(max(int((s.lag(delay)-before)*kernelPhases+0.5), 0), (s.lags()-kernelTaps)*kernelPhases)
	taps := &s.filter.interpolation[place%kernelPhases]
	for k, c := range s.snapshot(snapshot)[place/kernelPhases:][:kernelTaps] {
		value, slope = value+cx.Scale(c, taps[k].value), slope+cx.Scale(c, taps[k].slope)
	}
	return value, slope
}

// interpolation holds the taps that best make a pulse at any delay, and its
// derivative, out of the pulses on the grid around it.
type interpolation [kernelPhases][kernelTaps]struct{ value, slope float32 }

func newInterpolation(pulse *phy.Pulse) *interpolation {
	table := new(interpolation)
	const ridge = 1e-7
	var inverse square
	for j := range kernelTaps {
		for k := range kernelTaps {
			inverse[j][k] = pulse.Overlap(float64(j-k) / 2)
		}
		inverse[j][j] += ridge
	}
	inverse.invert(kernelTaps)
	for phase := range table {
		for k := range kernelTaps {
			var value, slope float64
			for j := range kernelTaps {
				apart := (float64(phase)/kernelPhases + kernelTaps/2 - 1 - float64(j)) / 2
				value, slope = value+inverse[k][j]*pulse.Overlap(apart), slope+inverse[k][j]*pulse.Slope(apart)
			}
			table[phase][k].value, table[phase][k].slope = float32(value), float32(slope)
		}
	}
	return table
}
