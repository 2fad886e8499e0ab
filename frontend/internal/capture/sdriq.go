package capture

import (
	"errors"
	"fmt"
	"hash/crc32"

	"github.com/pilotless-sdr/pilotless/frontend/internal/pcm"
)

// An SDRangel header: u32 rate, u64 centre, u64 time, u32 bits, u32 filler and
// the CRC-32 of all those. Early files end it after the bits.
const (
	sdriqHeader      = 32
	sdriqEarlyHeader = 24
)

func hasSDRIQChecksum(head string) bool {
	return len(head) >= sdriqHeader &&
		crc32.ChecksumIEEE([]byte(head[:28])) == little.Uint32([]byte(head[28:32]))
}

func (s *source) openSDRIQ() error {
	head, _ := s.in.Peek(sdriqHeader)
	if len(head) < sdriqHeader {
		return errors.New("the .sdriq header is cut short")
	}
	header := facts{from: "the .sdriq header", rate: float64(little.Uint32(head)), freq: float64(little.Uint64(head[4:]))}
	switch bits := little.Uint32(head[20:]); bits {
	case 16:
		header.format = pcm.CS16
	case 24:
		header.format, s.gain = pcm.CS32, 1<<8
	default:
		return fmt.Errorf("the .sdriq header is damaged: it gives %d bits a sample, not 16 or 24", bits)
	}
	skip := sdriqHeader
	if !hasSDRIQChecksum(string(head)) {
		s.options.Warnf("the .sdriq header has no valid checksum: taking it for the early kind, of 24 bytes")
		skip = sdriqEarlyHeader
	}
	if err := s.settle(header); err != nil {
		return err
	}
	s.in.Discard(skip)
	return s.start(s.in, max(s.in.size()-int64(skip), -1))
}
