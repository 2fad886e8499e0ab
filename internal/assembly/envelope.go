package assembly

import (
	"encoding/binary"
	"hash/crc32"
	"math"
)

// A Kind is one of the kinds of burst that carry a user's bytes one way. The
// values are those of the header.
type Kind uint8

const (
	Datagram  Kind = 0 // stands alone
	Stream    Kind = 1 // one of a run of packets, each sent once
	Broadcast Kind = 5 // one of a run that has copies or parity
)

// OneWay reports whether k is one of the three kinds.
func (k Kind) OneWay() bool { return k == Datagram || k == Stream || k == Broadcast }

// The most bytes that a body holds beside its data: that of a Stream, and any.
const (
	MaxPlace    = binary.MaxVarintLen64 + crc32.Size
	MaxEnvelope = 32
)

// Data returns a packet's body without its envelope, and whether that is well formed.
func Data(kind Kind, body []byte) (data []byte, ok bool) {
	switch kind {
	case Stream:
		_, data, ok = parsePlace(body)
	case Broadcast:
		_, _, data, ok = parsePlan(body)
	default:
		data, ok = body, true
	}
	return data, ok
}

// Offset returns where a packet's data lies in its stream or file. It reports false for
// parity, for a packet that stands alone, and for a body that is not well formed.
func Offset(kind Kind, body []byte) (offset int64, ok bool) {
	switch kind {
	case Stream:
		place, _, ok := parsePlace(body)
		return place.Offset, ok
	case Broadcast:
		p, index, _, ok := parsePlan(body)
		if ok && index%p.distinct() < p.dataPackets() {
			return index % p.distinct() * p.packetBytes, true
		}
	}
	return 0, false
}

// A Place is the envelope of a Stream packet:
//
//	uvarint(2·offset + last)  data  [CRC-32 of the whole stream]
//
// The CRC closes the last packet of a stream of several. It catches a mixture
// of two streams whose tags happen to agree.
type Place struct {
	Offset int64
	Last   bool
	Sum    uint32 // if Last
}

func (p Place) sendsSum() bool { return p.Last && p.Offset > 0 }

// Wrap returns the body of a packet.
func (p Place) Wrap(data []byte) []byte {
	number := 2 * uint64(p.Offset)
	if p.Last {
		number++
	}
	body := append(binary.AppendUvarint(nil, number), data...)
	if p.sendsSum() {
		body = binary.BigEndian.AppendUint32(body, p.Sum)
	}
	return body
}

func parsePlace(body []byte) (p Place, data []byte, ok bool) {
	number, n := binary.Uvarint(body)
	if n <= 0 || number > math.MaxInt64 {
		return p, nil, false
	}
	p, data = Place{Offset: int64(number / 2), Last: number%2 == 1}, body[n:]
	switch end := len(data) - crc32.Size; {
	case p.sendsSum() && end < 0:
		return p, nil, false
	case p.sendsSum():
		p.Sum, data = binary.BigEndian.Uint32(data[end:]), data[:end]
	case p.Last:
		p.Sum = crc32.ChecksumIEEE(data)
	}
	return p, data, true
}

// wrap returns the body of a Broadcast packet:
//
//	run  CRC-32  uvarint(size)  uvarint(packetBytes − 1)  uvarint(2·packets + coded)  uvarint(index)  data
//
// Every packet holds the whole plan, since any of them may be lost.
func (p plan) wrap(index int64, data []byte) []byte {
	body := binary.BigEndian.AppendUint16(nil, p.run)
	body = binary.BigEndian.AppendUint32(body, p.sum)
	count := 2 * p.packets
	if p.coded {
		count++
	}
	for _, number := range []int64{p.size, p.packetBytes - 1, count, index} {
		body = binary.AppendUvarint(body, uint64(number))
	}
	return append(body, data...)
}

func parsePlan(body []byte) (p plan, index int64, data []byte, ok bool) {
	const fixed = 2 + crc32.Size
	if len(body) < fixed {
		return p, 0, nil, false
	}
	var numbers [4]int64
	data = body[fixed:]
	for i := range numbers {
		number, n := binary.Uvarint(data)
		if n <= 0 || number > 2*maxPackets+1 {
			return p, 0, nil, false
		}
		numbers[i], data = int64(number), data[n:]
	}
	p = plan{
		run: binary.BigEndian.Uint16(body), sum: binary.BigEndian.Uint32(body[2:]),
		size: numbers[0], packetBytes: numbers[1] + 1, packets: numbers[2] / 2, coded: numbers[2]%2 == 1,
	}
	index = numbers[3]
	ok = p.size <= MaxBytes && p.packetBytes <= maxPacketBytes && p.dataPackets() <= p.packets && index < p.packets
	return p, index, data, ok && int64(len(data)) == p.length(index%p.distinct())
}
