package assembly

const (
	maxPackets     = 1 << 40 // in a broadcast
	maxPacketBytes = 1 << 16

	// A block is one codeword of the erasure code. Large blocks make the share
	// that each loses nearly that of the whole: ±0.6% at a loss of 30%.
	maxBlockData   = 4096  // packets
	maxBlockParity = 16384 // packets
)

// A plan says what each packet of a broadcast holds. Packets are counted from 0 in
// the order of sending. First comes the file, then parity if it is coded, and
// then the same again for as long as the broadcast lasts.
type plan struct {
	run         uint16 // with the tag, tells one run of the sender from another
	sum         uint32 // CRC-32 of the file
	size        int64  // bytes
	packetBytes int64
	packets     int64 // that are sent
	coded       bool
}

func ceilDiv(a, b int64) int64 { return (a + b - 1) / b }

func (p plan) dataPackets() int64 { return max(ceilDiv(p.size, p.packetBytes), 1) }

// distinct returns after how many packets the same ones come again.
func (p plan) distinct() int64 {
	if !p.coded {
		return p.dataPackets()
	}
	return min(p.packets, p.dataPackets()+p.blocks()*(maxBlockParity-1))
}

// parityBytes is packetBytes in whole symbols of the code, which have 16 bits.
func (p plan) parityBytes() int64 { return p.packetBytes + p.packetBytes%2 }

// length returns the bytes in one of the distinct packets.
func (p plan) length(index int64) int64 {
	if index >= p.dataPackets() {
		return p.parityBytes()
	}
	return min(p.packetBytes, p.size-index*p.packetBytes)
}

func (p plan) blocks() int64 { return ceilDiv(p.dataPackets(), maxBlockData) }

// The packets are dealt to the blocks in rows, one to each, so that a fade takes
// as many from each block. Every row starts at another block, by the fraction of
// row·φ, so that a periodic loss does the same.
func (p plan) firstBlock(row int64) int64 {
	const goldenRatio = 0x9E3779B9 // its fraction, in 32 bits
	return int64(uint32(row)*goldenRatio) * p.blocks() >> 32
}

func (p plan) blockOf(index int64) int64 {
	return (index + p.firstBlock(index/p.blocks())) % p.blocks()
}

// indexOf returns the packet that a block has in a row.
func (p plan) indexOf(block, row int64) int64 {
	return row*p.blocks() + (block-p.firstBlock(row)+p.blocks())%p.blocks()
}

// rows returns how many of the first packets belong to a block.
func (p plan) rows(block, packets int64) int {
	rows := packets / p.blocks()
	if p.indexOf(block, rows) < packets {
		rows++
	}
	return int(rows)
}
