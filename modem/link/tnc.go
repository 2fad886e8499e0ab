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
	t, err := newTNC(c, radio.Config.Waveform, freshRand())
	if err != nil {
		radio.Source.Close()
		listener.Close()
		return TNCStats{}, err
	}
	ctx, cancel := context.WithCancel(ctx)
	var serving sync.WaitGroup
	serving.Go(func() { t.hub.serve(ctx, listener) })
	err = air.Run(ctx, air.Radio(radio), t)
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
	fullDuplex  bool
	heard       func(ok bool)

	turn    []air.Burst // waiting for the gate, or on the air
	symbols int         // in it
	stats   TNCStats
}

func newTNC(c TNCConfig, w modem.Waveform, random *rand.Rand) (*tnc, error) {
	if err := cmp.Or(checkTimes(c.Turnaround), checkMode(c.Mode, 1, w)); err != nil {
		return nil, err
	}
	limit := modem.MaxPacket
	for c.Mode.Symbols(limit) > modem.MaxSymbols {
		limit -= max(limit/16, 1)
	}
	gate := air.NewGate(cmp.Or(c.Turnaround, defaultTurnaround), w.SymbolRate, random)
	return &tnc{mode: c.Mode, turnSymbols: arq.TurnSymbols(w.SymbolRate), hub: newHub(limit, c.Log), gate: gate, heard: c.Heard}, nil
}

func (t *tnc) Done() bool { return false }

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
	if len(t.turn) == 0 {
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

// take queues a client's frame or obeys it. A burst needs no time to key up and
// no tail, so the commands for those are ignored with the rest.
func (t *tnc) take(f kiss.Frame) {
	switch f.Type {
	case kiss.Data:
		b := air.Burst{Packet: modem.Packet{Mode: t.mode, Data: f.Data}}
		t.turn, t.symbols = append(t.turn, b), t.symbols+b.Symbols()
	case kiss.Persistence:
		t.gate.Persistence = (float64(f.Data[0]) + 1) / 256
	case kiss.SlotTime:
		t.gate.Slot = time.Duration(f.Data[0]) * 10 * time.Millisecond
	case kiss.FullDuplex:
		t.fullDuplex = f.Data[0] != 0
	}
}

func (t *tnc) Sent(now time.Duration, _ int64) {
	t.stats.Sent += int64(len(t.turn))
	t.turn, t.symbols = nil, 0
	t.gate.Occupied(now) // others get their chance
}
