package rake

import (
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/internal/scratch"
	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/estimate"
	"github.com/pilotless-sdr/pilotless/modem/internal/layout"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
)

// A burst is the parts of words that one burst holds, as its fingers see them,
// and the channel that they met. Its storage is reused.
type burst struct {
	acquire.Sync
	shape code.Shape
	where layout.Placement
	homes []home // for each part sent
	parts int    // that every word has here; 0 in a later burst

	exposed bool // see demod.Words

	fingers  []finger
	branches []branch
	looks    []code.Look // by row, then branch
	rows     []int32     // for each part sent
	samples  []complex64
	gains    []code.Gain

	// The channel has a path for each live tap, and a window for each known slot
	// and each span of the words.
	channel  *estimate.Channel
	windowOf []int32 // for each span of each part sent

	// What the looks have yet to catch up with.
	newChannel, newSamples bool

	source *burst // of which a later burst holds some parts

	variances []float32
}

// A home is the word and the part that something sent belongs to.
type home struct{ word, part int32 }

// A branch is one finger on one receive antenna.
type branch struct {
	finger
	antenna   int
	firstPath int              // in the channel
	powers    [maxTaps]float32 // of the taps, over the preamble
	power     float32
	noise     float32 // all that its taps do not explain
}

// noiseFloor is the least noise assumed, as a share of the signal. A finger's
// taps leave that much unexplained at any SNR.
const noiseFloor = 0.004

// looksAt returns the looks at the i-th part sent, one for each branch.
func (b *burst) looksAt(i int) []code.Look {
	return scratch.Chunk(b.looks, int(b.rows[i]), len(b.branches))
}

func (b *burst) look(i, branch int) *code.Look {
	return &b.looks[int(b.rows[i])*len(b.branches)+branch]
}

// place sets the fingers on the profile and measures the branches.
func (b *burst) place() {
	b.fingers, b.branches = b.chooseFingers(), b.branches[:0]
	paths := 0
	for _, f := range b.fingers {
		for antenna := range b.Signal.Samples {
			b.branches = append(b.branches, branch{finger: f, antenna: antenna, firstPath: paths})
			b.measure(&b.branches[len(b.branches)-1])
		}
		paths += len(appendTaps(nil, f))
	}
}

// measure correlates a branch with the known slots. That gives the powers of its
// taps and, in what they leave over, the noise.
func (b *burst) measure(br *branch) {
	const n, mostlyKept = phy.WordSymbols, 0.6
	taps := b.shape.Taps
	var y [n + maxTaps - 1]complex64
	b.variances = scratch.Sized(b.variances, len(b.Slots)*(2+taps))
	variances, powers := b.variances[:len(b.Slots)], b.variances[2*len(b.Slots):]
	for s, slot := range b.Slots {
		b.Signal.Read(y[:n+taps-1], br.antenna, float64(slot.Start)+br.delay)
		sender := slices.IndexFunc(b.Known, func(x []complex64) bool { return x[slot.Start] != 0 })
		x := b.Known[sender][slot.Start:slot.End()]
		var gains [maxTaps]complex64
		for range min(taps, 2) { // the second round undoes the leak between taps
			for tap, live := range br.live[:taps] {
				if live {
					h := cx.Scale(kernel.DotConj(y[tap:][:n], x), 1.0/n)
					gains[tap] += h
					for k, v := range x {
						y[tap+k] -= cx.Scale(h, real(v))
					}
				}
			}
		}
		inside := y[taps-1 : n] // clear of the neighbouring slots
		variances[s] = kernel.Energy(inside) / (float32(len(inside)) * (1 - float32(taps)/n))
		for tap, h := range gains[:taps] {
			powers[s*taps+tap] = cx.Norm(h) - variances[s]/n
		}
		if b.Signal.Kept(slot) < mostlyKept {
			variances[s] = 0
		}
	}
	br.noise = estimate.Typical(append(b.variances[len(b.Slots):len(b.Slots)], variances...))
	const loud = 10 // times the noise; such a slot says little of the power
	weights := float32(1e-9)
	for s, variance := range variances {
		weight := br.noise * loud / max(variance, br.noise*loud)
		if variance == 0 {
			continue
		}
		weights += weight * weight
		for tap := range taps {
			br.powers[tap] += weight * weight * powers[s*taps+tap]
		}
	}
	for tap := range taps {
		br.powers[tap] /= weights
		br.power += br.powers[tap]
	}
	br.power = max(br.power, 0)
	br.noise = max(br.noise, noiseFloor*br.power)
}

// power returns what the fingers capture in the preamble, summed.
func (b *burst) power() (sum float32) {
	for _, br := range b.branches {
		sum += br.power
	}
	return sum
}

// sinr returns the power that the fingers capture over what they do not, summed.
func (b *burst) sinr() (sum float32) {
	for _, br := range b.branches {
		sum += br.power / br.noise
	}
	return sum
}

// echoLimited reports whether the fingers disturb each other more than noise does.
func (b *burst) echoLimited() bool { return len(b.fingers) > 1 && b.SNR > 2 }

// reliable reports whether single words can be relied on.
func (b *burst) reliable() bool { return b.strong() || b.echoLimited() }

// strong reports whether a burst is likely to decode in one pass: by Shannon's
// formula its SINR would carry its words, part by part, with some decibels to spare.
func (b *burst) strong() bool {
	const margin = 3
	rate := float64(b.shape.Bits) / float64(b.shape.Samples())
	return float64(b.sinr()) > margin*(math.Exp2(rate)-1)
}

// showsEchoes reports whether the words' misfit and confidence tell where that is so. The
// words of a code with one tap have short spans, which fit almost anything.
func (b *burst) showsEchoes() bool { return b.echoLimited() && b.shape.Taps > 1 }

// allot makes room for the looks at all parts sent, with those of a word side by side.
func (b *burst) allot() {
	b.allotRows(len(b.homes), func(i int) int {
		if h := b.homes[i]; b.parts > 0 {
			return int(h.word)*b.parts + int(h.part)
		}
		return i
	})
}

// allotOneWord makes room for the looks at one word, in which all words take turns.
func (b *burst) allotOneWord() {
	b.allotRows(b.parts, func(i int) int { return int(b.homes[i].part) })
}

func (b *burst) allotRows(rows int, rowOf func(i int) int) {
	gains, looks := b.shape.Gains(), rows*len(b.branches)
	b.looks, b.gains = scratch.Sized(b.looks, looks), scratch.Zeroed(b.gains, 2*looks*gains)
	b.samples = scratch.Sized(b.samples, looks*b.shape.Samples())
	b.rows = scratch.Sized(b.rows, len(b.homes))
	for i := range b.looks {
		b.looks[i] = code.Look{
			Samples:   scratch.Chunk(b.samples, i, b.shape.Samples()),
			Prior:     scratch.Chunk(b.gains, 2*i, gains),
			Posterior: scratch.Chunk(b.gains, 2*i+1, gains),
		}
	}
	for i, h := range b.homes {
		b.rows[i] = int32(rowOf(i))
		for k := range b.branches {
			b.look(i, k).Part = int(h.part)
		}
	}
}

// restart forgets the channel, and gives all looks the blind prior.
func (b *burst) restart() {
	b.channel.Clear()
	b.newChannel, b.newSamples = false, false
	b.allot()
	for i := range b.homes {
		b.loadBlind(i)
	}
}

// load samples the i-th part sent from a signal. If put is set, it may add to each
// run before the cover comes off.
func (b *burst) load(i int, s *acquire.Signal, put func(run []complex64, start int, br *branch)) {
	runs, size := b.where.Runs(i), b.where.RunSymbols
	for k := range b.branches {
		br := &b.branches[k]
		for r := 0; r < len(runs); {
			n := 1 // runs that touch are read together
			for r+n < len(runs) && runs[r+n] == runs[r]+n*size {
				n++
			}
			x := b.look(i, k).Samples[r*size:][:n*size]
			s.Read(x, br.antenna, float64(runs[r])+br.delay)
			if put != nil {
				put(x, runs[r], br)
			}
			b.where.Uncover(x, runs[r])
			r += n
		}
	}
}

// loadBlind samples the i-th part sent, and gives its looks the blind prior.
func (b *burst) loadBlind(i int) {
	const (
		peak   = 5   // times its mean power: as high as fading often goes
		echoes = 0.6 // of what a finger hears, until they are cancelled
	)
	b.load(i, &b.Signal, nil)
	for k, br := range b.branches {
		look := b.look(i, k)
		if b.exposed {
			br.shrinkStart(look.Samples, b.shape.Taps)
		}
		// What is too loud to be the signal is a neighbour or an impulse.
		power := kernel.Energy(look.Samples) / float32(len(look.Samples))
		look.Noise = max(br.noise, (power-peak*br.power)/b.outlier())
		if len(b.fingers) > 1 { // whichever finger has the signal just here, the others have its echo
			look.Noise = max(look.Noise, echoes*power)
		}
		for g := range look.Prior {
			tap := g % b.shape.Taps
			look.Prior[g] = code.Gain{Var: br.noise * deadPower}
			if br.live[tap] {
				look.Prior[g].Var = br.blindPower(tap)
			}
		}
	}
}

// shrinkStart scales down the first samples of a word by the share of them that the later
// taps bring from the unknown symbols before it. A loud QAM symbol there would otherwise
// make a wrong word, one tap earlier, fit better than the right one at any SNR.
func (br *branch) shrinkStart(samples []complex64, taps int) {
	own, all := br.noise, br.noise
	for _, power := range br.powers[:taps] {
		all += max(power, 0)
	}
	for k := range taps - 1 {
		own += max(br.powers[k], 0)
		samples[k] = cx.Scale(samples[k], own/all)
	}
}

// blindPower returns the power to expect of a live tap. One that is faded during
// the preamble may come back, so none is ruled out.
func (br *branch) blindPower(tap int) float32 {
	const ofBranch, ofNoise = 1.0 / 50, 1.0 / 1000
	return max(br.powers[tap], ofBranch*br.power, ofNoise*br.noise)
}

// deadPower is the power of a dead tap, over the noise. A prior needs one above 0.
const deadPower = 1e-4

// outlier returns by what factor a look's variance must pass the usual to be
// believed. Few samples say little of it.
func (b *burst) outlier() float32 { return 1.5 + 12/float32(b.shape.Samples()) }

// eachSounding calls visit with windows long enough to sound the channel in, and
// the first and the last part sent that each reaches into.
func (b *burst) eachSounding(visit func(w acquire.Window, first, last int)) {
	const least, most = 12, 32 // symbols
	size, starts := b.where.RunSymbols, b.where.Starts
	for r := 0; r < len(starts); {
		n := 1
		for n*size < least+2 && r+n < len(starts) && starts[r+n] == starts[r]+n*size {
			n++
		}
		length := n*size - (b.shape.Taps - 1)
		pieces := (length + most - 1) / most
		for p := range pieces {
			if from, to := p*length/pieces, (p+1)*length/pieces; to-from >= least {
				visit(acquire.Window{Start: starts[r] + from, Length: to - from}, r/b.where.RunsPerPart, (r+n-1)/b.where.RunsPerPart)
			}
		}
		r += n
	}
}

// withSlots returns windows and the known slots, in order of time.
func (b *burst) withSlots(windows []acquire.Window) []acquire.Window {
	windows = append(windows, b.Slots...)
	acquire.SortWindows(windows)
	return windows
}
