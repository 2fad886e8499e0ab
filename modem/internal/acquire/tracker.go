package acquire

import (
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/internal/scratch"
)

// Evidence is the symbols by which a burst is timed.
type Evidence struct {
	Sent      [][]complex64 // per transmit antenna; a doubtful symbol is scaled down
	Windows   []Window      // in order of time
	Most      int           // how many of the windows to use
	Near      bool          // look only around the paths of the profile
	SamePaths bool          // move the clock and the paths, but add and drop none

	// Residual, if set, is the signal less what Model makes of Sent.
	Residual *Signal
	Model    Model

	// LeastNoise limits the weight of a clean window. Beside it lie unknown symbols, which
	// would hide a far path that only other windows have.
	LeastNoise float32
}

// A Tracker finds the paths and the sender's clock together, by matching pursuit:
// it adds paths one by one while they stand out from chance, and after each moves
// all delays and the clock to where they capture the most power. It holds only
// scratch space, and the zero value is ready to use.
type Tracker struct {
	sounding
	now, trial fit
	prior      clockPrior
	relevance  float64 // the least share of the power that makes a path

	left []float32 // by delay: the power that the paths leave
	rest []complex64
	line []complex128
}

const (
	// A path must hold this share of the power: more than the sidelobes of a word
	// can, or with a model more than the errors of interpolation.
	rawRelevance, cleanRelevance = 0.07, 2e-4

	// It must also stand this many deviations above chance. Most echoes lie within
	// nearDelay symbols of another path, where there are few places to try.
	nearDeviations, farDeviations, nearDelay = 2.6, 3.9, 2.2

	// A third path within closeDelay of another may only be the smear of a wrong clock, and
	// the other's finger has most of its power anyway.
	closeDeviations, closeDelay = 4.5, 0.7

	// nearReach holds the paths within nearDelay, a slip of a symbol and the interpolator.
	nearReach = 6

	// tolerance is the timing error, in symbols, up to which words are still found.
	tolerance = 0.18
)

// Track fits the clock and the paths of a Sync to some evidence. A profile without
// paths is found from scratch.
//
// change is the share of the signal's power that the old timing and paths miss of the
// new, at the worse end of the symbols sent. It is 1 if paths came or went.
func (t *Tracker) Track(old Sync, e Evidence) (sync Sync, change float32) {
	profile, cold := old.Profile, len(old.Profile.Delays) == 0
	drift := old.Signal.ClockError()
	t.prior = clockPrior{drift: drift, centre: -drift, scale: usualDrift}
	if cold {
		profile.clockDoubt = MaxDrift
	} else if 2*profile.clockDoubt < usualDrift { // earlier evidence may have been better
		t.prior = clockPrior{drift: drift, scale: 2 * profile.clockDoubt}
	}
	reach := searchedDelay + kernelTaps/4
	if e.Near {
		farthest := max(slices.Max(profile.Delays), -slices.Min(profile.Delays))
		reach = min(int(farthest)+nearReach, reach)
	}
	if e.Residual == nil {
		t.relevance = rawRelevance
		t.measure(&old.Signal, e, reach)
	} else {
		t.relevance = cleanRelevance
		t.measure(e.Residual, e, reach)
	}
	if cold {
		t.start()
	} else {
		t.resume(profile.Delays, e.SamePaths || old.HoldPaths)
	}

	sync = old
	sync.Signal.reclock(t.now.slope, t.pivot)
	sync.Profile = t.describe(profile)
	sync.Profile.ByStream = t.byStream(len(e.Sent))
	if cold {
		sync.Profile.Earlier = t.leansEarly(sync.Profile.Delays[sync.Profile.Strongest()])
	}
	return sync, t.changeFrom(profile.Delays, len(e.Sent[0]))
}

// resume starts from paths that are known.
func (t *Tracker) resume(delays []float64, samePaths bool) {
	g := guess{n: len(delays)}
	copy(g.delays[:], delays)
	t.now.evaluate(&t.sounding, g)
	t.refine(false)
	if !samePaths {
		t.pursue(false)
	}
}

func (t *Tracker) changeFrom(delays []float64, symbols int) float32 {
	const steepness = 3 // a timing error of δ symbols makes echoes of this power times δ²
	if len(delays) != t.now.n {
		return 1
	}
	var missed, total float64
	for p, delay := range delays {
		first := t.now.delays[p] - delay - t.now.slope*t.pivot
		last, power := first+t.now.slope*float64(symbols), t.now.moments[0][p][p]
		missed, total = missed+steepness*power*max(first*first, last*last), total+power
	}
	return float32(min(missed/(total+1e-30), 1))
}

// reclock lengthens the symbol period by a share, about the symbol at pivot.
func (s *Signal) reclock(slope, pivot float64) {
	s.Origin -= slope * pivot * s.Step
	s.Step *= 1 + slope
}

// start finds the paths from nothing. One path whose delay drifts and two that
// take turns look alike at first, so both readings are followed up.
func (t *Tracker) start() {
	still, drifting := t.strongestPath()
	t.now.evaluate(&t.sounding, still)
	t.refine(true)
	t.pursue(true)
	if drifting.slope == 0 {
		return
	}
	best, most := t.now.guess, t.merit()
	t.now.evaluate(&t.sounding, drifting)
	t.refine(false)
	t.pursue(false)
	if !(t.merit() > most) {
		t.now.evaluate(&t.sounding, best)
	}
}

// strongestPath searches near delay 0 for the path with the most power: with the
// clock as it is, and with any clock.
func (t *Tracker) strongestPath() (still, drifting guess) {
	const scannerError = 2 // symbols
	rises := int(2 * MaxDrift * t.span)
	reach := min(2*scannerError+rises/2, t.lags()/4)
	mostStill, mostDrifting := math.Inf(-1), math.Inf(-1)
	for rise := -rises; rise <= rises; rise++ { // half symbols over the span
		slope := float64(rise) / 2 / t.span
		if rise != 0 && math.Abs(t.prior.drift+slope) > MaxDrift {
			continue
		}
		t.left = scratch.Zeroed(t.left, 2*reach+1)
		for i, time := range t.times {
			at := min(max(t.lag(slope*time)-float64(reach), 0), float64(t.lags()-len(t.left)-1))
			c, late := t.snapshot(i)[int(at):], float32(at-math.Floor(at))
			for lag := range t.left {
				t.left[lag] += (1-late)*cx.Norm(c[lag]) + late*cx.Norm(c[lag+1])
			}
		}
		power := slices.Max(t.left)
		g := guess{n: 1, slope: slope}
		g.delays[0] = float64(slices.Index(t.left, power)-reach) / 2
		score := float64(power) - t.prior.surprise(slope)
		if rise == 0 && score > mostStill {
			still, mostStill = g, score
		}
		if score > mostDrifting {
			drifting, mostDrifting = g, score
		}
	}
	still.n = 1
	return still, drifting
}

func (t *Tracker) score(f *fit) float64 { return f.captured - t.prior.surprise(f.slope) }

// merit is the score less the price of the paths.
func (t *Tracker) merit() float64 {
	return t.score(&t.now) - float64(t.now.n)*t.chanceAt(0).exceeded(nearDeviations)
}

// refine climbs to the nearest best fit.
func (t *Tracker) refine(holdClock bool) {
	const steps, worthwhile = 6, 0.05 // nats
	for range steps {
		next, gain := t.now.step(&t.sounding, t.prior, holdClock)
		if !(gain > worthwhile) {
			return
		}
		t.trial.evaluate(&t.sounding, next)
		if !(t.score(&t.trial) > t.score(&t.now)) || !t.trial.distinct() {
			return
		}
		t.now, t.trial = t.trial, t.now
	}
}

// pursue adds the paths that are worth it, and drops those that no longer are.
func (t *Tracker) pursue(holdClock bool) {
	const attempts = 3 // at paths that then fail to keep their promise
	var refused []float64
	for len(refused) < attempts {
		before, captured := t.now.guess, t.now.captured
		delay, promise := t.strongestLeft(refused)
		price := t.price(&before, delay, -1)
		if before.n == MaxPaths || promise < (price+t.chanceAt(delay).mean)/2 {
			break
		}
		g := before
		g.delays[g.n], g.n = delay, g.n+1
		t.now.evaluate(&t.sounding, g)
		t.refine(holdClock)
		if !(t.now.captured-captured > price) || !t.now.distinct() {
			t.now.evaluate(&t.sounding, before)
			refused = append(refused, delay)
			if promise < price {
				break
			}
		}
	}
	if holdClock {
		t.refine(false)
	}
	for t.now.n > 1 && t.prune() {
	}
}

// prune drops the path that is worth the least, if it is not worth its price, and
// reports whether it did. A close neighbour may move over and take its place.
func (t *Tracker) prune() bool {
	const hysteresis, close = 0.9, 0.7
	before, captured := t.now.guess, t.now.captured
	weakest, least, price := -1, math.Inf(1), 0.0
	for p, delay := range before.delays[:before.n] {
		cost := hysteresis * t.price(&before, delay, p)
		if ratio := t.now.worth(p) / cost; ratio < least && (ratio < 1 || before.nearest(delay, p) < close) {
			weakest, least, price = p, ratio, cost
		}
	}
	if weakest < 0 {
		return false
	}
	g := before
	g.remove(weakest)
	t.now.evaluate(&t.sounding, g)
	t.refine(false)
	if least >= 1 && captured-t.now.captured > price {
		t.now.evaluate(&t.sounding, before)
		return false
	}
	return true
}

// price returns the power that a path must capture, beside all of g's but one.
func (t *Tracker) price(g *guess, delay float64, but int) float64 {
	deviations, nearest := farDeviations, g.nearest(delay, but)
	if third := g.n > 2 || g.n == 2 && but < 0; third && nearest < closeDelay {
		deviations = closeDeviations
	} else if nearest < nearDelay {
		deviations = nearDeviations
	}
	relevance := t.relevance
	if nearest < 1.3 { // a self-orthogonal word has no sidelobe there
		relevance /= 3
	}
	chance := t.chanceAt(delay)
	return max(chance.exceeded(deviations), chance.mean+relevance*t.now.captured)
}

// strongestLeft returns the delay at which a further path would capture the most
// beyond its price, and about how much it would capture. It keeps a symbol away
// from the delays refused.
func (t *Tracker) strongestLeft(refused []float64) (best, promise float64) {
	f := &t.now
	t.left = scratch.Zeroed(t.left, t.lags())
	for i, time := range t.times {
		t.rest = append(t.rest[:0], t.snapshot(i)...)
		for p, gain := range scratch.Chunk(f.gains, i, f.n) {
			t.addPath(t.rest, f.delays[p]+f.slope*time, -gain)
		}
		shift := int(math.Round(2 * f.slope * time))
		if from, to := max(0, -shift), min(len(t.left), len(t.left)-shift); from < to {
			kernel.AddNorms(t.left[from:to], t.rest[from+shift:])
		}
	}
	most := 0.0
	for lag, power := range t.left {
		// Close to a path there is little left to see, and that little is noisy.
		const least, trusted = 0.04, 0.25
		delay := float64(lag)/2 - float64(t.reach)
		novelty, chance := f.novelty(delay), t.chanceAt(delay).mean
		gain := chance + (float64(power)-chance*novelty)/max(novelty, trusted)
		if novelty < least || gain < chance || !f.hasRoom(delay, -1) {
			continue
		}
		if ratio := gain / t.price(&f.guess, delay, -1); ratio > most && !slices.ContainsFunc(refused, func(d float64) bool { return math.Abs(d-delay) <= 1 }) {
			best, promise, most = delay, gain, ratio
		}
	}
	return best, promise
}

// describe returns a profile with the paths of the present fit.
func (t *Tracker) describe(p Profile) Profile {
	f := &t.now
	p.Pulse = f.pulse
	p.Delays = slices.Clone(f.delays[:f.n])
	p.Covariance = make([]float64, 0, f.n*f.n)
	p.Snapshots = t.weight
	for row := range f.n {
		for _, moment := range f.moments[0][row][:f.n] {
			p.Covariance = append(p.Covariance, moment/t.weight)
		}
	}
	// However clear the snapshots, fading moves the centre of close paths as a clock
	// would: by about this many symbols, or less if only one path is seen.
	wander := 0.06
	if f.n == 1 {
		wander = 0.02
	}
	p.clockDoubt = min(p.clockDoubt, max(f.slopeDoubt(), wander/t.span))
	p.Trusted = int(t.pivot + tolerance/p.clockDoubt)
	return p
}

// byStream returns the covariance of the gains for each of several senders.
func (t *Tracker) byStream(streams int) (covariances [][]float64) {
	if streams == 1 {
		return nil
	}
	n := t.now.n
	for range streams {
		covariances = append(covariances, make([]float64, n*n))
	}
	for i, tx := range t.senders {
		gains := scratch.Chunk(t.now.gains, i, n)
		for k := range covariances[tx] {
			covariances[tx][k] += float64(cx.Dot(gains[k/n], gains[k%n])) * float64(streams) / t.weight
		}
	}
	return covariances
}

// leansEarly reports whether more arrives a symbol before a path than a symbol after.
func (t *Tracker) leansEarly(delay float64) bool {
	var before, after float32
	for i, time := range t.times {
		early, _ := t.at(i, delay-1+t.now.slope*time)
		late, _ := t.at(i, delay+1+t.now.slope*time)
		before, after = before+cx.Norm(early), after+cx.Norm(late)
	}
	return before > after
}
