package arq

import (
	"errors"
	"hash"
	"io"
	"math"

	"github.com/pilotless-sdr/pilotless/modem"
)

// An Input returns at most n of the next bytes, none if none are ready, and
// io.EOF at the end.
type Input func(n int) ([]byte, error)

// An outgoing is a packet in the sender's window.
type outgoing struct {
	frame   frame
	sent    modem.Packet // as it last went out whole
	arrived bool
	resend  bool // the receiver has nothing of it
	aired   bool // in this turn, whole or as a repair
	fresh   bool // and whole
}

// A window cuts an input into packets, and holds them until they have arrived.
type window struct {
	input  Input
	unread []byte // taken from the input, and in no packet yet
	failed error  // of the input, once unread is used up; io.EOF at its end

	base    uint32 // the number of packets[0]
	packets []outgoing
	hash    hash.Hash
	ended   bool // the end frame has been made
}

// ready reports whether there is anything to make a packet of, or an error. It
// gathers up to so many bytes, so that small writes share a packet.
func (w *window) ready(bytes int) bool {
	if w.failed == nil && len(w.unread) < bytes {
		var more []byte
		more, w.failed = w.input(bytes - len(w.unread))
		w.unread = append(w.unread, more...)
	}
	return !w.ended && (len(w.unread) > 0 || w.failed != nil)
}

// cut adds a packet of at most so many bytes. The window must be ready.
func (w *window) cut(id transferID, bytes int) error {
	f := frame{kind: dataFrame, id: id}
	switch n := min(bytes, len(w.unread)); {
	case w.base+uint32(len(w.packets)) == math.MaxUint32:
		return errors.New("the input is over the limit of 2³² packets")
	case n > 0:
		f.body, w.unread = w.unread[:n:n], w.unread[n:]
		w.hash.Write(f.body)
	case w.failed == io.EOF:
		f.kind, f.body, w.ended = endFrame, w.hash.Sum(nil), true
	default:
		return w.failed
	}
	w.add(f)
	return nil
}

func (w *window) add(f frame) {
	f.seq = w.base + uint32(len(w.packets))
	w.packets = append(w.packets, outgoing{frame: f, resend: true})
}

// sentPackets returns how many packets of the window have been on the air.
func (w *window) sentPackets() int {
	n := len(w.packets)
	for n > 0 && w.packets[n-1].sent.Data == nil {
		n--
	}
	return n
}

// dataBytes returns how many of the user's bytes a packet holds.
func (f frame) dataBytes() int64 {
	if f.kind != dataFrame {
		return 0
	}
	return int64(len(f.body))
}
