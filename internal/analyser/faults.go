package analyser

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cholesky"
)

// The terms that faults add to the samples. With x what was sent and h the channel,
// each is an unknown complex factor times:
const (
	termImage       = iota // conj(h ∗ x), at the source's frequencies: the receiver's IQ imbalance
	termSkew               // its derivative: one of I and Q is late
	termDC                 // 1, at the source's frequencies
	termSenderImage        // h ∗ conj(x)
	termSenderLeak         // h ∗ 1
	termThird              // h ∗ x·|x|², and two more orders: compression
	termFifth
	termSeventh
	terms
)

// causes groups the terms that stand or fall together. Where two explain the same, as
// both radios' images do without a carrier offset, the earlier one is named.
var causes = [][]int{{termImage}, {termSkew}, {termDC}, {termSenderImage}, {termSenderLeak}, {termThird, termFifth, termSeventh}}

// Faults is the evidence of some bursts about the radios. That of several adds up.
type Faults struct {
	equations equations
	bursts    int

	signal, power sum // over the noise, after the matched filter; before it, at full scale
	clock         sum // as a share
	carrier       sum // cycles per symbol from the source's centre
	phase         phaseEvidence
	response      [responseBins]float64 // |H(f)|², with a mean of 1 for each burst

	residue residue

	sample *reference // part of a burst, for the amplifier's model
}

// equations are the normal equations of the terms, in units of the noise.
type equations struct {
	gram [terms][terms]complex128
	side [terms]complex128
}

// Add takes in the evidence of other bursts.
func (f *Faults) Add(other *Faults) {
	for i := range terms {
		f.equations.side[i] += other.equations.side[i]
		for j := range terms {
			f.equations.gram[i][j] += other.equations.gram[i][j]
		}
	}
	f.bursts += other.bursts
	f.signal.merge(other.signal)
	f.power.merge(other.power)
	f.clock.merge(other.clock)
	f.carrier.merge(other.carrier)
	f.phase.merge(other.phase)
	f.residue.merge(&other.residue)
	for i, r := range other.response {
		f.response[i] += r
	}
	if other.sample != nil {
		f.sample = other.sample
	}
}

// restore adds a term that was taken out of the samples beforehand, with its factor.
func (e *equations) restore(term int, factor complex128) {
	for i := range e.side {
		e.side[i] += e.gram[i][term] * factor
	}
}

// solve returns the factors of some terms, and the energy that they explain.
func (e *equations) solve(chosen []int) (factors [terms]complex128, explained float64) {
	if len(chosen) == 0 {
		return factors, 0
	}
	m := cholesky.New(len(chosen), len(chosen))
	side := make([]complex128, len(chosen))
	for i, a := range chosen {
		side[i] = e.side[a]
		for j, b := range chosen[:i+1] {
			*m.At(i, j) = e.gram[a][b]
		}
		*m.At(i, i) += complex(1e-6*real(e.gram[a][a])+1e-12, 0)
	}
	m.Factor()
	solution := m.Solve(side)
	for i, term := range chosen {
		factors[term] = solution[i]
	}
	return factors, inner(solution, side)
}

// significant returns the factors of the causes that explain more than chance would,
// and 0 for the rest. Each term explains 1 by chance, and over 20 once in 10⁸.
func (e *equations) significant() (factors [terms]complex128) {
	const least, clearlyMore = 20, 1.3
	var chosen []int
	explained := 0.0
	for range causes {
		var best []int
		most := 0.0
		for _, cause := range causes {
			if slices.Contains(chosen, cause[0]) {
				continue
			}
			_, with := e.solve(slices.Concat(chosen, cause))
			if with-explained > max(least+2*float64(len(cause)), clearlyMore*most) {
				best, most = cause, with-explained
			}
		}
		if best == nil {
			break
		}
		chosen = append(chosen, best...)
		factors, explained = e.solve(chosen)
	}
	return factors
}

// energy returns that of some terms with their factors.
func (e *equations) energy(factors [terms]complex128, some ...int) (sum float64) {
	for _, a := range some {
		for _, b := range some {
			sum += real(cmplx.Conj(factors[a]) * e.gram[a][b] * factors[b])
		}
	}
	return sum
}

// inBand is how far from the source's centre the carrier may lie, in symbol rates,
// for the receiver's DC and half of its image to fall on the signal.
const inBand = 0.45

// termSignals returns what each term adds to the matched filter's output.
func (f *fit) termSignals(heard *excerpt, filter *dsp.Interpolator) [][]complex64 {
	signals := make([][]complex64, terms)
	for i := range signals {
		signals[i] = make([]complex64, len(f.y))
	}
	if math.Abs(heard.carrier) < inBand {
		image := conjugated(heard.tuned(f.unfiltered(heard), -1))
		skew := slope(image)
		kernel.Scale(skew, skew, float32(heard.perSymbol))
		signals[termImage] = heard.filtered(filter, heard.tuned(image, 1))
		signals[termSkew] = heard.filtered(filter, heard.tuned(skew, 1))
		signals[termDC] = heard.filtered(filter, heard.tuned(slices.Repeat([]complex64{1}, len(image)), 1))
	}
	power := float32(meanPower(f.reference.samples[0]))
	level := complex64(complex(math.Sqrt(float64(power)), 0))
	signals[termSenderImage] = f.through(mapped(f.reference.samples, func(x complex64) complex64 { return complex(real(x), -imag(x)) }))
	signals[termSenderLeak] = f.through(mapped(f.reference.samples, func(complex64) complex64 { return level }))
	for order := 1; order <= 3; order++ {
		signals[termThird+order-1] = f.through(mapped(f.reference.samples, func(x complex64) complex64 {
			drive := (real(x)*real(x) + imag(x)*imag(x)) / power
			gain := drive
			for range order - 1 {
				gain *= drive
			}
			return complex(gain*real(x), gain*imag(x))
		}))
	}
	return signals
}

// unfiltered returns the model as it would be before the matched filter, laid out as an
// excerpt's samples are. Those samples themselves would correlate with what is left.
func (f *fit) unfiltered(heard *excerpt) []complex64 {
	bare := *f.reference
	bare.filter = betweenSamples
	out := make([]complex64, len(heard.samples))
	betweenSamples.Sample(out, f.apply(bare.filtered(bare.samples)), -marginSymbols*Oversampling, Oversampling/float64(heard.perSymbol))
	return out
}

func mapped(rows [][]complex64, change func(complex64) complex64) (out [][]complex64) {
	for _, row := range rows {
		changed := make([]complex64, len(row))
		for i, x := range row {
			changed[i] = change(x)
		}
		out = append(out, changed)
	}
	return out
}

// weigh returns the equations of some signals against what is left, for noise of a power.
func weigh(signals [][]complex64, left []complex64, noise float64) (e equations) {
	weight := complex(1/(Oversampling*noise), 0)
	for i, x := range signals {
		e.side[i] = weight * dot(left, x)
		for j, y := range signals[:i+1] {
			e.gram[i][j] = weight * dot(y, x)
			e.gram[j][i] = cmplx.Conj(e.gram[i][j])
		}
	}
	return e
}

// removeFaults measures the faults, takes those that this burst alone shows out of y,
// and fits the channel again.
func (f *fit) removeFaults(heard *excerpt, filter *dsp.Interpolator) Faults {
	signals := f.termSignals(heard, filter)
	f.strip(signals)
	left := slices.Clone(f.left)
	e := weigh(signals, left, f.noise())
	factors := e.significant()
	if factors != [terms]complex128{} {
		for term, factor := range factors {
			kernel.AddTimes(f.y, signals[term], complex64(-factor))
		}
		f.chooseBasis()
		f.polish()
		e = weigh(signals, left, f.noise())
	}

	faults := Faults{equations: e, bursts: 1, phase: f.phaseEvidence(), response: f.response(), sample: f.reference.excerpt()}
	snr := energy(f.model()) / Oversampling / f.noise()
	faults.signal.add(snr, 1)
	faults.power.add(f.signalPower(), snr)
	faults.carrier.add(heard.carrier, 1)
	faults.clock.add(f.reference.clock, snr*float64(len(f.y))*float64(len(f.y)))
	return faults
}

// A sum gathers weighted values.
type sum struct{ count, weight, first, second float64 }

func (s *sum) add(value, weight float64) {
	s.merge(sum{1, weight, weight * value, weight * value * value})
}

func (s *sum) merge(other sum) {
	s.count += other.count
	s.weight += other.weight
	s.first += other.first
	s.second += other.second
}

func (s sum) mean() float64 { return s.first / (s.weight + 1e-300) }

func (s sum) deviation() float64 {
	return math.Sqrt(max(s.second/(s.weight+1e-300)-s.mean()*s.mean(), 0))
}

// standardError returns that of the mean, from the values' own scatter.
func (s sum) standardError() float64 { return s.deviation() / math.Sqrt(max(s.count-1, 1)) }
