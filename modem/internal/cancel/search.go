package cancel

import (
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/scratch"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
)

// ProbeSymbols is the length of the samples that [Blind.Crowded] judges.
const ProbeSymbols = 512

// Blind cleans a stream for the search, which knows neither the signal nor its carrier. The
// zero value is ready to use.
type Blind struct {
	// Reach, if not 0, is how many symbol rates from the centre narrow signals matter.
	Reach float64

	whitener whitener
	blanker  blanker

	frame, bins []complex64
	powers      []float32
}

// Crowded reports whether narrow signals or sparks hold much of the power in ProbeSymbols of
// samples. It is quick where they do not.
func (b *Blind) Crowded(x []complex64) bool {
	// Echoes make peaks in our own spectrum, which can hold a third of its power. A header bears
	// narrow signals that hold half.
	const leastShare = 0.55
	return b.hasSparks(x) || b.narrowShare(x) > leastShare && isSustained(x)
}

// isSustained reports whether x is loud for over a third of the time. Rarer pulses are better
// erased, as a notch spreads their edges.
func isSustained(x []complex64) bool {
	const cells, loud = 128, 0.1 // of the mean power
	limit, count := loud*kernel.Energy(x)/cells, 0
	for cell := range slices.Chunk(x, len(x)/cells) {
		if kernel.Energy(cell) > limit {
			count++
		}
	}
	return 3*count > cells
}

// normalised returns x at unit energy, so that no fourth power overflows.
func (b *Blind) normalised(x []complex64) []complex64 {
	b.frame, b.bins = scratch.Sized(b.frame, len(x)), scratch.Sized(b.bins, len(x))
	kernel.Scale(b.frame, x, 1/float32(math.Sqrt(float64(kernel.Energy(x))+1e-36)))
	return b.frame
}

func (b *Blind) hasSparks(x []complex64) bool {
	const (
		peaked      = 4 // the mean of |x|⁴ over the squared mean of |x|², which is 2 in noise
		leastSparks = 8 // the search bears fewer
	)
	x = b.normalised(x)
	kernel.Product(b.bins, x, x)
	if !(kernel.Energy(b.bins)*float32(len(x)) > peaked) {
		return false
	}
	rows := [][]complex64{x}
	samplesPerSymbol := len(x) / ProbeSymbols
	sparks := b.blanker.find(rows, rows, samplesPerSymbol)
	if len(sparks) < leastSparks {
		return false
	}
	// A burst that starts in the last block, or ends in the first, is judged by the silence
	// beside it, and its own peaks stand out. Sparks go on for longer.
	stray := len(sparks) / 4 // at each end: noise makes a few
	return sparks[len(sparks)-1-stray].Start-sparks[stray].Start > blockSymbols*samplesPerSymbol
}

// narrowShare returns the share of the power that lies in narrow signals, or 0 if that is small.
func (b *Blind) narrowShare(x []complex64) float32 {
	const (
		// The squared shares of the bins add up to about 2/ProbeSymbols in our signal, and to
		// less in noise. A narrow signal that is as strong lifts that figure beyond peaked.
		peaked = 2.7

		ratio = 10 // to the usual power
	)
	x = b.normalised(x)
	p := b.whitener.plan(len(x))
	kernel.Product(x, x, p.window)
	p.fft.Forward(b.bins, x)
	within := int(b.Reach * ProbeSymbols)
	if within > 0 && 2*within < len(x) {
		clear(b.bins[within : len(x)-within])
	}
	total := kernel.Energy(b.bins)
	kernel.Product(x, b.bins, b.bins)
	if !(kernel.Energy(x)*ProbeSymbols > peaked*total*total) {
		return 0
	}
	b.powers = scratch.Sized(b.powers, len(x))
	kernel.Power(b.powers, b.bins)
	limit := ratio * band{samplesPerSymbol: len(x) / ProbeSymbols}.usual(b.powers, 1)
	var narrow float32
	for _, power := range b.powers {
		if power > limit {
			narrow += power
		}
	}
	return narrow / total
}

// Clean blanks the sparks in x, and turns down its narrow signals.
func (b *Blind) Clean(x []complex64, samplesPerSymbol int) {
	rows := [][]complex64{x}
	blank(x, b.blanker.find(rows, rows, samplesPerSymbol))
	anywhere := band{samplesPerSymbol: samplesPerSymbol}
	b.whitener.whiten(x, anywhere, b.whitener.choose(x, anywhere, forSearch))
}

// FindsInterference reports whether a signal has sparks, or its residual narrow signals, in a
// good part of its length.
func FindsInterference(residual, signal *acquire.Signal) bool {
	const leastTime, leastPower = 0.2, 0.3 // shares
	b := Blind{Reach: (1 + signal.Pulse().Rolloff) / 2}
	size := ProbeSymbols * bandOf(signal).samplesPerSymbol
	probes, crowded := 0, 0
	for a, r := range residual.Samples {
		for at := 0; at+size <= len(r); at += size / 2 {
			probes++
			if b.hasSparks(signal.Samples[a][at:][:size]) || b.narrowShare(r[at:][:size]) > leastPower {
				crowded++
			}
		}
	}
	return float32(crowded) > leastTime*float32(probes)
}
