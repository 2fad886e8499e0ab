package analyser

import (
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cholesky"
)

// A fit explains the matched filter's output as a sum of components:
//
//	y(t) = Σ gainₖ(t)·(tapsₖ ∗ sent)(t) + left(t).
//
// Gains and taps are fitted in turn, by least squares. Cross-validation chooses how
// many components there are, and how fast their gains may move.
type fit struct {
	y, left    []complex64
	reference  *reference
	components []*component

	basis      spline
	regression regression
	normal     *cholesky.Matrix // of the regression on the basis
}

// newFit starts at the strongest path. Where interference hides that, the receiver's
// timing stands.
func newFit(y []complex64, r *reference) *fit {
	const clearlyBetter = 1.05
	y = r.blank(slices.Clone(y))
	r.resample()
	first := r.strongestEcho(y)
	mirrored := r.strongestEcho(conjugated(y))
	switch {
	case mirrored.strength > clearlyBetter*first.strength && mirrored.clear(r.known()) && r.guessed == nil:
		r.mirror()
		first = mirrored
	case !first.clear(r.known()):
		first = echo{}
	}
	return &fit{y: y, left: slices.Clone(y), reference: r, components: []*component{newComponent(r, first)}}
}

// converge completes the fit. It returns the carrier that it has taken out of y, in
// cycles per sample.
func (f *fit) converge() (turn float64) {
	const (
		mostComponents = 8
		turnLag        = 16 * Oversampling
		worthwhile     = 0.985 // of the score
	)
	f.chooseBasis()
	turn = meanTurn(f.components, turnLag)
	dsp.Rotate(f.y, f.y, 0, -turn)
	f.chooseBasis()
	f.polish()
	for len(f.components) < mostComponents {
		next := f.reference.strongestEcho(f.left)
		if !next.clear(f.reference.known()) {
			break
		}
		trial := f.clone()
		trial.components = append(trial.components, newComponent(f.reference, next))
		trial.chooseBasis()
		if !(trial.score() < f.score()) {
			break
		}
		trial.polish()
		if !(trial.score() < worthwhile*f.score()) {
			break
		}
		*f = *trial
	}
	return turn
}

func (f *fit) clone() *fit {
	twin := *f
	reference := *f.reference
	twin.reference = &reference
	twin.components = nil
	for _, c := range f.components {
		twin.components = append(twin.components, &component{c.antenna, slices.Clone(c.lags), slices.Clone(c.taps), c.output, nil})
	}
	return &twin
}

// polish fits taps, clock and gains in turn until that stops paying.
func (f *fit) polish() {
	const mostRounds, progress = 10, 0.98
	for range mostRounds {
		before := energy(f.left)
		grown := false
		for _, c := range f.components {
			c.refit(f.reference, f.left, f.noise())
			if c.grow(f.reference, f.left) {
				grown = true
				c.refit(f.reference, f.left, f.noise())
			}
		}
		f.followClock()
		f.chooseBasis()
		if !grown && energy(f.left) > progress*before {
			return
		}
	}
}

// followClock makes one Gauss-Newton step in the sender's clock. The gains must be
// fitted again after it.
func (f *fit) followClock() {
	const (
		gain     = 0.9   // of slope, over the signal's band
		harmless = 0.002 // samples of error at the burst's ends
	)
	change := slope(f.model())
	middle := float64(len(f.y)) / 2
	time := make([]complex64, len(f.y))
	kernel.Ramp(time, complex64(complex(-middle, 0)), 1)
	kernel.Product(change, change, time)
	step := gain * real(dot(f.left, change)) / (energy(change) + 1e-30)
	if math.Abs(step)*middle < harmless {
		return
	}
	f.reference.clock += min(max(step, -1/middle), 1/middle)
	f.reference.resample()
	for _, c := range f.components {
		c.refresh(f.reference)
	}
}

// chooseBasis fits the gains with the spline that predicts best.
func (f *fit) chooseBasis() {
	const (
		shortestSpan = 8 * Oversampling
		mostFreedom  = 0.4 // coefficients to a symbol
		patience     = 4   // finer splines that are tried beyond the best, once it explains most
	)
	var signals [][]complex64
	for _, c := range f.components {
		signals = append(signals, c.output)
	}
	f.regression = newRegression(signals)
	products := f.regression.correlate(f.y)
	total := energy(f.y[:len(products[0])*cellSamples])
	penalty := 1e-3 + 0.5*energy(f.left)/total
	best, worse := math.Inf(1), 0
	var coefficients []complex128
	for spans := 0; spans <= len(f.y)/shortestSpan; spans += 1 + spans/2 {
		basis := spline{spans, len(f.y)}
		freedom := f.freedom(basis)
		if spans > 0 && (freedom > mostFreedom || worse >= patience && best < total/20) {
			break
		}
		normal := f.regression.normal(basis, penalty)
		side := basis.project(products)
		solution := normal.Solve(side)
		score := validated(max(total-inner(solution, side), 1e-7*total), freedom)
		worse++
		if score < best || spans == 0 {
			best = score
			worse = 0
			coefficients = solution
			f.basis, f.normal = basis, normal
		}
	}
	f.left = slices.Clone(f.y)
	for k, c := range f.components {
		c.gain = f.basis.curve(coefficients, k, len(f.components))
		c.subtract(f.left, c.output)
	}
}

// freedom returns the share of white noise that the fit absorbs with a basis: its
// coefficients over the symbols. Oversampled taps count in part.
func (f *fit) freedom(basis spline) float64 {
	coefficients := 0.0
	for _, c := range f.components {
		coefficients += 0.95*float64(basis.size()) + float64(len(c.lags))/Oversampling
	}
	return min(coefficients*Oversampling/f.reference.known(), 0.8)
}

// validated is generalised cross-validation, made a little stricter so that a steady
// channel is seldom taken to move.
func validated(left, freedom float64) float64 { return left / math.Pow(1-freedom, 2.6) }

func (f *fit) score() float64 { return validated(energy(f.left), f.freedom(f.basis)) }

// noise returns the power that a perfect fit would leave.
func (f *fit) noise() float64 {
	const rounding = 1e-8 // of the power heard
	return max(energy(f.left)/(1-f.freedom(f.basis)), rounding*energy(f.y)) / f.reference.known()
}

// model returns what the components explain.
func (f *fit) model() []complex64 {
	model := slices.Clone(f.y)
	kernel.AddScaled(model, f.left, -1)
	return model
}

// signalPower returns the power that arrives, before the matched filter.
func (f *fit) signalPower() float64 {
	explained := energy(f.model()) / f.reference.known()
	absorbed := f.noise() * f.freedom(f.basis)
	return max(explained-absorbed, explained/100) / f.reference.passed() / f.reference.onAir()
}

// through passes other samples than those sent through the fitted channel.
func (f *fit) through(samples [][]complex64) []complex64 {
	return f.apply(f.reference.filtered(samples))
}

// apply does the same to rows like the reference's.
func (f *fit) apply(rows [][]complex64) []complex64 {
	out := make([]complex64, len(f.y))
	for _, c := range f.components {
		kernel.AddProducts(out, c.gain, c.filter(rows, c.taps))
	}
	return out
}

// strip takes out of each signal what the gains and the first filter could have
// explained of it, since that part of a fault is already in the channel.
func (f *fit) strip(signals [][]complex64) {
	first := f.components[0]
	taps, _ := first.normal(f.reference, 0)
	for _, x := range signals {
		f.reference.blank(x)
		first.subtract(x, first.filter(f.reference.rows, taps.Solve(first.gradient(f.reference, x))))
		f.reference.blank(x)
		coefficients := f.normal.Solve(f.basis.project(f.regression.correlate(x)))
		for k, c := range f.components {
			part := component{gain: f.basis.curve(coefficients, k, len(f.components))}
			part.subtract(x, c.output)
		}
	}
}
