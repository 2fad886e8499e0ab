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
func (d *Decoder) mends(byHeader acquire.Timing, open func()) (level iterate.Fallback, others []iterate.Fallback) {
	signal := &d.front.Signal
	fallback := func(name string, keepCarrier bool, try func(*rake.Front) bool) iterate.Fallback {
		return iterate.Fallback{Name: name, Costly: true, Try: func() bool {
			front := d.frontByHead()
			if !try(&front) {
				return false
			}
			*signal = front.Signal
			timing := byHeader
			if keepCarrier {
				timing.Carrier = signal.Carrier
			}
			signal.Retime(timing)
			d.sound()
			open()
			return true
		}}
	}
	var jumps mend.Jumps
	byWords := func(try func(*acquire.Signal, mend.Probe) bool) func(*rake.Front) bool {
		return func(f *rake.Front) bool {
			const clear = 1 // the SNR from which a single word can be judged
			return f.SNR > clear && try(&f.Signal, d.prober.Probe(f, &d.words))
		}
	}
	var steps mend.GainSteps
	level = fallback("level", false, func(f *rake.Front) bool {
		occupied := d.occupied()
		stepped := steps.Mend(&f.Signal, occupied)
		return mend.EraseLoud(&f.Signal, occupied) || stepped
	})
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
		fallback("jump by a word more", true, func(f *rake.Front) bool { return jumps.Alias(&f.Signal) }),
		fallback("jump by a word less", true, func(f *rake.Front) bool { return jumps.Alias(&f.Signal) }),
	}
}

// frontByHead returns the front with the head's clock and paths, from which failed passes
// may have led it astray.
func (d *Decoder) frontByHead() rake.Front {
	front := d.front
	front.Signal.Origin, front.Signal.Step, front.Profile = d.last.byHead.Origin, d.last.byHead.Step, d.last.headProfile
	return front
}

// occupied returns the stretches of the last burst that are not silent.
func (d *Decoder) occupied() []acquire.Window {
	if d.last.plan != nil {
		return d.qam.Channel.Windows()
	}
	return d.words.Windows()
}
