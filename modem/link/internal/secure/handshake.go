// Package secure authenticates and encrypts a connection with a shared key. The
// handshake is Noise_NNpsk0_25519_ChaChaPoly_SHA256, carried by the call and its answer.
//
// The called end derives its ephemeral key from the shared key and a salt that it
// sends. Whoever holds the shared key can therefore follow a connection that it
// overhears or finds in a recording: there is no forward secrecy.
package secure

import (
	"bytes"
	"crypto/hkdf"
	"crypto/sha256"
	"errors"
	"io"

	"github.com/flynn/noise"

	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

// A Key is the secret that the ends share.
type Key [32]byte

// ErrHandshake says that a call or an answer was not made with this key, or has been changed.
var ErrHandshake = errors.New("the handshake does not match the key")

const (
	saltSize      = 16
	ephemeralSize = 32
	saltLabel     = "pilotless link ephemeral"
)

var suite = noise.NewCipherSuite(noise.DH25519, noise.CipherChaChaPoly, noise.HashSHA256)

// start begins a handshake that is bound to all the fields of a call.
func start(key *Key, call wire.Frame, initiator bool, ephemeral []byte) (*noise.HandshakeState, error) {
	call.Body = nil
	return noise.NewHandshakeState(noise.Config{
		CipherSuite: suite, Pattern: noise.HandshakeNN, Initiator: initiator,
		Prologue: call.Marshal(), PresharedKey: key[:], Random: bytes.NewReader(ephemeral),
	})
}

// terms returns the fields of an answer that its call does not fix. They are the
// payload of the second message, which vouches for them.
func terms(answer wire.Frame) []byte {
	const first, size = 5, 9
	return answer.Marshal()[first : first+size]
}

// A Caller is the handshake at the end that calls.
type Caller struct {
	key       *Key
	call      wire.Frame
	ephemeral [ephemeralSize]byte
}

// Call returns the call with its handshake, which may be sent any number of times.
func Call(key *Key, call wire.Frame, entropy io.Reader) (*Caller, wire.Frame, error) {
	c := &Caller{key: key, call: call}
	if _, err := io.ReadFull(entropy, c.ephemeral[:]); err != nil {
		return nil, call, err
	}
	_, message, err := c.begin()
	call.Body = message
	return c, call, err
}

func (c *Caller) begin() (*noise.HandshakeState, []byte, error) {
	state, err := start(c.key, c.call, true, c.ephemeral[:])
	if err != nil {
		return nil, nil, err
	}
	message, _, _, err := state.WriteMessage(nil, nil)
	return state, message, err
}

// Finish checks an answer. One that fails leaves the caller ready for another.
func (c *Caller) Finish(answer wire.Frame) (*Session, error) {
	state, _, err := c.begin()
	if err != nil || len(answer.Body) < saltSize {
		return nil, ErrHandshake
	}
	payload, fromCaller, fromCalled, err := state.ReadMessage(nil, answer.Body[saltSize:])
	if err != nil || !bytes.Equal(payload, terms(answer)) {
		return nil, ErrHandshake
	}
	return newSession(c.call, fromCaller.Cipher(), fromCalled.Cipher()), nil
}

// Answer checks a call, and returns the answer with its handshake.
func Answer(key *Key, call, answer wire.Frame, entropy io.Reader) (*Session, wire.Frame, error) {
	salt := make([]byte, saltSize)
	if _, err := io.ReadFull(entropy, salt); err != nil {
		return nil, answer, err
	}
	ephemeral, err := hkdf.Key(sha256.New, key[:], salt, saltLabel+string(call.Body), ephemeralSize)
	if err != nil {
		return nil, answer, err
	}
	state, err := start(key, call, false, ephemeral)
	if err != nil {
		return nil, answer, err
	}
	if _, _, _, err := state.ReadMessage(nil, call.Body); err != nil {
		return nil, answer, ErrHandshake
	}
	message, fromCaller, fromCalled, err := state.WriteMessage(salt, terms(answer))
	if err != nil {
		return nil, answer, ErrHandshake // the caller's point has a low order
	}
	answer.Body = message
	return newSession(call, fromCalled.Cipher(), fromCaller.Cipher()), answer, nil
}

// Salt returns the part of an answer that one who has missed it needs, or nil if it has none.
func Salt(answer wire.Frame) []byte {
	if len(answer.Body) < saltSize {
		return nil
	}
	return answer.Body[:saltSize]
}

// OverhearSalt is Overhear with only the answer's salt. If that is wrong, the sessions open nothing.
func OverhearSalt(key *Key, call wire.Frame, salt []byte) (fromCaller, fromCalled *Session, err error) {
	_, answer, err := Answer(key, call, wire.Frame{Type: wire.Answer}, bytes.NewReader(salt))
	if err != nil {
		return nil, nil, ErrHandshake
	}
	return Overhear(key, call, answer)
}

// Overhear returns sessions that open the frames of the caller and of the called end.
func Overhear(key *Key, call, answer wire.Frame) (fromCaller, fromCalled *Session, err error) {
	called, remade, err := Answer(key, call, answer, bytes.NewReader(answer.Body))
	if err != nil || !bytes.Equal(remade.Body, answer.Body) {
		return nil, nil, ErrHandshake
	}
	return newSession(call, nil, called.receive), newSession(call, nil, called.send), nil
}
