package burst

import (
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/iterate"
	"github.com/pilotless-sdr/pilotless/modem/internal/mend"
	"github.com/pilotless-sdr/pilotless/modem/internal/rake"
)

// mends returns the fallbacks for a burst that something has upset on its way. Each
// looks for one kind of damage, and if it finds any, undoes it in the samples and
// opens the burst again from the header's timing.
func (d *Decoder) mends(lock Lock, open func()) (level iterate.Fallback, others []iterate.Fallback) {
	signal := &d.front.Signal
	fallback := func(name string, keepCarrier bool, try func(*rake.Front) bool) iterate.Fallback {
		return iterate.Fallback{Name: name, Costly: true, Try: func() bool {
			front := d.frontByHead()
			if !try(&front) {
				return false
			}
			*signal = front.Signal
			timing := lock.Timing
			if keepCarrier {
				timing.Carrier = signal.Carrier
			}
			signal.Retime(timing)
			d.sound()
			open()
			return true
		}}
	}
	const clear = 1 // the SNR from which a single word can be judged
	var jumps mend.Jumps
	byWords := func(try func(*acquire.Signal, mend.Probe) bool) func(*rake.Front) bool {
		return func(f *rake.Front) bool {
			if f.SNR <= clear && !lock.jumped {
				return false
			}
			probe, was := d.prober.Probe(f, &d.words), f.Signal.Mirrored()
			mend.Upright(&f.Signal, probe)
			changed := try(&f.Signal, probe)
			if f.Signal.Mirrored() != was {
				f.Signal.Mirror()
			}
			return changed
		}
	}
	// A jump early in the head spoils all that was measured over the whole of it.
	earlyJump := func(f *rake.Front) bool {
		if !d.byFirstGroups(f) {
			return false
		}
		byWords(jumps.Mend)(f)
		return true // the samples have been tuned in any case
	}
	var steps mend.GainSteps
	level = fallback("level", false, func(f *rake.Front) bool { return steps.Level(&f.Signal, d.occupied()) })
	// What is kept for a repair must not hold noise that was raised to pass for signal.
	restore := fallback("", false, func(f *rake.Front) bool { return steps.Undo(&f.Signal) })
	level.Undo = func() {
		switch {
		case !restore.Try():
		case d.last.plan != nil:
			d.demodulateUncoded(d.last.plan)
		default:
			d.resume()
		}
	}
	return level, []iterate.Fallback{
		fallback("carrier drift", true, byWords(mend.Drift)),
		fallback("jump", true, byWords(jumps.Mend)),
		fallback("early jump", true, earlyJump),
		fallback("jump by a word more", true, func(f *rake.Front) bool { return jumps.Alias(&f.Signal) }),
		fallback("jump by a word less", true, func(f *rake.Front) bool { return jumps.Alias(&f.Signal) }),
	}
}

// byFirstGroups measures a front again by the first groups of its head alone. If the whole
// head is far noisier, which fading does not make it, it tunes to them. Otherwise it reports false.
func (d *Decoder) byFirstGroups(f *rake.Front) bool {
	const slots, noisier = 9, 1.6
	first := *f
	first.Slots, first.Profile = f.Slots[:min(slots, len(f.Slots))], acquire.Profile{}
	first.Signal.Step = f.Signal.Step / (1 + f.Signal.ClockError())
	d.tools.Timing.Track(&first.Signal, &first.Profile, acquire.Evidence{Sent: f.Known, Windows: first.Slots, Most: slots})
	d.tools.FitHead(&d.exact, &first)
	if first.SNR = d.exact.Power() / d.exact.TotalNoise(); first.SNR < 1 || d.head.TotalNoise() < noisier*d.exact.TotalNoise() {
		return false
	}
	first.Signal.Tune(acquire.Carrier{Drift: -first.Signal.Drift})
	d.turns = first.Signal.Turns(d.turns[:0], f.Known, first.Slots, first.Profile.Delays)
	first.Signal.Tune(acquire.FitCarrier(d.turns).Steady)
	first.Slots = f.Slots
	*f = first
	return true
}

// frontByHead returns the front with the head's clock and paths, from which failed passes
// may have led it astray.
func (d *Decoder) frontByHead() rake.Front {
	front := d.front
	front.Signal.Origin, front.Signal.Step, front.Profile = d.last.byHead.Origin, d.last.byHead.Step, d.last.headProfile.Clone()
	return front
}

// occupied returns the stretches of the last burst that are not silent.
func (d *Decoder) occupied() []acquire.Window {
	if d.last.plan != nil {
		return d.qam.Channel.Windows()
	}
	return d.words.Windows()
}
