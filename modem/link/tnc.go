package link

import (
	"cmp"
	"context"
	"math/rand/v2"
	"net"
	"sync"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/arq"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/kiss"
)

// TNCConfig is the settings of [ServeKISS]. The zero value is sound.
type TNCConfig struct {
	Mode       *modem.Mode   // of what is sent; every mode is received
	Turnaround time.Duration // as in Config

	// Log, if set, is told of clients that come and go and of frames that are
	// dropped, one call at a time.
	Log func(string)

	// Heard, if set, is told of each datagram heard, and whether it decoded.
	Heard func(ok bool)
}

// TNCStats counts a TNC's frames.
type TNCStats struct {
	Sent, Received int64
	Damaged        int64 // heard, but not decoded
	Dropped        int64 // malformed or too long, or not read by a client in time
}

// ServeKISS is a terminal node controller for KISS clients. Each data frame from
// a client goes out once, as a [modem.Datagram], when the channel is clear, and
// each datagram heard goes to every client. It runs until ctx ends or the radio
// fails, and closes the listener.
func ServeKISS(ctx context.Context, radio Radio, listener net.Listener, c TNCConfig) (TNCStats, error) {
	t, err := newTNC(c, radio, freshRand())
	if err != nil {
		radio.Source.Close()
		listener.Close()
		return TNCStats{}, err
	}
	ctx, cancel := context.WithCancel(ctx)
	var serving sync.WaitGroup
	serving.Go(func() { t.hub.serve(ctx, listener) })
	err = air.Run(ctx, air.Radio(radio), t, nil)
	cancel()
	serving.Wait()
	t.stats.Dropped = t.hub.dropped.Load()
	return t.stats, err
}

// queueEvery is the time between looks at an empty queue.
const queueEvery = 10 * time.Millisecond

// A tnc is the station between a hub's clients and the air.
type tnc struct {
	mode        *modem.Mode
	turnSymbols int
	hub         *hub
	gate        *air.Gate
	keyer       keyer // nil unless the radio has one
	fullDuplex  bool
	stopped     bool
	heard       func(ok bool)

	turn    []air.Burst // waiting for the gate, or on the air
	symbols int         // in it
	stats   TNCStats
}

func newTNC(c TNCConfig, radio Radio, random *rand.Rand) (*tnc, error) {
	w, pace := radio.Config.Waveform, radio.pace()
	if err := cmp.Or(checkTimes(c.Turnaround), checkMode(c.Mode, 1, w)); err != nil {
		return nil, err
	}
	// A turn ends with the frame that takes it beyond its length.
	turn, longest := arq.TurnSymbols(w.SymbolRate), modem.MaxSymbols
	if pace.limit > 0 {
		half := int(min((pace.limit-pace.keying).Seconds()*w.SymbolRate/2, modem.MaxSymbols))
		turn, longest = max(min(turn, half), 1), half
	}
	limit := modem.MaxPacket
	for limit > 1 && c.Mode.Symbols(limit) > longest {
		limit -= max(limit/16, 1)
	}
	gate := air.NewGate(cmp.Or(c.Turnaround, pace.turnaround)+pace.keying, w.SymbolRate, random)
	k, _ := radio.Sink.(keyer)
	return &tnc{mode: c.Mode, turnSymbols: turn, keyer: k, hub: newHub(limit, c.Log), gate: gate, heard: c.Heard}, nil
}

func (t *tnc) Interrupt(time.Duration, error) { t.stopped = true }
func (t *tnc) Sending(time.Duration) bool     { return !t.stopped }
func (t *tnc) Done() bool                     { return t.stopped }

func (t *tnc) Hear(now time.Duration, h air.Heard) {
	t.gate.Occupied(now)
	if h.Kind != modem.Datagram {
		return
	}
	if h.OK {
		t.stats.Received++
		t.hub.broadcast(h.Data)
	} else {
		t.stats.Damaged++
	}
	if t.heard != nil {
		t.heard(h.OK)
	}
}

func (t *tnc) Step(now time.Duration, busy bool) ([]air.Burst, time.Duration) {
	for t.symbols < t.turnSymbols && len(t.hub.queue) > 0 {
		t.take(<-t.hub.queue)
	}
	if len(t.turn) == 0 || t.stopped {
		if busy {
			t.gate.Occupied(now)
		}
		return nil, now + queueEvery
	}
	if open, wake := t.gate.Open(now, busy); !open && !t.fullDuplex {
		return nil, wake
	}
	return t.turn, now
}

// take queues a client's frame or obeys it. Only a keyed radio needs time to key
// up and a tail, so the others ignore the commands for those.
func (t *tnc) take(f kiss.Frame) {
	switch f.Type {
	case kiss.Data:
		b := air.Burst{Packet: modem.Packet{Mode: t.mode, Data: f.Data}}
		t.turn, t.symbols = append(t.turn, b), t.symbols+b.Symbols()
	case kiss.Persistence:
		t.gate.Persistence = (float64(f.Data[0]) + 1) / 256
	case kiss.SlotTime:
		t.gate.Slot = f.Time()
	case kiss.TXDelay:
		if t.keyer != nil {
			t.keyer.SetLeadIn(f.Time())
		}
	case kiss.TXTail:
		if t.keyer != nil {
			t.keyer.SetTail(f.Time())
		}
	case kiss.FullDuplex:
		t.fullDuplex = f.Data[0] != 0
	}
}

func (t *tnc) Sent(now time.Duration, _ int64) {
	t.stats.Sent += int64(len(t.turn))
	t.turn, t.symbols = nil, 0
	t.gate.Occupied(now) // others get their chance
}
