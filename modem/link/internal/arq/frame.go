package arq

import (
	"crypto/sha256"
	"encoding/binary"
	"math"
	"math/bits"
)

// A frameType is the first byte of a frame.
type frameType uint8

const (
	offerFrame frameType = iota + 1
	acceptFrame
	dataFrame
	endFrame
	pollFrame
	reportFrame
	closeFrame

	// Version 2.
	surveyFrame // a report that also describes the channel
	startFrame
	callFrame
	answerFrame
)

// An outcome says how a transfer stands, in a report or a close frame.
type outcome uint8

const (
	underWay outcome = iota
	verified
	wrongHash
	fileFailed // the receiver cannot write, or the sender cannot read
	gaveUp
	interrupted
	hungUp // a stream's end has delivered all it had, and reads no more
)

const (
	// Overhead is the bytes that a data frame adds.
	Overhead = 9

	// MaxWindow is how many packets may follow the first that has not arrived, itself included.
	MaxWindow = 128

	groups      = 32 // into which a request divides a packet's words
	maxRequests = 64 // in one report
)

// A frame is the payload of a link burst. Which fields count depends on its type.
type frame struct {
	kind frameType
	id   transferID // in an offer, a call and their answers, a nonce

	pair     uint32     // offer, call
	size     int64      // offer: negative if unknown; start: the bytes to keep
	transfer transferID // accept, answer
	snr      int8       // accept, answer, report: in half dB
	fading   [3]uint8   // survey: see conditions.pack
	modes    uint8      // call, answer: how many of the table this end reads
	turn     uint16     // poll, report
	outcome  outcome    // report, close

	// seq is a packet's own number. In a poll it is the first not yet sent, and
	// in a report the first that has not arrived.
	seq uint32

	body     []byte    // data: the user's bytes; end: their SHA-256; else see greeting.go
	arrived  []byte    // report: a bit for each packet from seq on
	requests []request // report: in rising order
}

// A request asks for one part of some words of a packet.
type request struct {
	Index  uint8 // of the packet, from the report's seq
	Part   uint8
	Groups uint32 // bit 31−g asks for group g; for an incremental mode see request.span
}

// reportSize bounds the length of a report on so many packets.
func reportSize(packets int) int {
	packets = 1 << bits.Len(uint(max(packets, 1)-1)) // each length needs an interleaver of its own
	return 17 + (packets+7)/8 + min(packets, maxRequests)*binary.Size(request{})
}

// fixed lists the fields that follow the type and the id; ok is false for an
// unknown type.
func (f *frame) fixed() (fields []any, ok bool) {
	switch f.kind {
	case offerFrame:
		return []any{&f.pair, &f.size}, true
	case acceptFrame:
		return []any{(*uint32)(&f.transfer), &f.snr}, true
	case dataFrame, endFrame:
		return []any{&f.seq}, true
	case pollFrame:
		return []any{&f.turn, &f.seq}, true
	case reportFrame:
		return []any{&f.turn, &f.seq, &f.snr, (*uint8)(&f.outcome)}, true
	case closeFrame:
		return []any{(*uint8)(&f.outcome)}, true
	case surveyFrame:
		return []any{&f.turn, &f.seq, &f.snr, (*uint8)(&f.outcome), f.fading[:]}, true
	case startFrame:
		return []any{&f.seq, &f.size}, true
	case callFrame:
		return []any{&f.pair, &f.modes}, true
	case answerFrame:
		return []any{(*uint32)(&f.transfer), &f.snr, &f.modes}, true
	}
	return nil, false
}

func (f frame) isReport() bool { return f.kind == reportFrame || f.kind == surveyFrame }

// isPacket reports whether the frame has a number, and is repaired until it arrives.
func (f frame) isPacket() bool {
	return f.kind == dataFrame || f.kind == endFrame || f.kind == startFrame
}

func (f frame) marshal() []byte {
	b := binary.BigEndian.AppendUint32([]byte{byte(f.kind)}, uint32(f.id))
	fields, _ := f.fixed()
	if f.isReport() {
		fields = append(fields, uint8(len(f.arrived)), f.arrived, f.requests)
	}
	for _, field := range fields {
		b, _ = binary.Append(b, binary.BigEndian, field) // all have a fixed size
	}
	return append(b, f.body...)
}

// parse undoes marshal. The frame refers to b.
func parse(b []byte) (f frame, ok bool) {
	if len(b) < 5 {
		return f, false
	}
	f.kind, f.id, b = frameType(b[0]), transferID(binary.BigEndian.Uint32(b[1:])), b[5:]
	fields, known := f.fixed()
	for _, field := range fields {
		n, err := binary.Decode(b, binary.BigEndian, field)
		if err != nil {
			return f, false
		}
		b = b[n:]
	}
	switch f.kind {
	case dataFrame:
		f.body = b
		return f, len(b) > 0
	case endFrame:
		f.body = b
		return f, len(b) == sha256.Size
	case reportFrame, surveyFrame:
		ok = f.parseLists(b)
		return f, ok
	}
	if len(b) > 0 {
		f.body = b
	}
	return f, known
}

func (f *frame) parseLists(b []byte) bool {
	if len(b) == 0 || b[0] > MaxWindow/8 || int(b[0]) >= len(b) {
		return false
	}
	f.arrived, b = b[1:1+b[0]], b[1+b[0]:]
	f.requests = make([]request, min(len(b)/binary.Size(request{}), maxRequests))
	if n, _ := binary.Decode(b, binary.BigEndian, f.requests); n != len(b) {
		return false
	}
	for i, r := range f.requests {
		if r.Index >= MaxWindow || i > 0 && r.Index <= f.requests[i-1].Index {
			return false
		}
	}
	return true
}

// hasArrived reports what a report says of the packet at an index from its seq.
func (f *frame) hasArrived(index int) bool {
	return index/8 < len(f.arrived) && f.arrived[index/8]&(0x80>>(index%8)) != 0
}

func (f *frame) setArrived(index int) {
	for len(f.arrived) <= index/8 {
		f.arrived = append(f.arrived, 0)
	}
	f.arrived[index/8] |= 0x80 >> (index % 8)
}

func halfDecibels(dB float64) int8 { return int8(math.Round(min(max(2*dB, -127), 127))) }
