package wire

import "github.com/pilotless-sdr/pilotless/modem"

// An ID tells the frames of one direction of a connection from all others. It
// also shifts the tags, which are all that names a burst whose payload has failed.
type ID uint32

// A Role is what a tag says of its burst.
type Role uint8

// The roles.
const (
	Foreign   Role = iota // the tag is not of this direction
	PacketTag             // Number is the packet's, mod 256
	FinalTag              // a packet that ends its turn and stands for the poll; Number is mod 128 and Turn mod 2
	PollTag               // Turn is mod 32, and Number is the copies of the report that are wanted, less one
	ReportTag             // Turn is mod 64
	OtherTag              // Number is how many copies of the frame follow this one
	RepairTag             // Turn is the report's, mod 4, and Number is the burst's index
)

// Limits that follow from the tags.
const (
	MaxCopies       = 4
	MaxRepairBursts = 128

	directionTags = 2048
)

// ReportModes are the modes in which a final packet can ask for its report, the quickest first.
var ReportModes = [...]*modem.Mode{named("qpsk-0.9"), named("qpsk-0.3"), named("robust"), named("weak")}

func named(name string) *modem.Mode {
	m, _ := modem.ModeNamed(name) // the names are constants
	return m
}

// A Tag is the meaning of a burst's tag. Its numbers count modulo their ranges.
type Tag struct {
	Role       Role
	Turn       uint16
	Number     uint32
	ReportMode int // of a final packet: an index of ReportModes
}

// A tagRange holds first + number + numbers·(turn + turns·mode).
type tagRange struct{ first, numbers, turns, modes int }

var tagRanges = [...]tagRange{
	PacketTag: {first: 0, numbers: 256, turns: 1, modes: 1},
	PollTag:   {first: 256, numbers: MaxCopies, turns: 32, modes: 1},
	ReportTag: {first: 384, numbers: 1, turns: 64, modes: 1},
	OtherTag:  {first: 448, numbers: MaxCopies, turns: 1, modes: 1},
	RepairTag: {first: 512, numbers: MaxRepairBursts, turns: 4, modes: 1},
	FinalTag:  {first: 1024, numbers: MaxWindow, turns: 2, modes: len(ReportModes)},
}

// Reverse returns the ID of the connection's other direction, whose tags lie apart.
func (id ID) Reverse() ID { return id ^ directionTags }

// Encode returns the tag for a burst's header.
func (id ID) Encode(t Tag) int {
	r := tagRanges[t.Role]
	plain := r.first + int(t.Number%uint32(r.numbers)) + r.numbers*(int(t.Turn)%r.turns+r.turns*t.ReportMode)
	return (plain + int(id&modem.MaxTag)) & modem.MaxTag
}

// Decode undoes Encode, as far as the ranges allow.
func (id ID) Decode(tag int) Tag {
	plain := (tag - int(id&modem.MaxTag)) & modem.MaxTag
	for role, r := range tagRanges {
		n := plain - r.first
		if n >= 0 && n < r.numbers*r.turns*r.modes {
			return Tag{Role: Role(role), Number: uint32(n % r.numbers), Turn: uint16(n / r.numbers % r.turns), ReportMode: n / r.numbers / r.turns}
		}
	}
	return Tag{}
}

// IsOfTurn reports whether a decoded tag can belong to a turn.
func (t Tag) IsOfTurn(turn uint16) bool {
	return t.Role != Foreign && int(turn)%tagRanges[t.Role].turns == int(t.Turn)
}

// PacketFrom returns the first packet from base on that a decoded tag of a packet can stand for.
func (t Tag) PacketFrom(base uint32) uint32 {
	return base + (t.Number-base)%uint32(tagRanges[t.Role].numbers)
}
