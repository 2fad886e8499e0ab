package arq

import (
	"bytes"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
)

// An ether carries bursts between half-duplex stations, without samples. Bursts
// that overlap are lost; of the rest each listener meets its own faults.
type ether struct {
	rand *rand.Rand
	faults
	symbolRate float64
	fullDuplex bool // nothing collides, and a station hears what came while it sent
	snr        func(now time.Duration) float64

	// lacks, if set, replaces the chance of damage. It returns the share of a
	// packet's words that repairs must bring at the present SNR.
	lacks func(b air.Burst) float64

	// tamper, if set, may change a burst on its way, or lose it.
	tamper func(b *air.Burst) (lost bool)

	now      time.Duration
	nodes    []*node
	events   []event // in order of time
	airborne []*flight
	log      []air.Burst
}

// faults are probabilities per burst and listener.
type faults struct{ lost, damaged, repeated, late float64 }

type event struct {
	at time.Duration
	do func()
}

type node struct {
	air.Station
	killed, sending bool
	wake, endedAt   time.Duration
}

func (n *node) over() bool { return n.killed || n.Done() }

type flight struct {
	start, end time.Duration
	from       *node
	collided   bool
}

func newEther(seed uint64) *ether {
	return &ether{rand: rand.New(rand.NewPCG(seed, 5)), symbolRate: 250e3, snr: func(time.Duration) float64 { return 10 }}
}

func (e *ether) at(t time.Duration, do func()) {
	i, _ := slices.BinarySearchFunc(e.events, t+1, func(ev event, t time.Duration) int { return int(min(max(ev.at-t, -1), 1)) })
	e.events = slices.Insert(e.events, i, event{t, do})
}

// run fails the test if a station is still at work after limit.
func (e *ether) run(t testing.TB, limit time.Duration) {
	t.Helper()
	for {
		var woken *node
		next := limit + 1
		if len(e.events) > 0 {
			next = min(next, e.events[0].at)
		}
		for _, n := range e.nodes {
			if !n.over() && !n.sending && n.wake < next {
				woken, next = n, n.wake
			}
		}
		if next > limit {
			break
		}
		if e.now = next; woken != nil {
			e.step(woken)
			continue
		}
		do := e.events[0].do
		e.events = e.events[1:]
		do()
	}
	for i, n := range e.nodes {
		if !n.over() {
			t.Fatalf("station %d, a %T, hangs", i, n.Station)
		}
	}
}

// A lateStation counts time from its own start.
type lateStation struct {
	air.Station
	start time.Duration
}

func (s lateStation) Hear(now time.Duration, h air.Heard)   { s.Station.Hear(now-s.start, h) }
func (s lateStation) Sent(now time.Duration, symbols int64) { s.Station.Sent(now-s.start, symbols) }
func (s lateStation) Sending(now time.Duration) bool        { return s.Station.Sending(now - s.start) }

func (s lateStation) Step(now time.Duration, busy bool) ([]air.Burst, time.Duration) {
	turn, wake := s.Station.Step(now-s.start, busy)
	return turn, wake + s.start
}

func (e *ether) join(s air.Station, start time.Duration) *node {
	n := &node{Station: lateStation{s, start}}
	e.at(start, func() { e.nodes = append(e.nodes, n); e.step(n) })
	return n
}

func (e *ether) step(n *node) {
	if n.over() || n.sending {
		return
	}
	e.airborne = slices.DeleteFunc(e.airborne, func(f *flight) bool { return f.end <= e.now })
	busy := slices.ContainsFunc(e.airborne, func(f *flight) bool { return f.start < e.now && !f.from.killed })
	turn, wake := n.Step(e.now, busy)
	n.wake, n.endedAt = max(wake, e.now+time.Microsecond), e.now
	if len(turn) == 0 {
		return
	}
	end, symbols := e.now, 0
	for _, b := range turn {
		f := &flight{start: end, end: end + air.Airtime(b.Symbols(), e.symbolRate), from: n}
		for _, other := range e.airborne {
			if !e.fullDuplex && other.from != n && !other.from.killed && other.start < f.end && f.start < other.end {
				other.collided, f.collided = true, true
			}
		}
		e.airborne, end, symbols = append(e.airborne, f), f.end, symbols+b.Symbols()
		e.at(f.end, func() {
			if !f.collided && !n.killed {
				e.log = append(e.log, b)
				e.spread(b, n)
			}
		})
	}
	n.sending = true
	e.at((e.now+end)/2, func() { n.Sending(e.now) })
	e.at(end, func() {
		n.sending, n.endedAt = false, e.now
		n.Sent(e.now, int64(symbols))
		e.step(n)
	})
}

// spread brings a burst to everyone but its sender.
func (e *ether) spread(b air.Burst, from *node) {
	if e.tamper != nil && e.tamper(&b) {
		return
	}
	for _, n := range e.nodes {
		if n == from || e.rand.Float64() < e.lost {
			continue
		}
		later := e.now + time.Duration(e.rand.ExpFloat64()*float64(time.Second))
		switch r := e.rand.Float64(); {
		case r < e.late:
			e.at(later, func() { e.deliver(b, n) })
		case r < e.late+e.repeated:
			e.at(later, func() { e.deliver(b, n) })
			fallthrough
		default:
			e.deliver(b, n)
		}
	}
}

func (e *ether) deliver(b air.Burst, n *node) {
	if n.sending && e.fullDuplex {
		e.at(e.now+time.Millisecond, func() { e.deliver(b, n) })
	}
	if n.over() || n.sending {
		return
	}
	h := air.Heard{Packet: b.Packet, SNR: e.snr(e.now) + b.Mode.Level(), Symbols: b.Symbols()}
	if b.Kind == modem.LinkRepair {
		pieces := new(sketch)
		for _, r := range b.Repairs {
			for _, p := range r.Pieces {
				pieces.of, pieces.pieces = append(pieces.of, &r.Packet), append(pieces.pieces, p)
			}
		}
		h.Evidence = pieces
	} else if e.lacks != nil {
		words := b.Mode.Words(len(b.Data))
		s := &sketch{packet: b.Packet, reliability: slices.Repeat([]float32{0.9}, words), lacks: int(math.Ceil(e.lacks(b) * float64(words)))}
		if h.OK = s.lacks <= 0; !h.OK {
			if h.Data, h.Evidence = nil, s; !b.Mode.Incremental() {
				clear(s.reliability[:min(s.lacks, words)])
				s.lacks = 0
			}
		}
	} else if h.OK = e.rand.Float64() >= e.damaged; !h.OK && b.Mode.Incremental() {
		words := b.Mode.Words(len(b.Data))
		h.Data, h.Evidence = nil, &sketch{packet: b.Packet, reliability: slices.Repeat([]float32{0.9}, words), lacks: 1 + e.rand.IntN(words/2+1)}
	} else if !h.OK {
		s := &sketch{packet: b.Packet, reliability: slices.Repeat([]float32{0.9}, b.Mode.Words(len(b.Data)))}
		from := e.rand.IntN(len(s.reliability))
		clear(s.reliability[from:min(from+1+e.rand.IntN(len(s.reliability)/3+1), len(s.reliability))])
		h.Data, h.Evidence = nil, s
	}
	n.Hear(e.now, h)
	e.step(n)
}

// A sketch stands for soft evidence. A fade has wiped out a run of words, and a
// piece restores one; or in an incremental mode, some words of parity are lacking,
// and each counts once. A piece of anything else spoils the packet for good, so the
// two ends must agree exactly on what a repair holds.
type sketch struct {
	packet      modem.Packet
	reliability []float32
	spoilt      bool
	lacks       int
	parity      []int

	pieces []modem.Piece // of a repair
	of     []*modem.Packet
}

func samePacket(a, b modem.Packet) bool {
	return a.Mode == b.Mode && a.Kind == b.Kind && a.Tag == b.Tag && bytes.Equal(a.Data, b.Data)
}

func (s *sketch) Words() int             { return len(s.reliability) + len(s.pieces) }
func (s *sketch) Lacks() int             { return s.lacks - s.lacks/4 } // a little hopeful
func (s *sketch) Reliability() []float32 { return s.reliability }

func (s *sketch) Add(piece modem.Piece, repair air.Evidence, i int) error {
	r := repair.(*sketch)
	if piece.Word < len(s.reliability) {
		s.reliability[piece.Word] = 0.9
	} else if !slices.Contains(s.parity, piece.Word) {
		s.parity, s.lacks = append(s.parity, piece.Word), max(s.lacks-1, 0)
	}
	s.spoilt = s.spoilt || r.pieces[i] != piece || !samePacket(*r.of[i], s.packet)
	return nil
}

func (s *sketch) Merge(again air.Evidence) error {
	other := again.(*sketch)
	if other.packet.Mode != s.packet.Mode || len(other.packet.Data) != len(s.packet.Data) {
		return errors.New("another header")
	}
	for w, r := range other.reliability {
		s.reliability[w] = max(s.reliability[w], r)
	}
	s.lacks = 0
	s.spoilt = s.spoilt || !samePacket(other.packet, s.packet)
	return nil
}

func (s *sketch) Decode() ([]byte, bool) {
	if s.spoilt || s.lacks > 0 || slices.Contains(s.reliability, 0) {
		return nil, false
	}
	return s.packet.Data, true
}

func (e *ether) settings() Settings {
	return Settings{
		Packet: 200, Window: MaxWindow, Queue: 1 << 18, SymbolRate: e.symbolRate, Antennas: 1, Rand: e.rand, Progress: func(Stats) {},
		Turnaround: 50 * time.Millisecond, AckTimeout: 500 * time.Millisecond, Timeout: 30 * time.Second, Wait: 90 * time.Second,
	}
}

func (e *ether) file(size int) []byte {
	file := make([]byte, size)
	rand.NewChaCha8([32]byte{byte(e.rand.Uint32()), byte(e.rand.Uint32()), byte(e.rand.Uint32())}).Read(file)
	return file
}

func inputOf(file []byte) Input { return inputFrom(bytes.NewReader(file)) }

func inputFrom(r io.Reader) Input {
	return func(n int) ([]byte, error) {
		next := make([]byte, n)
		n, err := r.Read(next)
		return next[:n], err
	}
}

// resumableSender returns a sender of a file in which it can seek.
func resumableSender(s Settings, file []byte) *Sender {
	r := bytes.NewReader(file)
	sender := NewSender(s, inputFrom(r), r.Size())
	sender.Seeker = r
	return sender
}

// An output is a file that is only ever appended to, and remembers whether it was closed.
type output struct {
	bytes.Buffer
	closed     int
	closeError error
	room       int // of the disk; 0 for no limit
}

func outputWith(start []byte) *output { return &output{Buffer: *bytes.NewBuffer(slices.Clone(start))} }

var errFull = errors.New("the disk is full")

func (o *output) Write(p []byte) (int, error) {
	if o.room > 0 && o.Len()+len(p) > o.room {
		return 0, errFull
	}
	return o.Buffer.Write(p)
}

func (o *output) WriteTo(w io.Writer) (int64, error) { return bytes.NewReader(o.Bytes()).WriteTo(w) }
func (o *output) Seek(int64, int) (int64, error)     { return 0, nil }

func (o *output) Truncate(size int64) error {
	o.Buffer.Truncate(int(size))
	return nil
}

func (o *output) Close() error {
	o.closed++
	return o.closeError
}

// A pair is the two ends of one transfer.
type pair struct {
	file     []byte
	sender   *Sender
	receiver *Receiver
	out      *output
	tx, rx   *node
}

func (e *ether) pair(s Settings, size int, start time.Duration) *pair {
	p := &pair{file: e.file(size), out: new(output)}
	p.sender, p.receiver = NewSender(s, inputOf(p.file), int64(size)), NewReceiver(s, p.out)
	p.tx, p.rx = e.join(p.sender, start), e.join(p.receiver, start)
	return p
}

// resumingPair is a transfer of a file to a receiver that holds something.
func (e *ether) resumingPair(s Settings, file, held []byte, start time.Duration) *pair {
	p := &pair{file: file, out: outputWith(held), sender: resumableSender(s, file)}
	p.receiver, _ = NewResumer(s, p.out)
	p.tx, p.rx = e.join(p.sender, start), e.join(p.receiver, start)
	return p
}

var errKilled = errors.New("killed")

func (p *pair) errors() (send, receive error) {
	_, send = p.sender.Result(errKilled)
	_, receive = p.receiver.Result(errKilled)
	return send, receive
}

func (p *pair) mustSucceed(t testing.TB) {
	t.Helper()
	if send, receive := p.errors(); send != nil || receive != nil || p.out.closed != 1 || !bytes.Equal(p.out.Bytes(), p.file) {
		t.Fatalf("sender: %v; receiver: %v; %d of %d bytes, closed %d times", send, receive, p.out.Len(), len(p.file), p.out.closed)
	}
}
