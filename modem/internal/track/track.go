// Package track learns a fading channel from noisy glimpses of it.
//
// Each channel coefficient h(t) is modelled as a complex Gaussian process: a
// damped oscillator driven by white noise, whose spectrum is close to Clarke's,
// turned by the carrier offset that is left. All coefficients of a burst share
// the Doppler spread and the offset; both are chosen by marginal likelihood.
// Time is in symbols and frequency in cycles per symbol.
package track

import (
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/internal/scratch"
	"github.com/pilotless-sdr/pilotless/modem/code"
)

// A Site is what one stretch of samples says of a coefficient: the likelihood
// exp(2·Re(h*·Weighted) − Precision·|h|²). The zero Site says nothing.
type Site struct {
	Weighted  complex64 // Precision times the estimate
	Precision float32
}

// A Process is one channel coefficient through a burst.
type Process struct {
	Power  float64     // E|h|², positive
	Sites  []Site      // one for each time
	Cavity []code.Gain // for each time, what all other sites predict
}

// Motion is how a channel moves.
type Motion struct {
	Doppler float64 // the maximum Doppler shift of Clarke fading as fast
	Offset  float64
}

// The ladder of Doppler spreads starts where the closest sites are all but
// independent, which gives the blind metric, but no higher than fastest.
const (
	independent = 0.92 // cycles between sites
	fastest     = 0.16
)

// A Tracker holds scratch space. The zero value is ready to use.
type Tracker struct {
	steps               []step
	stepOf              []int32 // for each time, the index of the step that leads to it
	forwards, backwards []belief

	// What Fit works on.
	times     []float64
	processes []Process
	sites     []Site
}

// Fit returns the motion that best explains the sites, given at two or
// more rising times.
//
// It descends a ladder of Doppler spreads. On each rung the filtered gains show
// the mean rotation, which centres the next, narrower filter. If last has a
// Doppler spread, the descent starts a rung above it.
func (t *Tracker) Fit(times []float64, processes []Process, last Motion) Motion {
	times, processes = t.informative(times, processes)
	t.index(times)
	span, top := times[len(times)-1]-times[0]+1, 0.0
	for _, s := range t.steps[1:] {
		top = min(max(top, independent/s.dt), fastest)
	}
	slowest, spacing := 0.05/span, span/float64(len(times))
	best, most := Motion{Doppler: top}, math.Inf(-1)
	if last.Doppler > 0 {
		best = Motion{min(2*last.Doppler, top), last.Offset}
	}
	for m := best; m.Doppler > slowest; m.Doppler /= 2 {
		t.prepare(m)
		var sum summary
		for i := range processes {
			t.sweep(&processes[i], false, nil, &sum)
		}
		if sum.evidence > most {
			best, most = m, sum.evidence
		} else if sum.evidence < most-hopeless && m.Doppler*spacing < 0.1 {
			break // on higher rungs, where the sites alias the model, a fall means little
		}
		if sum.weight > 0 {
			m.Offset += sum.turn / sum.weight / (2 * math.Pi)
		}
	}
	return best
}

// informative leaves out the times at which no process has a site.
func (t *Tracker) informative(times []float64, processes []Process) ([]float64, []Process) {
	heard := func(i int) bool {
		return slices.ContainsFunc(processes, func(p Process) bool { return p.Sites[i].Precision > 0 })
	}
	t.times = t.times[:0]
	for i, time := range times {
		if heard(i) {
			t.times = append(t.times, time)
		}
	}
	n := len(t.times)
	if n == len(times) || n < 2 {
		return times, processes
	}
	t.processes, t.sites = t.processes[:0], slices.Grow(t.sites[:0], n*len(processes))
	for k, p := range processes {
		t.processes = append(t.processes, Process{Power: p.Power, Sites: t.sites[k*n : k*n]})
	}
	for i := range times {
		if heard(i) {
			for k, p := range processes {
				t.processes[k].Sites = append(t.processes[k].Sites, p.Sites[i])
			}
		}
	}
	return t.times, t.processes
}

// hopeless is the fall in log-likelihood after which Fit stops descending.
const hopeless = 12

// summary adds up over the forward passes of all processes.
type summary struct {
	evidence     float64 // log-likelihood, less a constant
	turn, weight float64 // their ratio is the rotation left, in radians per symbol
}

// Smooth fills in the Cavity of each process by joining a forward and a
// backward Kalman prediction, and moves its Power to the posterior mean of |h|².
func (t *Tracker) Smooth(times []float64, processes []Process, m Motion) {
	t.index(times)
	t.prepare(m)
	t.forwards = scratch.Sized(t.forwards, len(times))
	t.backwards = scratch.Sized(t.backwards, len(times))
	for i := range processes {
		t.smooth(&processes[i])
	}
}

func (t *Tracker) smooth(p *Process) {
	t.sweep(p, false, t.forwards, nil)
	t.sweep(p, true, t.backwards, nil)
	power := 0.0
	for i, site := range p.Sites {
		mean, variance := join(&t.forwards[i], &t.backwards[i], p.Power)
		p.Cavity[i] = code.Gain{Mean: complex64(mean), Var: float32(variance)}

		factor := 1 / (1 + float64(site.Precision)*variance)
		power += cx.Norm128(scale(mean+scale(complex128(site.Weighted), variance), factor)) + variance*factor
	}
	p.Power = power / float64(len(p.Sites))
}

// index finds the distinct intervals between times, of which a burst has few.
func (t *Tracker) index(times []float64) {
	t.steps, t.stepOf = t.steps[:0], t.stepOf[:0]
	k := 0
	for i, now := range times {
		dt := now - times[max(i-1, 0)]
		if k == len(t.steps) || t.steps[k].dt != dt {
			k = slices.IndexFunc(t.steps, func(s step) bool { return s.dt == dt })
			if k < 0 {
				k, t.steps = len(t.steps), append(t.steps, step{dt: dt})
			}
		}
		t.stepOf = append(t.stepOf, int32(k))
	}
}

func (t *Tracker) prepare(m Motion) {
	for i := range t.steps {
		t.steps[i].set(m)
	}
}
