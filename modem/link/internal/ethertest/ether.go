// Package ethertest carries bursts between stations on a virtual clock, without samples,
// so that a test can afford thousands of faulty transfers.
package ethertest

import (
	"bytes"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
)

// An Ether carries bursts between half-duplex stations, without samples. Bursts
// that overlap are lost; of the rest each listener meets its own faults.
type Ether struct {
	Rand *rand.Rand
	Faults
	SymbolRate float64
	FullDuplex bool // nothing collides, and a station hears what came while it sent
	SNR        func(now time.Duration) float64

	// Lacks, if set, replaces the chance of damage. It returns the share of a
	// packet's words that repairs must bring at the present SNR.
	Lacks func(b air.Burst) float64

	// Tamper, if set, may change a burst on its way, or lose it.
	Tamper func(b *air.Burst) (lost bool)

	Now      time.Duration
	Nodes    []*Node
	events   []event // in order of time
	airborne []*flight
	Log      []air.Burst
}

// Faults are probabilities per burst and listener.
type Faults struct{ Lost, Damaged, Repeated, Late float64 }

type event struct {
	at time.Duration
	do func()
}

// A Node is a station in an ether.
type Node struct {
	air.Station
	Killed, sending bool
	wake, EndedAt   time.Duration
}

func (n *Node) over() bool { return n.Killed || n.Done() }

type flight struct {
	start, end time.Duration
	from       *Node
	collided   bool
}

// New returns an ether without faults, at 10 dB.
func New(seed uint64) *Ether {
	return &Ether{Rand: rand.New(rand.NewPCG(seed, 5)), SymbolRate: 250e3, SNR: func(time.Duration) float64 { return 10 }}
}

// At has something done at a time.
func (e *Ether) At(t time.Duration, do func()) {
	i, _ := slices.BinarySearchFunc(e.events, t+1, func(ev event, t time.Duration) int { return int(min(max(ev.at-t, -1), 1)) })
	e.events = slices.Insert(e.events, i, event{t, do})
}

// Run fails the test if a station is still at work after limit.
func (e *Ether) Run(t testing.TB, limit time.Duration) {
	t.Helper()
	for {
		var woken *Node
		next := limit + 1
		if len(e.events) > 0 {
			next = min(next, e.events[0].at)
		}
		for _, n := range e.Nodes {
			if !n.over() && !n.sending && n.wake < next {
				woken, next = n, n.wake
			}
		}
		if next > limit {
			break
		}
		e.Now = next
		if woken != nil {
			e.Step(woken)
			continue
		}
		do := e.events[0].do
		e.events = e.events[1:]
		do()
	}
	for i, n := range e.Nodes {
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

func (s lateStation) Interrupt(now time.Duration, cause error) {
	s.Station.Interrupt(now-s.start, cause)
}

func (s lateStation) Step(now time.Duration, busy bool) ([]air.Burst, time.Duration) {
	turn, wake := s.Station.Step(now-s.start, busy)
	return turn, wake + s.start
}

// Join starts a station at a time.
func (e *Ether) Join(s air.Station, start time.Duration) *Node {
	n := &Node{Station: lateStation{s, start}}
	e.At(start, func() { e.Nodes = append(e.Nodes, n); e.Step(n) })
	return n
}

// Step lets a station act, as after a change from outside.
func (e *Ether) Step(n *Node) {
	if n.over() || n.sending {
		return
	}
	e.airborne = slices.DeleteFunc(e.airborne, func(f *flight) bool { return f.end <= e.Now })
	busy := slices.ContainsFunc(e.airborne, func(f *flight) bool { return f.start < e.Now && !f.from.Killed })
	turn, wake := n.Step(e.Now, busy)
	n.wake, n.EndedAt = max(wake, e.Now+time.Microsecond), e.Now
	if len(turn) == 0 {
		return
	}
	end, symbols := e.Now, 0
	for _, b := range turn {
		f := &flight{start: end, end: end + air.Airtime(b.Symbols(), e.SymbolRate), from: n}
		for _, other := range e.airborne {
			if !e.FullDuplex && other.from != n && !other.from.Killed && other.start < f.end && f.start < other.end {
				other.collided, f.collided = true, true
			}
		}
		e.airborne, end, symbols = append(e.airborne, f), f.end, symbols+b.Symbols()
		e.At(f.end, func() {
			if !f.collided && !n.Killed {
				e.Log = append(e.Log, b)
				e.Spread(b, n)
			}
		})
	}
	n.sending = true
	e.At((e.Now+end)/2, func() { n.Sending(e.Now) })
	e.At(end, func() {
		n.sending, n.EndedAt = false, e.Now
		n.Sent(e.Now, int64(symbols))
		e.Step(n)
	})
}

// Spread brings a burst to everyone but its sender.
func (e *Ether) Spread(b air.Burst, from *Node) {
	if e.Tamper != nil && e.Tamper(&b) {
		return
	}
	for _, n := range e.Nodes {
		if n == from || e.Rand.Float64() < e.Lost {
			continue
		}
		later := e.Now + time.Duration(e.Rand.ExpFloat64()*float64(time.Second))
		switch r := e.Rand.Float64(); {
		case r < e.Late:
			e.At(later, func() { e.deliver(b, n) })
		case r < e.Late+e.Repeated:
			e.At(later, func() { e.deliver(b, n) })
			fallthrough
		default:
			e.deliver(b, n)
		}
	}
}

func (e *Ether) deliver(b air.Burst, n *Node) {
	if n.sending && e.FullDuplex {
		e.At(e.Now+time.Millisecond, func() { e.deliver(b, n) })
	}
	if n.over() || n.sending {
		return
	}
	h := air.Heard{Packet: b.Packet, Waveform: b.Waveform, SNR: e.SNR(e.Now) + b.Waveform.Level(b.Mode), Symbols: b.Symbols()}
	if evidence := e.damage(b); evidence != nil {
		h.Data, h.Evidence = nil, evidence
	} else {
		h.OK = true
	}
	n.Hear(e.Now, h)
	e.Step(n)
}

// damage returns what a listener makes of a burst, or nil if it decodes.
func (e *Ether) damage(b air.Burst) *sketch {
	if b.Kind == modem.LinkRepair {
		return sketchOfRepair(b)
	}
	words := b.Mode.Words(len(b.Data))
	var first, lacks int // words
	switch {
	case e.Lacks != nil:
		lacks = int(math.Ceil(e.Lacks(b) * float64(words)))
	case e.Rand.Float64() >= e.Damaged:
	case b.Mode.Incremental():
		lacks = 1 + e.Rand.IntN(words/2+1)
	default:
		first = e.Rand.IntN(words)
		lacks = 1 + e.Rand.IntN(words/3+1)
	}
	if lacks <= 0 {
		return nil
	}
	s := &sketch{packet: b.Packet, reliability: slices.Repeat([]float32{0.9}, words)}
	if b.Mode.Incremental() {
		s.lacks = lacks
	} else {
		clear(s.reliability[first:min(first+lacks, words)])
	}
	return s
}

func sketchOfRepair(b air.Burst) *sketch {
	s := new(sketch)
	for _, r := range b.Repairs {
		for _, p := range r.Pieces {
			s.of = append(s.of, &r.Packet)
			s.pieces = append(s.pieces, p)
		}
	}
	return s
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
func (s *sketch) Bytes() int             { return len(s.packet.Data) }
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

// File returns random bytes.
func (e *Ether) File(size int) []byte {
	file := make([]byte, size)
	rand.NewChaCha8([32]byte{byte(e.Rand.Uint32()), byte(e.Rand.Uint32()), byte(e.Rand.Uint32())}).Read(file)
	return file
}
