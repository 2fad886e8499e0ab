package mend

import (
	"math"

	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/attempt"
	"github.com/pilotless-sdr/pilotless/modem/internal/cancel"
	"github.com/pilotless-sdr/pilotless/modem/internal/demod"
	"github.com/pilotless-sdr/pilotless/modem/internal/demod/mmse"
	"github.com/pilotless-sdr/pilotless/modem/internal/demod/rake"
	"github.com/pilotless-sdr/pilotless/modem/internal/estimate"
)

// A Hypothesis is one explanation of a failure. It changes nothing, so it needs no undoing.
type Hypothesis struct {
	Name string

	// Propose yields the inputs worth trying, the likeliest first. It yields none unless
	// it finds its fault.
	Propose func(s *demod.Scratch, failed *attempt.Attempt, yield func(attempt.Input) bool)

	// Lasting tells that the fault is measured, not guessed. Even if the first input fails,
	// later hypotheses and the report start from it, unless it gives up cancelling interference.
	Lasting bool

	Costly bool // it is left out in a hurry
	Passes int  // the most that each input is worth; 0 for no limit
}

// ForPayload lists the hypotheses for a payload, in the order in which they are tried.
// Nothing else can be judged under a loud neighbour, so levels come first.
var ForPayload = []Hypothesis{
	// A signal that is cut off looks like a step too, and levelling that only makes loud noise.
	{Name: "gain step", Propose: gainStep, Costly: true},
	{Name: "interference", Propose: interference, Costly: true},
	{Name: "loud stretch", Propose: loudStretch, Costly: true, Lasting: true},
	{Name: "no interference", Propose: noInterference, Costly: true},
	{Name: "mirror image", Propose: mirrorImage, Costly: true, Passes: 8},
	{Name: "drowned words", Propose: drownedWords, Costly: true, Passes: 2},
	{Name: "other sideband", Propose: otherSideband},
	{Name: "other clock", Propose: otherClock},
	{Name: "settling carrier", Propose: settlingCarrier, Costly: true},
	{Name: "carrier drift", Propose: carrierDrift, Costly: true, Lasting: true},
	{Name: "jump", Propose: jumpInPayload, Costly: true, Lasting: true},
	{Name: "early jump", Propose: earlyJump, Costly: true, Lasting: true},
}

// ForHeader lists those for a header.
var ForHeader = []Hypothesis{
	{Name: "gain step", Propose: gainStep, Lasting: true},
	{Name: "loud stretch", Propose: loudStretch, Lasting: true},
	{Name: "jump", Propose: jumpInPreamble},
}

// repaired returns the input of a failed attempt, with the samples of a repaired signal.
func repaired(failed *attempt.Attempt, signal acquire.Signal) attempt.Input {
	in := failed.Input
	in.Capture = signal.Untuned()
	in.Paths = acquire.Profile{}
	return in
}

// retuned is repaired, with the signal's carrier too.
func retuned(failed *attempt.Attempt, signal acquire.Signal) attempt.Input {
	in := repaired(failed, signal)
	in.Timing.Carrier, in.DriftUnsure = signal.Carrier, false
	return in
}

// fork returns what the preamble showed, with a signal that can be repaired.
func fork(failed *attempt.Attempt) acquire.Sync {
	sync := failed.Acquired
	sync.Signal = sync.Signal.Fork()
	return sync
}

// uncleaned is fork with the samples as they were before any interference was cancelled.
func uncleaned(failed *attempt.Attempt) acquire.Sync {
	sync := fork(failed)
	if failed.Input.Cancel.Any() {
		var raw acquire.Signal
		raw.Load(failed.Input.Capture, failed.Input.Timing)
		raw.Follow(&sync.Signal)
		sync.Signal = raw
	}
	return sync
}

func gainStep(_ *demod.Scratch, failed *attempt.Attempt, yield func(attempt.Input) bool) {
	sync := uncleaned(failed)
	occupied := failed.Words.Occupied(sync.Slots)
	if LevelSteps(&sync.Signal, occupied) {
		EraseLoud(&sync.Signal, occupied)
		yield(repaired(failed, sync.Signal))
	}
}

func loudStretch(_ *demod.Scratch, failed *attempt.Attempt, yield func(attempt.Input) bool) {
	sync := uncleaned(failed)
	occupied := failed.Words.Occupied(sync.Slots)
	stepped := LevelSteps(&sync.Signal, occupied) // or a step up would pass for a neighbour
	if !EraseLoud(&sync.Signal, occupied) {
		return
	}
	if stepped {
		sync.Signal.Unlevel()
	}
	in := repaired(failed, sync.Signal)
	in.Cancel.Interference = false
	yield(in)
}

// interference looks for narrow signals and sparks.
func interference(s *demod.Scratch, failed *attempt.Attempt, yield func(attempt.Input) bool) {
	in := failed.Input
	if !in.Cancel.Interference && cancel.FindsInterference(residual(s, failed), &failed.Sync.Signal) {
		in.Cancel.Interference, in.Paths = true, acquire.Profile{}
		yield(in)
	}
}

// noInterference gives up cancelling. A strong echo makes a comb of our own spectrum, whose
// teeth can pass for narrow signals.
func noInterference(_ *demod.Scratch, failed *attempt.Attempt, yield func(attempt.Input) bool) {
	in := failed.Input
	if in.Cancel.Interference {
		in.Cancel.Interference, in.Paths = false, acquire.Profile{}
		yield(in)
	}
}

// mirrorImage looks for what unequal I and Q add. Words bear far more of that than a radio makes.
func mirrorImage(s *demod.Scratch, failed *attempt.Attempt, yield func(attempt.Input) bool) {
	const leastSNR = 4 // with the image as noise
	if !failed.Words.Anchors || failed.Sync.SNR < leastSNR {
		return
	}
	// QAM symbols that are decided wrongly have absorbed the image, so they stay in the residual.
	left := s.Subtract(failed.Channel, &failed.Sync.Signal, wordsOnly(failed))
	if cancel.FindsImage(left, &failed.Sync) {
		in := failed.Input
		in.Cancel.Image, in.Paths = true, acquire.Profile{}
		yield(in)
	}
}

// wordsOnly returns the preamble and the anchors of a failed burst, with zeros between them.
func wordsOnly(failed *attempt.Attempt) (streams [][]complex64) {
	where := failed.Words.Where
	for tx, all := range failed.Detector.Expected() {
		x := make([]complex64, len(all))
		copy(x, failed.Sync.Known[tx])
		for _, start := range where.Starts {
			copy(x[start:][:where.RunSymbols], all[start:])
		}
		streams = append(streams, x)
	}
	return streams
}

// residual returns the samples of a failed attempt less what it has learnt of our signal.
func residual(s *demod.Scratch, failed *attempt.Attempt) *acquire.Signal {
	if failed.Channel.Empty() {
		return &failed.Sync.Signal
	}
	return s.Subtract(failed.Channel, &failed.Sync.Signal, failed.Detector.Expected())
}

// drownedWords proposes a sweep for strong words that their own echoes may have drowned.
func drownedWords(_ *demod.Scratch, failed *attempt.Attempt, yield func(attempt.Input) bool) {
	const leastSNR = 4 // from which single decisions can be built on
	sync, words := failed.Sync, failed.Words
	if !words.Anchors && mmse.Sweepable(words.Code.Shape()) && sync.SNR >= leastSNR && len(sync.Profile.Delays) > 1 {
		in := failed.Input
		in.Sweep = true
		yield(in)
	}
}

func otherSideband(_ *demod.Scratch, failed *attempt.Attempt, yield func(attempt.Input) bool) {
	if !failed.SidebandSure {
		in := failed.Input
		in.OtherSideband = true
		yield(in)
	}
}

// otherClock proposes the other way to time a long burst of words, if that finds another clock.
func otherClock(s *demod.Scratch, failed *attempt.Attempt, yield func(attempt.Input) bool) {
	const tolerable = 0.2 // symbols of slip over the burst
	sync, symbols := failed.Acquired, failed.Words.Where.Symbols
	if failed.Words.Anchors || sync.Profile.Trusted >= symbols {
		return
	}
	other := new(rake.Detector).Open(s, sync, failed.Words, rake.Other).Start(new(estimate.Channel), sync)
	if math.Abs(other.Signal.Step/failed.Sync.Signal.Step-1)*float64(symbols) > tolerable {
		in := failed.Input
		in.OtherClock = true
		yield(in)
	}
}

// probe returns a probe of the words of a failed burst, or false if they are too weak to
// be judged one by one. It turns sync to the sideband in which they fit.
func probe(s *demod.Scratch, failed *attempt.Attempt, sync *acquire.Sync) (Probe, bool) {
	const leastSNR = 0.5 // a slip within the preamble leaves it a fraction of the true one
	if sync.SNR <= leastSNR && !failed.Input.Jumped {
		return nil, false
	}
	p := rake.NewProbe(s, sync, failed.Words)
	Upright(&sync.Signal, p)
	return p, true
}

func settlingCarrier(s *demod.Scratch, failed *attempt.Attempt, yield func(attempt.Input) bool) {
	sync := fork(failed)
	p, ok := probe(s, failed, &sync)
	if ok && Settle(&sync.Signal, p) {
		yield(retuned(failed, sync.Signal))
	}
}

func carrierDrift(s *demod.Scratch, failed *attempt.Attempt, yield func(attempt.Input) bool) {
	sync := fork(failed)
	p, ok := probe(s, failed, &sync)
	if ok && Drift(&sync.Signal, p) {
		yield(retuned(failed, sync.Signal))
	}
}

// jumpInPayload looks for jumps with the paths that the preamble showed. A slip within that looks
// like two paths that take turns, so then it looks again with one.
func jumpInPayload(s *demod.Scratch, failed *attempt.Attempt, yield func(attempt.Input) bool) {
	profiles := []acquire.Profile{failed.Acquired.Profile}
	if len(profiles[0].Delays) > 1 {
		profiles = append(profiles, profiles[0].StrongestAlone())
	}
	// The attempt's storage may be reused once an input has been tried.
	kept := attempt.Attempt{Input: failed.Input, Words: failed.Words, Acquired: failed.Acquired.Clone()}
	for _, profile := range profiles {
		sync := fork(&kept)
		sync.Profile = profile
		var jumps Jumps
		p, ok := probe(s, &kept, &sync)
		if ok && jumps.Mend(&sync.Signal, p) && !yieldWithAliases(&kept, &sync.Signal, jumps, yield) {
			return
		}
	}
}

// yieldWithAliases yields a signal whose jumps are mended, and then the same with the last
// slip taken for others that fit the words as well. It reports whether more are wanted.
func yieldWithAliases(failed *attempt.Attempt, signal *acquire.Signal, jumps Jumps, yield func(attempt.Input) bool) bool {
	const aliases = 3
	for i := 0; yield(retuned(failed, *signal)); i++ {
		if i == aliases || !jumps.Alias(signal) {
			return true
		}
	}
	return false
}

// earlyJump looks for a jump so early in the preamble that it spoilt all that was measured
// over the whole of it. Its sign is that the first groups alone are far less noisy, which
// fading does not make them.
func earlyJump(s *demod.Scratch, failed *attempt.Attempt, yield func(attempt.Input) bool) {
	const slots, noisier = 9, 1.6
	if failed.Input.Cancel.Interference { // what is left of that comes and goes too
		return
	}
	sync := fork(failed)
	sync.Slots = sync.Slots[:min(slots, len(sync.Slots))]
	sync.Profile = acquire.Profile{}
	sync.Signal.Step /= 1 + sync.Signal.ClockError()
	sync, _ = s.Paths.Track(sync, sync.Evidence())
	var first estimate.Channel
	s.FromKnown(&first, sync)
	sync.SNR = first.Power() / first.TotalNoise()
	if sync.SNR < 1 || failed.PreambleChannel.TotalNoise() < noisier*first.TotalNoise() {
		return
	}
	sync.Signal.Tune(acquire.Carrier{Drift: -sync.Signal.Drift})
	sync.Signal.Tune(acquire.FitCarrier(sync.Turns()).Steady)
	sync.Slots = failed.Acquired.Slots
	var jumps Jumps
	p, ok := probe(s, failed, &sync)
	if ok {
		jumps.Mend(&sync.Signal, p)
	}
	yieldWithAliases(failed, &sync.Signal, jumps, yield) // the carrier is new in any case
}

// jumpInPreamble looks for a jump of the carrier or the samples in the middle of a header.
func jumpInPreamble(s *demod.Scratch, failed *attempt.Attempt, yield func(attempt.Input) bool) {
	const fewGroups = 8 // with more, one side of a jump has enough for the header
	if len(failed.Input.Preamble.Groups) > fewGroups {
		return
	}
	signal, known := failed.Sync.Signal.Fork(), failed.Sync.Reference
	signal.TuneTo(failed.Input.Timing.Carrier)
	if !TuneToClearest(&signal, known.Known[0], known.Slots) {
		return
	}
	sync := s.Paths.Acquire(signal, known)
	if new(Jumps).Mend(&sync.Signal, rake.NewProbe(s, &sync, failed.Words)) {
		in := repaired(failed, sync.Signal)
		in.Timing, in.Jumped = signal.Timing, true
		yield(in)
	}
}
