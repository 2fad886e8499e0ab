package arq

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"slices"
	"strings"
	"time"
)

const (
	version = 2

	firstModes = 8 // that version 1 reads

	canResume = 1 // a flag of an offer's terms

	longestGreeting = 80 // bytes in an accept or an answer
)

func knownModes() uint8 { return 26 }

// terms follow the fields of an offer or an accept, where version 1 ignores them.
type terms struct {
	Version uint8
	Modes   uint8 // how many of the table this end reads
	Flags   uint8
}

// A holding follows an accept's terms if the receiver has the start of a file.
type holding struct {
	Bytes int64
	Sum   [sha256.Size]byte
}

func (t terms) marshal(held holding) []byte {
	b, _ := binary.Append(nil, binary.BigEndian, t) // both have a fixed size
	if held.Bytes > 0 {
		b, _ = binary.Append(b, binary.BigEndian, held)
	}
	return b
}

// parseTerms reads what follows an offer or an accept. Anything but terms is version 1.
func parseTerms(b []byte) (t terms, held holding) {
	n, err := binary.Decode(b, binary.BigEndian, &t)
	if err != nil || t.Version != version {
		return terms{Version: 1, Modes: firstModes}, held
	}
	binary.Decode(b[n:], binary.BigEndian, &held) // stays empty if there is none
	return t, held
}

// MaxName is the length of the longest name of a station.
const MaxName = 32

// ValidName reports whether a name is short, printable ASCII without spaces.
func ValidName(name string) bool {
	return len(name) <= MaxName && !strings.ContainsFunc(name, func(r rune) bool { return r <= ' ' || r > '~' })
}

// marshalNames writes who speaks to whom, so that anyone can read it.
func marshalNames(from, to string) []byte { return []byte(from + " " + to + "\x00") }

func parseNames(b []byte) (from, to string, ok bool) {
	text, _, ended := bytes.Cut(b, []byte{0})
	from, to, two := strings.Cut(string(text), " ")
	return from, to, ended && two && ValidName(from) && ValidName(to)
}

// maxGuests are remembered while none has come back.
const maxGuests = 8

// A guest is an offer or a call that has been answered.
type guest struct {
	id    transferID
	frame frame
	at    time.Duration // when it was heard
	snr   float64
}

// A lobby gives each nonce an id that nobody could know before. The first guest
// to use its id is taken in, so an old offer cannot capture a receiver.
type lobby struct {
	nonce  transferID
	guests []guest
}

func (l *lobby) admit(g guest) transferID {
	g.id = g.frame.id ^ l.nonce
	l.guests = slices.DeleteFunc(l.guests, func(old guest) bool { return old.id == g.id })
	l.guests = append(l.guests[max(len(l.guests)-maxGuests+1, 0):], g)
	return g.id
}

func (l *lobby) find(id transferID) (guest, bool) {
	if i := slices.IndexFunc(l.guests, func(g guest) bool { return g.id == id }); i >= 0 {
		return l.guests[i], true
	}
	return guest{}, false
}
