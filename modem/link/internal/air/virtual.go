package air

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"math"
	"time"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/modem"
)

// The virtual clock moves by this many symbols at a time, or by fewer if they
// would be over tickSamples.
const (
	tickSymbols = 512
	tickSamples = 1 << 16
)

// A Simulation is two half-duplex radios on a virtual clock.
type Simulation struct {
	Receiver modem.ReceiverConfig // of both; its rates must be set
	Antennas int                  // that each transmits on
	Channels [2]*channel.Channel  // from each radio to the other
	Deaf     time.Duration        // after transmitting, a radio hears nothing for this long

	SamePower bool                            // every mode is raised to the level of the default one
	Loss      func(now time.Duration) float64 // dB of both signals, ahead of the channels
}

// Run drives two stations until both are done or ctx ends.
func (sim Simulation) Run(ctx context.Context, stations [2]Station) error {
	w := sim.Receiver.Waveform
	w.Antennas = sim.Antennas
	w, err := w.Complete()
	if err != nil {
		return err
	}
	tick := int(min(tickSymbols*w.SampleRate/w.SymbolRate, tickSamples))
	var radios [2]*virtualRadio
	for i, s := range stations {
		receiver, err := modem.NewReceiver(sim.Receiver)
		if err != nil {
			return err
		}
		meter, err := newMeter(w)
		if err != nil {
			return err
		}
		r := &virtualRadio{Station: s, waveform: w, samePower: sim.SamePower, receiver: receiver, meter: meter, out: make([][]complex64, w.Antennas)}
		for a := range r.out {
			r.out[a] = make([]complex64, tick)
		}
		defer r.silence()
		radios[i] = r
	}
	at := func(ticks int) time.Duration {
		return time.Duration(float64(ticks) * float64(tick) / w.SampleRate * float64(time.Second))
	}
	for t := 0; !stations[0].Done() || !stations[1].Done(); t++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		for _, r := range radios {
			if err := r.emit(at(t), at(t+1), sim.Deaf); err != nil {
				return err
			}
			attenuate(r.out, sim.Loss(at(t)))
		}
		for i, r := range radios {
			r.listen(at(t+1), sim.Channels[1-i], radios[1-i].out)
		}
	}
	return nil
}

type virtualRadio struct {
	Station
	waveform  modem.Waveform
	samePower bool

	// While a turn is on the air, the transmitter runs as a coroutine that
	// yields blocks of samples, so a turn is never held whole.
	next    func() ([][]complex64, bool)
	stop    func()
	pending modem.Buffer
	symbols int64
	err     error
	out     [][]complex64 // what it sends in this tick

	deafUntil time.Duration
	wasDeaf   bool
	receiver  *modem.Receiver
	meter     *meter
	verdict   verdict
	samples   int64 // given to the receiver
	in        [][]complex64
}

type yieldingSink func([][]complex64) bool

func (yield yieldingSink) Write(src [][]complex64) error {
	if !yield(src) {
		return errors.New("the simulation has ended")
	}
	return nil
}

// emit fills r.out for the tick from now to end.
func (r *virtualRadio) emit(now, end, deaf time.Duration) error {
	for _, x := range r.out {
		clear(x)
	}
	if r.next == nil {
		if r.Done() {
			return nil
		}
		turn, _ := r.Step(now, r.receiver.Busy() || r.verdict.busyFor(r.Station))
		if len(turn) == 0 {
			return nil
		}
		r.next, r.stop = iter.Pull(func(yield func([][]complex64) bool) {
			var level float64
			sink := func(block [][]complex64) bool { return yield(attenuate(block, level)) }
			r.symbols, r.err = transmit(yieldingSink(sink), r.waveform, turn, func(b Burst) bool {
				if r.samePower {
					level = cmp.Or(b.Waveform, r.waveform).Level(b.Mode)
				}
				return true
			})
		})
	}
	r.deafUntil = end + deaf
	r.Sending(now)
	more := true
	for more && (len(r.pending.Samples) == 0 || len(r.pending.Samples[0]) <= len(r.out[0])) {
		var block [][]complex64
		block, more = r.next()
		if more {
			r.pending.Write(block)
		}
	}
	r.pending.Read(r.out)
	if !more {
		r.silence()
		r.Sent(end, r.symbols)
	}
	return r.err
}

// attenuate weakens a block in place, and returns it.
func attenuate(block [][]complex64, dB float64) [][]complex64 {
	gain := float32(math.Pow(10, -dB/20))
	for _, x := range block {
		for i, v := range x {
			x[i] = complex(gain*real(v), gain*imag(v))
		}
	}
	return block
}

func (r *virtualRadio) silence() {
	if r.next != nil {
		r.stop()
		r.next = nil
	}
}

// listen takes the other radio's samples for the tick that ends now.
func (r *virtualRadio) listen(now time.Duration, c *channel.Channel, sent [][]complex64) {
	if r.Done() || now <= r.deafUntil {
		r.wasDeaf = true
		return
	}
	if r.wasDeaf {
		c.Refade() // the channel is not simulated while nobody listens
		r.wasDeaf = false
	}
	for a := range r.in {
		r.in[a] = r.in[a][:0]
	}
	r.in = c.Append(r.in, sent)
	r.verdict = r.meter.add(r.in[0], r.receiver.Busy())
	r.samples += int64(len(r.in[0]))
	for _, b := range r.receiver.Append(nil, r.in) {
		h := HeardOf(b)
		h.Age = Airtime(int(inSymbols(r.samples-b.Sample-b.Samples, r.waveform)), r.waveform.SymbolRate)
		r.Hear(now, h)
	}
}
