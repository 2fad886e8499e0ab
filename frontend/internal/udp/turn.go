package udp

import (
	"bytes"
	"encoding/binary"
	"slices"
)

// A turn ends with a mark and then a datagram of plain zeros. Zeros alone cannot
// say so, for a short burst has whole datagrams of them between its words. To a
// program that does not know the mark it is silence too: its samples are zeros
// whose signs spell markBits. Release 1 goes by the plain zeros.
const markBits uint32 = 0x1acffc1d

var markStart = func() (start []byte) {
	for i := range 32 {
		start = binary.LittleEndian.AppendUint32(start, markBits>>i<<31)
	}
	return start
}()

// endOfTurn returns the two datagrams, of that size, which end a turn.
func endOfTurn(size int) [2][]byte {
	mark := make([]byte, size)
	copy(mark, markStart)
	return [2][]byte{mark, make([]byte, size)}
}

func isMark(datagram []byte) bool {
	rest, found := bytes.CutPrefix(datagram, markStart)
	return found && isZeros(rest)
}

func isZeros(p []byte) bool { return !slices.ContainsFunc(p, func(b byte) bool { return b != 0 }) }
