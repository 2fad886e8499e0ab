package arq

import (
	"bytes"
	"encoding/binary"
	"io"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/ethertest"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/secure"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

func TestKeyHidesTheBytesUnlessToldNotTo(t *testing.T) {
	for _, authOnly := range []bool{false, true} {
		e := ethertest.New(1)
		s := settingsOf(e)
		s.Key, s.AuthOnly = &secure.Key{1}, authOnly
		a, b := startCall(e, s, 100, 100)
		e.Run(t, time.Minute)
		mustHaveConversed(t, a, b)
		for _, text := range [][]byte{a.says, b.says} {
			if shown := slices.ContainsFunc(e.Log, func(b air.Burst) bool { return bytes.Contains(b.Data, text[:16]) }); shown != authOnly {
				t.Errorf("with AuthOnly %v, the bytes are on the air: %v", authOnly, shown)
			}
		}
	}
}

// Each frame is preceded by copies that anyone could make of it and of earlier ones:
// with a bit changed, without the seal, and as a close.
func TestOnlyTheKeyDeliversChangesOrCloses(t *testing.T) {
	for seed := range uint64(20) {
		e := ethertest.New(seed)
		s := settingsOf(e)
		s.Key, s.AuthOnly = &secure.Key{1}, seed%2 == 0
		a, b := startCall(e, s, 3000, 3000)
		e.Tamper = func(real *air.Burst) bool {
			f, _ := wire.Parse(real.Data)
			changed := slices.Clone(real.Data)
			changed[e.Rand.IntN(len(changed))] ^= 1 << e.Rand.IntN(8)
			bare := f
			bare.Sealed, bare.Hidden = false, false
			closeOrBye := wire.Frame{Type: wire.Close, ID: f.ID, Outcome: wire.Finished, Sealed: seed%4 < 2, MAC: f.MAC, Counter: f.Counter}
			forgeries := [][]byte{changed, closeOrBye.Marshal(), e.Log[e.Rand.IntN(len(e.Log))].Data}
			if f.Sealed {
				forgeries = append(forgeries, bare.Marshal())
			}
			for _, data := range forgeries {
				for _, end := range []*talker{a, b} {
					if end.conn != nil && end.conn.Met() {
						end.Hear(e.Now, air.Heard{Packet: modem.Packet{Mode: real.Mode, Kind: modem.Link, Tag: real.Tag, Data: data}, OK: true, SNR: 10})
					}
				}
			}
			return false
		}
		e.Run(t, 5*time.Minute)
		mustHaveConversed(t, a, b)
	}
}

func TestRecordedConnectionOpensNoOther(t *testing.T) {
	e := ethertest.New(1)
	s := settingsOf(e)
	s.Key = &secure.Key{1}
	startCall(e, s, 100, 0)
	e.Run(t, time.Minute)

	// Even with the same ID, the handshake is fresh.
	s.Rand = rand.New(rand.NewPCG(1, 1))
	again := NewPort(s)
	again.Listen(Listener{})
	answer, _ := wire.Parse(e.Log[1].Data)
	for _, b := range e.Log {
		again.Hear(0, air.Heard{Packet: b.Packet, OK: true})
		again.latestHalfOpen().in.id = answer.Connection
	}
	if again.Accept() != nil {
		t.Error("a recording has made a connection")
	}
}

// FuzzConnection throws a frame into a connection, with the connection's own ID. Without
// a key it may make that fail, but not hang, send nonsense or end a wrong stream in good order.
func FuzzConnection(f *testing.F) {
	for kind := wire.Call; kind <= wire.Pong; kind++ {
		frame := wire.Frame{Type: kind, Version: wire.Version, Seq: 3, Turn: 2, Offset: 5, Outcome: wire.Finished, Body: make([]byte, 9)}
		f.Add(frame.Marshal(), uint16(0x104), uint8(10), false)
		f.Add(frame.Marshal(), uint16(0x483), uint8(6), true)
	}
	f.Fuzz(func(t *testing.T, data []byte, tag uint16, when uint8, keyed bool) {
		e := ethertest.New(uint64(when))
		e.Damaged = 0.3
		s := settingsOf(e)
		s.Packet, s.Window = 16, 8
		if keyed {
			s.Key = &secure.Key{1}
		}
		a, b := startCall(e, s, 300, 300)
		e.At(time.Duration(when)*30*time.Millisecond, func() {
			data := slices.Clone(data[:min(len(data), 500)])
			id := a.conn.out.id
			if len(data) >= 5 {
				binary.BigEndian.PutUint32(data[1:], uint32(id))
			}
			e.Spread(air.Burst{Packet: modem.Packet{Mode: robust, Kind: modem.Link, Tag: (int(id) + int(tag)) & modem.MaxTag, Data: data}}, nil)
		})
		e.At(3*time.Minute, func() {
			for _, end := range []*talker{a, b} {
				end.node.Killed = end.conn == nil
				if end.conn != nil {
					end.conn.Close()
				}
			}
		})
		e.Run(t, 10*time.Minute)
		if keyed {
			mustHaveConversed(t, a, b)
		}
		if b.readErr == io.EOF && len(b.heard) > 0 && !bytes.Equal(b.heard, a.says) {
			t.Error("wrong bytes were read to their end")
		}
		for _, b := range e.Log {
			if b.Pieces() == 0 || b.Symbols() > modem.MaxSymbols || b.Kind == modem.LinkRepair && b.Pieces() > modem.MaxPieces {
				t.Errorf("a %v burst of %d pieces cannot be sent", b.Kind, b.Pieces())
			}
		}
	})
}
