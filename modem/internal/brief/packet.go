package brief

import (
	"encoding/binary"
	"hash/crc32"
	"slices"
)

// A Packet is the kind, tag and body that a burst of any other mode carries. It
// takes one burst if it can, and else a train of bursts, back to back.
type Packet struct {
	Kind int // 0 to 7
	Tag  int // 0 to 4095
	Body []byte
}

// The kinds of Message.
const (
	bareDatagram = iota // the body of a datagram whose tag is 0
	bareStream          // all the bytes of a stream
	trainHead           // the first burst of any other packet
	trainRest           // its later bursts
)

// What the bare messages leave out.
const (
	datagramKind = 0
	streamKind   = 1
	wholeStream  = 1 // the envelope of a stream's only packet
	tagBits      = 12
)

// A train is a header, the body, and a check unless all fits one burst:
//
//	0 | kind, 3 bits | tag, 12 bits | length of the body, 8 bits | body | check, 24 bits
//
// Each burst has its own CRC. The check only keeps apart the bursts of two senders.
const (
	// HeaderBytes hold the kind, the tag and the length.
	HeaderBytes = 3

	checkBytes = 3
	maxTrain   = 10 // bursts: at 100 Hz, within two minutes of keying

	// MaxBody is the longest body of a Packet.
	MaxBody = maxTrain*MaxBytes - HeaderBytes - checkBytes
)

// TrainLength returns how many bursts a body takes with a header.
func TrainLength(bodyBytes int) int {
	if HeaderBytes+bodyBytes <= MaxBytes {
		return 1
	}
	return (HeaderBytes + bodyBytes + checkBytes + MaxBytes - 1) / MaxBytes
}

// streamTag returns the tag of a stream of one packet.
func streamTag(data []byte) int { return int(crc32.ChecksumIEEE(data) % (1 << tagBits)) }

// Messages returns the bursts of a packet, which must be within the limits.
func (p Packet) Messages() []Message {
	if p.Kind == datagramKind && p.Tag == 0 && len(p.Body) <= MaxBytes {
		return []Message{{Kind: bareDatagram, Data: p.Body}}
	}
	if p.Kind == streamKind && len(p.Body) > 0 && p.Body[0] == wholeStream {
		data := p.Body[1:]
		if len(data) <= MaxBytes && p.Tag == streamTag(data) {
			return []Message{{Kind: bareStream, Data: data}}
		}
	}
	train := binary.BigEndian.AppendUint16(nil, uint16(p.Kind<<tagBits|p.Tag))
	train = append(train, byte(len(p.Body)))
	train = append(train, p.Body...)
	if len(train) > MaxBytes {
		train = append(train, checkOf(train)...)
	}
	var messages []Message
	for data := range slices.Chunk(train, MaxBytes) {
		messages = append(messages, Message{Kind: trainRest, Data: data})
	}
	messages[0].Kind = trainHead
	return messages
}

// checkOf returns the low bytes of a CRC-32.
func checkOf(b []byte) []byte {
	return binary.BigEndian.AppendUint32(nil, crc32.ChecksumIEEE(b))[crc32.Size-checkBytes:]
}

// opening returns the train that the first message of a packet announces, without
// bursts or body. It reports whether m can be such a message.
func opening(m Message) (t Train, ok bool) {
	switch {
	case m.Kind == bareDatagram:
		return Train{Packet: Packet{Kind: datagramKind}, BodyBytes: len(m.Data), Length: 1}, true
	case m.Kind == bareStream:
		return Train{Packet: Packet{Kind: streamKind, Tag: streamTag(m.Data)}, BodyBytes: 1 + len(m.Data), Length: 1}, true
	case m.Kind != trainHead || len(m.Data) < HeaderBytes:
		return Train{}, false
	}
	fields, length := int(binary.BigEndian.Uint16(m.Data)), int(m.Data[2])
	p := Packet{Kind: fields >> tagBits, Tag: fields % (1 << tagBits)}
	return Train{Packet: p, BodyBytes: length, Length: TrainLength(length)}, p.Kind <= 7 && length <= MaxBody
}

// bodyOf returns the body that all the messages of a packet hold, and whether they
// belong together. The first must be an opening.
func bodyOf(messages []Message) ([]byte, bool) {
	var train []byte
	for _, m := range messages {
		train = append(train, m.Data...)
	}
	switch messages[0].Kind {
	case bareDatagram:
		return messages[0].Data, true
	case bareStream:
		return append([]byte{wholeStream}, train...), true
	}
	end := HeaderBytes + int(train[2])
	switch {
	case len(messages) == 1 && len(train) == end:
	case len(train) == end+checkBytes && slices.Equal(train[end:], checkOf(train[:end])):
	default:
		return nil, false
	}
	return train[HeaderBytes:end], true
}
