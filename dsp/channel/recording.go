package channel

import (
	"cmp"
	"errors"
	"math"
	"math/cmplx"
	"slices"
	"sort"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
)

// A Stretch is the gains of some taps over the time in which they were measured.
type Stretch struct {
	Times []float64     // seconds; at least two, rising
	First int           // the tap with which each row starts; taps outside the rows are 0
	Rows  [][]complex64 // one for each time, all of one length
}

// A Recording is a measured channel: stretches with pauses between them. It never
// changes, and is safe for concurrent use.
//
// A short pause is bridged by a straight line. In a long one, the stretches on both
// sides go on fading as they did, played back and forth, and one gives way to the other
// at a steady mean power. At its end the whole recording turns back too.
type Recording struct {
	name      string
	delays    []float64 // seconds, of each tap
	taps      []int     // those that are played
	stretches []Stretch
	bridges   []bridge // after each stretch but the last
	rowStep   float64  // seconds: the median from row to row
}

// A bridge is what the two sides of a pause have in common.
type bridge struct {
	long                  bool
	before, after, shared float64 // the mean powers of the sides, and their inner product
}

// NewRecording returns the recording of taps at some delays, in seconds. It keeps the
// stretches, and plays the 64 strongest taps at the gains given.
func NewRecording(name string, delays []float64, stretches []Stretch) (*Recording, error) {
	r := &Recording{name: name, delays: delays, stretches: stretches}
	energies := make([]float64, len(delays))
	var steps []float64
	last := math.Inf(-1)
	for _, s := range stretches {
		if len(s.Times) < 2 || len(s.Rows) != len(s.Times) {
			return nil, errors.New("a stretch of a recording needs two times or more, and a row for each")
		}
		for i, row := range s.Rows {
			if s.First < 0 || s.First+len(row) > len(delays) || len(row) != len(s.Rows[0]) {
				return nil, errors.New("a row of a recording does not fit its delays")
			}
			if !(s.Times[i] > last && s.Times[i] >= 0 && s.Times[i] < 1e9) {
				return nil, errors.New("the times of a recording must rise, from 0 to at most 10⁹ s")
			}
			last = s.Times[i]
			for tap, gain := range row {
				energies[s.First+tap] += math.Pow(cmplx.Abs(complex128(gain)), 2)
			}
		}
		steps = append(steps, s.duration()/float64(len(s.Times)-1))
	}
	for tap, energy := range energies {
		if math.IsNaN(energy) || math.IsInf(energy, 0) {
			return nil, errors.New("a gain of a recording is not a finite number")
		}
		if energy > 0 {
			r.taps = append(r.taps, tap)
		}
	}
	if len(r.taps) == 0 {
		return nil, errors.New("a recording needs a gain that is not 0")
	}
	slices.SortStableFunc(r.taps, func(a, b int) int { return cmp.Compare(energies[b], energies[a]) })
	r.taps = r.taps[:min(len(r.taps), maxPaths)]
	slices.Sort(steps)
	r.rowStep = steps[len(steps)/2]
	for i := range stretches[1:] {
		r.bridges = append(r.bridges, r.newBridge(stretches[i], stretches[i+1]))
	}
	return r, nil
}

// Name returns what the recording was called.
func (r *Recording) Name() string { return r.name }

// Duration returns the seconds up to its last row.
func (r *Recording) Duration() float64 { return r.stretches[len(r.stretches)-1].end() }

// Row returns the gain of every tap at some second.
func (r *Recording) Row(time float64) []complex64 {
	row := make([]complex64, len(r.delays))
	for _, tap := range r.taps {
		row[tap] = complex64(r.gain(tap, time))
	}
	return row
}

// Still returns a recording that stays as this one is at some second.
func (r *Recording) Still(time float64) *Recording {
	still, row := *r, r.Row(time)
	still.stretches = []Stretch{{Times: []float64{0, r.Duration()}, Rows: [][]complex64{row, row}}}
	still.rowStep = r.Duration()
	return &still
}

// Config returns the recording at a sample rate in Hz: a Config with Paths and Replay set.
func (r *Recording) Config(sampleRate float64) Config {
	earliest := math.Inf(1)
	for _, tap := range r.taps {
		earliest = min(earliest, r.delays[tap])
	}
	c := Config{Replay: Replay{Recording: r, SampleRate: sampleRate}}
	for _, tap := range r.taps {
		delay := (r.delays[tap] - earliest) * sampleRate
		c.Paths = append(c.Paths, Path{Delay: math.Round(delay*1024) / 1024, Power: 1})
	}
	return c
}

// A Replay makes the paths of a Config follow a recording; see [Recording.Config].
type Replay struct {
	Recording  *Recording
	SampleRate float64
	Start      float64 // seconds into the recording at the first sample
}

func (s Stretch) end() float64      { return s.Times[len(s.Times)-1] }
func (s Stretch) duration() float64 { return s.end() - s.Times[0] }

// at interpolates a tap's gain. Beyond the ends it holds still.
func (s Stretch) at(tap int, time float64) complex128 {
	if tap < s.First || tap >= s.First+len(s.Rows[0]) {
		return 0
	}
	i := min(max(sort.SearchFloat64s(s.Times, time), 1), len(s.Times)-1)
	share := min(max((time-s.Times[i-1])/(s.Times[i]-s.Times[i-1]), 0), 1)
	from, to := complex128(s.Rows[i-1][tap-s.First]), complex128(s.Rows[i][tap-s.First])
	return from + (to-from)*complex(share, 0)
}

// fold maps a time onto 0 to length, as if played forward and backward in turn.
func fold(time, length float64) float64 { return math.Abs(math.Remainder(time, 2*length)) }

// beyond returns a tap's gain at a time outside the stretch.
func (s Stretch) beyond(tap int, time float64, moving bool) complex128 {
	if moving {
		time = s.Times[0] + fold(time-s.Times[0], s.duration())
	}
	return s.at(tap, time)
}

func (r *Recording) newBridge(before, after Stretch) bridge {
	const longPause = 6 // steps from row to row
	pause := after.Times[0] - before.end()
	step := min(before.duration()/float64(len(before.Times)-1), after.duration()/float64(len(after.Times)-1))
	b := bridge{long: pause > longPause*step}
	glimpses := 1 // times at which the sides are compared
	if b.long {
		glimpses = 128
	}
	for i := range glimpses {
		time := before.end() + pause*math.Mod(float64(i)*math.Phi, 1) // even, and in step with no fading
		for _, tap := range r.taps {
			x, y := before.beyond(tap, time, b.long), after.beyond(tap, time, b.long)
			b.before += real(x * cmplx.Conj(x))
			b.after += real(y * cmplx.Conj(y))
			b.shared += real(x * cmplx.Conj(y))
		}
	}
	return b
}

// gain returns a tap's gain at any time.
func (r *Recording) gain(tap int, time float64) complex128 {
	time = fold(time, r.Duration())
	next := sort.Search(len(r.stretches)-1, func(i int) bool { return r.stretches[i].end() >= time })
	after := r.stretches[next]
	if next == 0 || time >= after.Times[0] {
		return after.at(tap, time)
	}
	before, b := r.stretches[next-1], r.bridges[next-1]
	v := (time - before.end()) / (after.Times[0] - before.end())
	u := 1 - v
	wanted := u*b.before + v*b.after
	mixed := u*u*b.before + v*v*b.after + 2*u*v*b.shared
	scale := math.Sqrt(wanted / max(mixed, wanted/4, 1e-300))
	return complex(scale*u, 0)*before.beyond(tap, time, b.long) + complex(scale*v, 0)*after.beyond(tap, time, b.long)
}

// A replayedGain follows one tap of a recording, in straight lines between knots.
type replayedGain struct {
	Replay
	tap     int
	spacing int64 // samples between knots
	now     int64
}

func newReplayedGain(r Replay, path int) *replayedGain {
	spacing := min(max(r.Recording.rowStep*r.SampleRate/2, 1), pieceSamples/4)
	return &replayedGain{Replay: r, tap: r.Recording.taps[path], spacing: int64(spacing)}
}

func (g *replayedGain) redraw() {}

func (g *replayedGain) knot(i int64) complex128 {
	return g.Recording.gain(g.tap, g.Start+float64(i*g.spacing)/g.SampleRate)
}

func (g *replayedGain) add(dst, echo, gains []complex64) {
	i := g.now / g.spacing
	from := g.knot(i)
	for done := 0; done < len(gains); i++ {
		to := g.knot(i + 1)
		step := (to - from) * complex(1/float64(g.spacing), 0)
		for past := g.now - i*g.spacing; past < g.spacing && done < len(gains); past++ {
			gains[done] = complex64(from + step*complex(float64(past), 0))
			done++
			g.now++
		}
		from = to
	}
	kernel.AddProducts(dst, echo, gains)
}
