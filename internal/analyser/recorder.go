package analyser

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/numeric"
)

// maxRecorded bounds the gains that a Recorder holds to 128 MB. A row counts as
// rowOverhead more.
const maxRecorded, rowOverhead = 1 << 24, 4

// ErrFull says that a Recorder holds all that it can.
var ErrFull = errors.New("the channel has more than 16 million gains")

// A Recorder joins aligned tracks into a channel that can be played again. The zero
// value is empty.
type Recorder struct {
	stretches []channel.Stretch
	carriers  []float64 // Hz
	fades     []float64 // dB, before each stretch
	size      int
}

// Add keeps the taps of a track that matter. A track that overlaps the last is left out.
func (r *Recorder) Add(t Track) error {
	const negligible = 1e-6 // of the strongest tap's energy
	if n := len(r.stretches); len(t.Rows) < 2 || n > 0 && t.Times[0] <= slices.Max(r.stretches[n-1].Times) {
		return nil
	}
	energies := make([]float32, len(t.Rows[0]))
	for _, row := range t.Rows {
		kernel.AddNorms(energies, row)
	}
	least := negligible * slices.Max(energies)
	first, last := 0, len(energies)-1
	for first < last && energies[first] <= least {
		first++
	}
	for last > first && energies[last] <= least {
		last--
	}
	size := r.size + len(t.Rows)*(last+1-first+rowOverhead)
	if size > maxRecorded {
		return ErrFull
	}
	s := channel.Stretch{Times: slices.Clone(t.Times), First: first}
	for _, row := range t.Rows {
		s.Rows = append(s.Rows, slices.Clone(row[first:last+1]))
	}
	r.size = size
	r.stretches = append(r.stretches, s)
	r.carriers = append(r.carriers, t.CFO)
	r.fades = append(r.fades, t.Fade)
	return nil
}

// Stretches returns what has been added.
func (r *Recorder) Stretches() []channel.Stretch { return r.stretches }

// Recording returns the channel with its tracks at a mean power of 1, and empties the recorder. It
// starts at origin, in the tracks' seconds, and its taps are tapStep seconds apart.
func (r *Recorder) Recording(name string, origin, tapStep float64) (*channel.Recording, error) {
	r.shareCarrier()
	var power sum
	for _, s := range r.stretches {
		weight := (slices.Max(s.Times) - s.Times[0]) / float64(len(s.Rows))
		for _, row := range s.Rows {
			power.add(Power(row), weight)
		}
	}
	for _, s := range r.stretches {
		for i, row := range s.Rows {
			kernel.Scale(row, row, float32(1/math.Sqrt(power.mean())))
			s.Times[i] -= origin
		}
	}
	delays := make([]float64, Taps)
	for i := range delays {
		delays[i] = float64(i) * tapStep
	}
	stretches := r.withFades()
	*r = Recorder{}
	return channel.NewRecording(name, delays, stretches)
}

// withFades returns the stretches, and a fainter one in each pause that held a fade.
func (r *Recorder) withFades() (all []channel.Stretch) {
	for i, s := range r.stretches {
		if i > 0 && r.fades[i] > 0 {
			all = append(all, fadeBetween(r.stretches[i-1], s, r.fades[i])...)
		}
		all = append(all, s)
	}
	return all
}

// fadeBetween fills a pause with the strongest row of the stretch after it, some dB below
// that stretch's mean. It returns nothing if the pause is too short to matter.
func fadeBetween(before, after channel.Stretch, depth float64) []channel.Stretch {
	const shortest = 1e-6 // seconds
	from, to := slices.Max(before.Times), after.Times[0]
	var power sum
	for _, row := range after.Rows {
		power.add(Power(row), 1)
	}
	if !(to-from > shortest && power.mean() > 0) {
		return nil
	}
	row := slices.Clone(slices.MaxFunc(after.Rows, func(a, b []complex64) int { return cmp.Compare(Power(a), Power(b)) }))
	kernel.Scale(row, row, float32(math.Sqrt(power.mean()/Power(row)/numeric.Ratio(depth))))
	edge := (to - from) / 100
	return []channel.Stretch{{Times: []float64{from + edge, to - edge}, First: after.First, Rows: [][]complex64{row, row}}}
}

// shareCarrier gives each stretch back what its carrier differs by from those around
// it. In fading that difference is a Doppler shift, and belongs to the channel.
func (r *Recorder) shareCarrier() {
	const (
		neighbours = 16
		mostTurn   = 0.03 // cycles from row to row; more would alias, and is a retuning
	)
	phase := 0.0 // cycles
	for i, s := range r.stretches {
		around := slices.Sorted(slices.Values(r.carriers[max(i-neighbours, 0):min(i+neighbours+1, len(r.carriers))]))
		shift := r.carriers[i] - around[len(around)/2]
		if !(math.Abs(shift)*(s.Times[1]-s.Times[0]) < mostTurn) {
			shift = 0
		}
		for j, row := range s.Rows {
			dsp.Rotate(row, row, phase+shift*(s.Times[j]-s.Times[0]), 0)
		}
		phase = math.Mod(phase+shift*(slices.Max(s.Times)-s.Times[0]), 1)
	}
}
