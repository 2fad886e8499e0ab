package capture

import (
	"errors"
	"fmt"
	"io"

	"github.com/pilotless-sdr/pilotless/frontend/internal/pcm"
)

// SatDump's ZIQ header: the magic, u8 compressed, u8 bits, u64 rate, and the u64
// length of a note. After the note come the samples, plain or as zstd frames.
const (
	ziqMagic   = "ZIQ_"
	ziqHeader  = 22
	maxZIQNote = 16 << 20 // bytes
)

var ziqFormats = map[byte]pcm.Format{8: pcm.CS8, 16: pcm.CS16, 32: pcm.CF32}

func (s *source) openZIQ() error {
	var head [ziqHeader]byte
	if _, err := io.ReadFull(s.in, head[:]); err != nil {
		return errors.New("the ZIQ header is cut short")
	}
	compressed, bits, rate, note := head[4] != 0, head[5], little.Uint64(head[6:]), little.Uint64(head[14:])
	format, known := ziqFormats[bits]
	if !known || note > maxZIQNote {
		return fmt.Errorf("the ZIQ header is damaged: it gives %d bits a value and a note of %d bytes", bits, note)
	}
	if err := s.settle(facts{from: "the ZIQ header", format: format, rate: float64(rate)}); err != nil {
		return err
	}
	s.in.Discard(int(note))
	if !compressed {
		return s.start(s.in, max(s.in.size()-ziqHeader-int64(note), -1))
	}
	if err := s.in.decompress(unzstd); err != nil {
		return err
	}
	return s.start(s.in, -1)
}
