package link

import (
	"crypto/rand"
	"encoding/hex"
	"errors"
	"strings"

	"github.com/pilotless-sdr/pilotless/modem/link/internal/secure"
)

// A Key is the secret that the two ends of a private connection share. Whoever has
// it can also read any connection that was made with it, live or from a recording.
type Key [32]byte

// NewKey returns a random key.
func NewKey() *Key {
	k := new(Key)
	rand.Read(k[:]) // never fails
	return k
}

// ParseKey reads 64 hexadecimal digits, with any space around them.
func ParseKey(text string) (*Key, error) {
	b, err := hex.DecodeString(strings.TrimSpace(text))
	if err != nil || len(b) != len(Key{}) {
		return nil, errors.New("a key is 64 hexadecimal digits") // and none of them belongs in a message
	}
	return (*Key)(b), nil
}

// Hex returns the text that ParseKey reads.
func (k *Key) Hex() string { return hex.EncodeToString(k[:]) }

func (k *Key) secure() *secure.Key { return (*secure.Key)(k) }
