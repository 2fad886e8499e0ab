// Package wire is the link's frames and tags, as docs/link-format.md specifies them.
package wire

import (
	"bytes"
	"encoding/binary"
	"fmt"

	"github.com/pilotless-sdr/pilotless/modem"
)

// Constants of the protocol.
const (
	Version = 3

	// MaxWindow is how many packets may follow the first that has not arrived, itself included.
	MaxWindow = 128

	MaxRequests = 64 // in one report

	PacketOverhead = 9  // bytes that a data frame adds to its body
	MACSize        = 16 // bytes that a key adds to a packet
	SumSize        = 8  // bytes of a stream's SHA-256 that check it

	// SealOverhead is the bytes that a key adds to any other frame: a counter and the MAC.
	SealOverhead = 4 + MACSize

	requestSize = 6
)

// A Type says which fields a frame has.
type Type uint8

// The types. Those below Call belong to earlier versions.
const (
	Call Type = 16 + iota
	Answer
	Refusal
	Data
	End // the last packet of a direction; its body ends with the stream's sum
	Poll
	Recut // a poll that replaces all packets before Seq
	Report
	Close
	Bye   // answers a Close
	Ident // says who transmits
	CQ    // invites calls
	Ping
	Pong
)

var typeNames = [...]string{"call", "answer", "refusal", "data", "end", "poll", "recut", "report", "close", "bye", "ident", "cq", "ping", "pong"}

func (t Type) String() string {
	if t < Call || t > Pong {
		return fmt.Sprintf("type-%d", uint8(t))
	}
	return typeNames[t-Call]
}

// IsPacket reports whether such a frame has a number, and is repaired until it arrives.
func (t Type) IsPacket() bool { return t == Data || t == End }

// InConnection reports whether such a frame has a connection's ID, and is sealed under a key.
func (t Type) InConnection() bool { return t >= Data && t <= Bye }

// The high bits of a frame's first byte.
const (
	sealedBit = 0x80
	hiddenBit = 0x40
)

// A Frame is the payload of a link burst. Which fields count depends on its type.
type Frame struct {
	Type Type
	ID   ID // of the sender's direction of a connection, but in a report of the other; else a nonce

	Sealed  bool   // the frame ends with a MAC
	Hidden  bool   // the body of a sealed packet is encrypted
	Counter uint32 // the nonce of a sealed frame that is no packet
	MAC     [MACSize]byte

	From, To string // all types but packets, polls and reports; To is empty in Close, Bye and CQ

	Version    uint8   // call, refusal
	Pair       uint32  // call, ping
	Service    Service // call
	Flags      Flags   // call, answer
	Connection ID      // answer: the caller's direction; call with Replaces: the same of an earlier one
	Reason     Reason  // refusal
	Channel    Channel // answer, report, pong

	// Seq is a packet's own number. In a poll or a recut it is the first not yet
	// sent, and in a report the first that has not been delivered.
	Seq  uint32
	Turn uint16 // poll, recut, report

	Arrived  []byte    // report: a bit for each packet from Seq on
	Requests []Request // report: in rising order

	Outcome Outcome       // close, bye
	Offset  uint64        // recut: of packet Seq in the stream; close, bye: the bytes that its sender has written
	Taken   uint64        // close, bye: the bytes that its sender has received in order
	Sum     [SumSize]byte // close, bye: of the bytes written

	Body []byte // data, end: the stream's bytes; call, answer: the handshake; cq: text; ident: the salt of the answer, or nothing
}

// A Request asks for one part of some words of a packet.
type Request struct {
	Index  uint8 // of the packet, from the report's Seq
	Part   uint8
	Groups uint32 // bit 31−g asks for group g; for an incremental mode see Span
}

// SpanRequest asks for new parity: so many words of an incremental mode.
func SpanRequest(index, first, count int) Request {
	return Request{Index: uint8(index), Groups: uint32(first)<<16 | uint32(count)}
}

// Span undoes SpanRequest.
func (r Request) Span() (first, count int) { return int(r.Groups >> 16), int(r.Groups & 0xffff) }

// ReportSize bounds the length of a report on so many packets, without a key.
func ReportSize(packets int) int {
	const fixed = 18
	return fixed + (packets+7)/8 + min(packets, MaxRequests)*requestSize
}

// HasArrived reports what a report says of the packet at an index from its Seq.
func (f *Frame) HasArrived(index int) bool {
	return index/8 < len(f.Arrived) && f.Arrived[index/8]&(0x80>>(index%8)) != 0
}

// SetArrived marks the packet at an index from the report's Seq.
func (f *Frame) SetArrived(index int) {
	for len(f.Arrived) <= index/8 {
		f.Arrived = append(f.Arrived, 0)
	}
	f.Arrived[index/8] |= 0x80 >> (index % 8)
}

// StreamBytes returns the bytes of the stream that a packet holds, once it has been unsealed.
func (f *Frame) StreamBytes() []byte {
	if f.Type == End {
		return f.Body[:len(f.Body)-SumSize]
	}
	return f.Body
}

// fields passes the fields of the frame's type through a codec, in their order on the air.
func (f *Frame) fields(c codec) {
	switch f.Type {
	case Call:
		c.uint8(&f.Version)
		short(c, &f.Pair)
		c.names(&f.From, &f.To)
		if f.Version == Version { // every version starts a call alike
			c.uint8((*uint8)(&f.Service))
			c.uint8((*uint8)(&f.Flags))
			if f.Flags&Replaces != 0 {
				c.uint32((*uint32)(&f.Connection))
			}
		}
		c.rest(&f.Body)
	case Answer:
		c.uint32((*uint32)(&f.Connection))
		c.uint8((*uint8)(&f.Flags))
		c.channel(&f.Channel)
		c.names(&f.From, &f.To)
		c.rest(&f.Body)
	case Refusal:
		c.uint8(&f.Version)
		c.uint8((*uint8)(&f.Reason))
		c.names(&f.From, &f.To)
	case Data, End:
		c.uint32(&f.Seq)
		c.rest(&f.Body)
	case Poll, Recut:
		short(c, &f.Turn)
		short(c, &f.Seq)
		if f.Type == Recut {
			c.varint(&f.Offset)
		}
	case Report:
		short(c, &f.Turn)
		short(c, &f.Seq)
		c.channel(&f.Channel)
		c.counted(&f.Arrived)
		c.requests(&f.Requests)
	case Close, Bye:
		c.uint8((*uint8)(&f.Outcome))
		c.varint(&f.Taken)
		c.varint(&f.Offset)
		if f.Offset > 0 {
			c.array(f.Sum[:])
		}
		c.names(&f.From, &f.To)
	case Ident, CQ:
		c.names(&f.From, &f.To)
		c.rest(&f.Body)
	case Ping:
		short(c, &f.Pair)
		c.names(&f.From, &f.To)
	case Pong:
		c.channel(&f.Channel)
		c.names(&f.From, &f.To)
	}
}

// Marshal returns the frame as it goes on the air.
func (f Frame) Marshal() []byte {
	first := uint8(f.Type)
	if f.Sealed {
		first |= sealedBit
	}
	if f.Hidden {
		first |= hiddenBit
	}
	w := &writer{b: binary.BigEndian.AppendUint32([]byte{first}, uint32(f.ID))}
	if f.Sealed && !f.Type.IsPacket() {
		w.uint32(&f.Counter)
	}
	f.fields(w)
	if f.Sealed {
		w.array(f.MAC[:])
	}
	return w.b
}

// Parse undoes Marshal, and refuses whatever that would not write. The frame refers to b.
func Parse(b []byte) (f Frame, ok bool) {
	r := &reader{b: b}
	var first uint8
	r.uint8(&first)
	r.uint32((*uint32)(&f.ID))
	f.Type = Type(first &^ (sealedBit | hiddenBit))
	f.Sealed = first&sealedBit != 0
	f.Hidden = first&hiddenBit != 0
	if f.Sealed {
		copy(f.MAC[:], r.takeLast(MACSize))
		if !f.Type.IsPacket() {
			r.uint32(&f.Counter)
		}
	}
	f.fields(r)
	return f, !r.failed && f.valid() && bytes.Equal(f.Marshal(), b)
}

// FrameOf returns the frame in a packet, if it holds one.
func FrameOf(p modem.Packet) (Frame, bool) {
	if !p.Kind.IsLink() {
		return Frame{}, false
	}
	return Parse(p.Data)
}

// valid checks the limits that the layout does not.
func (f *Frame) valid() bool {
	switch {
	case f.Type < Call || f.Type > Pong:
		return false
	case f.Sealed && !f.Type.InConnection(), f.Hidden && !(f.Sealed && f.Type.IsPacket()):
		return false
	case f.Type == Data && len(f.Body) == 0, f.Type == End && len(f.Body) < SumSize:
		return false
	case len(f.Arrived) > MaxWindow/8 || len(f.Requests) > MaxRequests:
		return false
	}
	for i, r := range f.Requests {
		if r.Index >= MaxWindow || i > 0 && r.Index <= f.Requests[i-1].Index {
			return false
		}
	}
	return ValidName(f.From) && ValidName(f.To)
}
