package rake

import (
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
)

const (
	maxTaps    = 4 // that a code may have
	maxFingers = 6

	// Taps of different fingers lie at least tapSpacing symbols apart. Closer ones
	// would share their noise, which the looks would then count twice.
	tapSpacing = 0.8

	// A finger must capture leastShare of the power. In a strong burst, where it is
	// echoes that make errors, it is enough if that is some share of the noise.
	leastShare, leastOfStrong, ofNoise = 1.0 / 30, 1.0 / 200, 0.15

	// slack is how much wider than its taps the paths of one finger may lie.
	slack = 0.35
)

// A finger is one view of the burst: the code's taps, a symbol apart from some
// delay on. A tap is dead where another finger has the signal.
type finger struct {
	delay float64
	live  [maxTaps]bool
	main  int // the tap with the most power
}

// A fingerPlan places fingers one by one on the power that is not yet captured.
type fingerPlan struct {
	pulse        *phy.Pulse
	delays, left []float64 // of the paths
	taps         int
	earlier      bool      // see acquire.Profile
	taken        []float64 // the delays of the live taps
}

// chooseFingers returns fingers for the burst's profile, the strongest first.
func (b *burst) chooseFingers() (fingers []finger) {
	p := &b.Profile
	taps := b.shape.Taps
	share := min(max(ofNoise/float64(b.SNR), leastOfStrong), leastShare)
	plan := fingerPlan{pulse: p.Pulse, delays: p.Delays, taps: taps, earlier: p.Earlier}
	total := 0.0
	for _, delay := range p.Delays {
		plan.left = append(plan.left, p.PowerAt(delay)+1e-9)
		total += plan.left[len(plan.left)-1]
	}
	for len(fingers) < maxFingers {
		strongest := slices.Index(plan.left, slices.Max(plan.left))
		if len(fingers) > 0 && !(plan.left[max(strongest, 0)] > share*total) {
			break
		}
		f, captured := plan.best(max(strongest, 0), share*total)
		if len(fingers) > 0 && captured < share*total {
			plan.left[strongest] = 0
			continue
		}
		fingers = append(fingers, f)
		plan.take(f)
	}
	return fingers
}

// cluster marks the paths that one finger can hold along with the given one.
func (p *fingerPlan) cluster(path int) (member [acquire.MaxPaths]bool) {
	first, last := p.delays[path], p.delays[path]
	for path >= 0 {
		member[path], first, last = true, min(first, p.delays[path]), max(last, p.delays[path])
		path = -1
		for i, delay := range p.delays {
			fits := max(last, delay)-min(first, delay) <= max(float64(p.taps-1)+slack, tapSpacing)
			if !member[i] && fits && (path < 0 || p.left[i] > p.left[path]) {
				path = i
			}
		}
	}
	return member
}

// best returns the finger that captures the most of a path's cluster. It leaves
// alone other paths with at least the power least, which get fingers of their own.
func (p *fingerPlan) best(path int, least float64) (best finger, most float64) {
	const ticks = 8 // per symbol
	member := p.cluster(path)
	// One path suits any tap. The spare ones go to where an echo seems likelier.
	home := (p.taps - 1) / 2
	if p.earlier {
		home = p.taps / 2
	}
	most = math.Inf(-1)
	for tick := -ticks * p.taps; tick <= ticks; tick++ {
		f, captured := finger{delay: p.delays[path] + float64(tick)/ticks}, 0.0
		for tap := range p.taps {
			at := f.delay + float64(tap)
			near := func(delay float64) bool { return math.Abs(delay-at) < tapSpacing }
			own, others := 0.0, 0.0
			for i, delay := range p.delays {
				overlap := p.pulse.Overlap(at - delay)
				if member[i] {
					own += p.left[i] * overlap * overlap
				} else if near(delay) && p.left[i] > least {
					others += p.left[i] * overlap * overlap
				}
			}
			f.live[tap] = own >= others && !slices.ContainsFunc(p.taken, near)
			if f.live[tap] {
				if own > captured {
					f.main = tap
				}
				captured += own
			}
		}
		if tick == -ticks*home {
			captured *= 1.001
		}
		if captured > most {
			best, most = f, captured
		}
	}
	if len(p.taken) == 0 && best.live == [maxTaps]bool{} { // the profile is not finite
		best = finger{live: [maxTaps]bool{true}}
	}
	return best, most
}

func (p *fingerPlan) take(f finger) {
	for i, delay := range p.delays {
		left := 1.0
		for tap, live := range f.live {
			if overlap := p.pulse.Overlap(f.delay + float64(tap) - delay); live {
				left -= overlap * overlap
			}
		}
		p.left[i] *= max(left, 0)
	}
	p.taken = appendTaps(p.taken, f)
}

// appendTaps appends the delays of a finger's live taps.
func appendTaps(dst []float64, f finger) []float64 {
	for tap, live := range f.live {
		if live {
			dst = append(dst, f.delay+float64(tap))
		}
	}
	return dst
}

// alike reports whether two sets of fingers are the same but for small moves, and
// if so puts b in the order of a.
func alike(a, b []finger) bool {
	const move = 0.4 // symbols
	if len(a) != len(b) {
		return false
	}
	for i, f := range a {
		j := slices.IndexFunc(b[i:], func(g finger) bool { return g.live == f.live && math.Abs(g.delay-f.delay) < move })
		if j < 0 {
			return false
		}
		b[i], b[i+j] = b[i+j], b[i]
	}
	return true
}
