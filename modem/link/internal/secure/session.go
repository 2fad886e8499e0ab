package secure

import (
	"slices"

	"github.com/flynn/noise"

	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

// A Session seals the frames of one end of a connection, and opens those of the
// other. A nil Session is that of a connection without a key.
//
// Only the bodies of packets are ever encrypted. All else is associated data, so
// that anyone can see who takes the channel and why.
type Session struct {
	send, receive noise.Cipher
	hides         bool
	counter       uint32
}

func newSession(call wire.Frame, send, receive noise.Cipher) *Session {
	return &Session{send: send, receive: receive, hides: call.Flags&wire.AuthOnly == 0}
}

// nonce is unique in a direction: a packet's number always stands for the same
// bytes, and every other frame takes the next counter.
func nonce(f wire.Frame) uint64 {
	if f.Type.IsPacket() {
		return uint64(f.Seq)
	}
	return 1<<32 | uint64(f.Counter)
}

// split returns the part of a sealed frame that is in clear, and the part that is hidden.
func split(f wire.Frame) (associated, secret []byte) {
	if f.Hidden {
		secret, f.Body = f.Body, nil
	}
	b := f.Marshal()
	return b[:len(b)-wire.MACSize], secret
}

// Spent reports whether the connection must end before its counter would repeat.
func (s *Session) Spent() bool {
	const reserve = 1 << 10 // for the close
	return s != nil && s.counter >= 1<<32-reserve
}

// Seal returns a frame as it goes on the air.
func (s *Session) Seal(f wire.Frame) []byte {
	if s == nil {
		return f.Marshal()
	}
	f.Sealed = true
	f.Hidden = s.hides && f.Type.IsPacket()
	if !f.Type.IsPacket() {
		s.counter++
		f.Counter = s.counter
	}
	associated, secret := split(f)
	return s.send.Encrypt(slices.Clone(associated), nonce(f), associated, secret)
}

// Open returns a frame with its body in clear, if the other end has sealed it.
func (s *Session) Open(f wire.Frame) (opened wire.Frame, ok bool) {
	if s == nil || !f.Sealed {
		return f, s == nil && !f.Sealed
	}
	associated, secret := split(f)
	body, err := s.receive.Decrypt(nil, nonce(f), associated, slices.Concat(secret, f.MAC[:]))
	if f.Hidden {
		f.Body = body
	}
	return f, err == nil
}
