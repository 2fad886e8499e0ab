package link

import (
	"cmp"
	"context"
	"math/rand/v2"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/arq"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/ident"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/kiss"
)

// TNCConfig is the settings of [ServeKISS]. The zero value is sound.
type TNCConfig struct {
	Mode       *modem.Mode   // of what is sent; every mode is received
	Turnaround time.Duration // as in Config

	// Call, if set, is sent before the first frame, every few minutes, and after the last; with Morse, in that too.
	Call  string
	Morse bool

	// Log, if set, is told of clients that come and go and of frames that are
	// dropped, one call at a time.
	Log func(string)

	// Heard, if set, is told of each datagram heard, and whether it decoded.
	Heard func(ok bool)
}

// TNCStats counts a TNC's frames.
type TNCStats struct {
	Sent, Received int64
	Damaged        int64 // bursts that were heard, but not decoded
	Dropped        int64 // malformed, too long, not read by a client in time, or unsent at the end
}

// ServeKISS is a terminal node controller for KISS clients. Each data frame from
// a client goes out once, as a [modem.Datagram] or if it is long as several, when
// the channel is clear, and each frame heard goes to every client. It runs until
// ctx ends or the radio fails, and closes the listener.
func ServeKISS(ctx context.Context, radio Radio, listener net.Listener, c TNCConfig) (TNCStats, error) {
	t, err := newTNC(c, radio, freshRand())
	if err != nil {
		radio.Source.Close()
		listener.Close()
		return TNCStats{}, err
	}
	// Clients outlast the radio, so that they get the receipts of its last turn.
	clients, dismiss := context.WithCancel(context.WithoutCancel(ctx))
	var serving sync.WaitGroup
	serving.Go(func() { t.hub.serve(clients, listener) })
	err = air.Run(ctx, air.Radio(radio), t.identified, nil)
	dismiss()
	serving.Wait()
	var unsent int64
	for _, p := range t.waiting {
		if p.completes != nil {
			unsent++
		}
	}
	t.stats.Dropped = t.hub.finish(unsent)
	return t.stats, err
}

const (
	// lookEvery is the time between looks at the queue and the channel.
	lookEvery = 10 * time.Millisecond

	defaultPersistence = 0.25

	// maxBurstBytes keeps what one fade can cost small. Longer frames are split.
	maxBurstBytes = 2048

	// In symbols, how long carrier sense takes to notice a rise in power, and to
	// judge a channel that it has not heard before.
	noticeSymbols = 512
	surveySymbols = 1400
)

// A tnc is the station between a hub's clients and the air.
type tnc struct {
	TNCConfig
	waveform    modem.Waveform
	burstBytes  int
	turnSymbols int
	keying      time.Duration  // what a keyed radio adds to a turn
	keyer       keyer          // nil unless the radio has one
	identified  *ident.Station // this one with its call sign
	hub         *hub
	joiner      kiss.Joiner

	gate        *air.Gate
	holdUntil   time.Duration // the gate is not asked before then
	contended   bool          // the waiting frames have met a signal, as others' may have
	lastHeard   time.Duration
	persistence float64 // as a client has set it, or 0
	fullDuplex  bool

	waiting []piece // the first onAir of them are being sent
	onAir   int
	began   time.Duration // the turn on the air
	stopped bool
	stats   TNCStats
}

// A piece is one burst of a client's frame.
type piece struct {
	air.Burst
	completes *request // in the frame's last piece
}

func newTNC(c TNCConfig, radio Radio, random *rand.Rand) (*tnc, error) {
	w, pace := radio.Config.Waveform, radio.pace()
	if err := cmp.Or(checkNames(c.Call), checkTimes(c.Turnaround), checkMode(c.Mode, 1, w)); err != nil {
		return nil, err
	}
	c.Turnaround = cmp.Or(c.Turnaround, pace.turnaround)
	t := &tnc{TNCConfig: c, waveform: w, keying: pace.keying}
	t.identified = &ident.Station{Station: t, Call: c.Call, Morse: c.Morse, Own: w, Turnaround: c.Turnaround, Keying: pace.keying}
	t.keyer, _ = radio.Sink.(keyer)

	// A turn ends with the burst that takes it beyond its length.
	t.turnSymbols = arq.TurnSymbols(w.SymbolRate)
	longest := modem.MaxSymbols
	if pace.limit > 0 {
		longest = int(min((pace.limit-pace.keying-t.identified.Longest()).Seconds()*w.SymbolRate/2, modem.MaxSymbols))
		t.turnSymbols = max(min(t.turnSymbols, longest), 1)
	}
	t.burstBytes = maxBurstBytes
	if c.Mode.IsBrief() {
		t.burstBytes = modem.MaxBriefPacket
	}
	for t.burstBytes > 1 && air.FrameSymbols(w, c.Mode, t.burstBytes) > longest {
		t.burstBytes -= max(t.burstBytes/16, 1)
	}
	t.hub = newHub(kiss.Capacity(t.burstBytes), c.Log)

	// A slot lasts from one station's decision to send until the others notice.
	t.gate = air.NewGate(c.Turnaround, w.SymbolRate, random)
	t.gate.Quiet = c.Turnaround
	t.gate.Slot = cmp.Or(t.leadIn(), defaultTurnaround) + air.Airtime(noticeSymbols, w.SymbolRate)
	t.gate.Occupied(0)
	t.holdUntil = air.Airtime(surveySymbols, w.SymbolRate)
	return t, nil
}

func (t *tnc) leadIn() time.Duration {
	if t.keyer == nil {
		return 0
	}
	return t.keyer.LeadIn()
}

func (t *tnc) Interrupt(time.Duration, error) { t.stopped = true }
func (t *tnc) Sending(time.Duration) bool     { return !t.stopped }
func (t *tnc) Done() bool                     { return t.stopped }

func (t *tnc) Hear(now time.Duration, h air.Heard) {
	t.gate.Occupied(now - h.Age)
	t.lastHeard = now
	if h.Kind != modem.Datagram {
		// It may be a connection's, whose answer comes first.
		t.holdUntil = now + t.Turnaround + t.keying + 2*t.gate.Slot
		return
	}
	frame := h.Data
	if h.Tag == kiss.PieceTag {
		frame = t.joiner.Add(h.Data)
	}
	switch {
	case !h.OK:
		t.stats.Damaged++
	case len(frame) > 0:
		t.stats.Received++
		t.hub.broadcast(frame)
	}
	if t.Heard != nil {
		t.Heard(h.OK)
	}
}

func (t *tnc) Step(now time.Duration, busy bool) ([]air.Burst, time.Duration) {
	for len(t.hub.queue) > 0 && !t.turnIsFull() {
		t.take(<-t.hub.queue)
	}
	if busy {
		t.gate.Occupied(now)
		// The burst that a frame answers may still count as a signal for a moment.
		t.contended = len(t.waiting) > 0 && (t.contended || now > t.lastHeard+t.gate.Slot)
	}
	if len(t.waiting) == 0 || t.stopped || !t.fullDuplex && !t.mayTransmit(now, busy) {
		return nil, now + lookEvery
	}
	turn := t.nextTurn()
	t.onAir, t.began = len(turn), now
	return turn, now
}

// mayTransmit asks the gate. Where nobody else can be waiting for the channel, it
// opens within two slots, which keeps an answer inside AX.25's timers.
func (t *tnc) mayTransmit(now time.Duration, busy bool) bool {
	if now < t.holdUntil {
		return false
	}
	eager := !t.contended && t.persistence == 0
	t.gate.Persistence = cmp.Or(t.persistence, defaultPersistence)
	if eager {
		t.gate.Persistence = 0.5
	}
	if eager != t.gate.Eager {
		t.gate.Eager = eager
		t.gate.Leave()
	}
	open, _ := t.gate.Open(now, busy)
	return open
}

func (t *tnc) turnIsFull() bool {
	symbols := 0
	for _, p := range t.waiting {
		symbols += p.Symbols()
	}
	return symbols >= t.turnSymbols
}

func (t *tnc) nextTurn() (turn []air.Burst) {
	symbols := 0
	for _, p := range t.waiting {
		turn = append(turn, p.Burst)
		symbols += p.Symbols()
		if symbols >= t.turnSymbols {
			break
		}
	}
	return turn
}

// take queues a client's frame or obeys it. Only a keyed radio needs time to key
// up and a tail, so the others ignore the commands for those.
func (t *tnc) take(r request) {
	switch r.Type {
	case kiss.Data, kiss.AckMode:
		t.enqueue(r)
	case kiss.Persistence:
		t.persistence = (float64(r.Data[0]) + 1) / 256
	case kiss.SlotTime:
		t.gate.Slot = r.Time()
	case kiss.TXDelay:
		if t.keyer != nil {
			t.keyer.SetLeadIn(r.Time())
		}
	case kiss.TXTail:
		if t.keyer != nil {
			t.keyer.SetTail(r.Time())
		}
	case kiss.FullDuplex:
		t.fullDuplex = r.Data[0] != 0
	}
}

func (t *tnc) enqueue(r request) {
	bodies, tag := [][]byte{r.Payload()}, 0
	if len(r.Payload()) > t.burstBytes {
		bodies, tag = kiss.Split(r.Payload(), t.burstBytes), kiss.PieceTag
	}
	for _, body := range bodies {
		packet := modem.Packet{Mode: t.Mode, Tag: tag, Data: body}
		t.waiting = append(t.waiting, piece{Burst: air.Burst{Packet: packet, Waveform: t.waveform}})
	}
	t.waiting[len(t.waiting)-1].completes = &r
}

func (t *tnc) Sent(now time.Duration, _ int64) {
	left, end := 0, t.began+t.leadIn()+t.identified.Lead
	for _, p := range t.waiting[:t.onAir] {
		end += air.Airtime(p.Symbols(), t.waveform.SymbolRate)
		if t.stopped && end > now+lookEvery {
			break // the turn was cut short
		}
		left++
		if p.completes != nil {
			t.stats.Sent++
			t.hub.confirm(*p.completes)
		}
	}
	t.waiting = slices.Delete(t.waiting, 0, left)
	t.contended = false
	t.holdUntil = now + t.Turnaround + 2*t.gate.Slot // an answer comes first
}
