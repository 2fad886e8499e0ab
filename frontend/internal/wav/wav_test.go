package wav

import (
	"bytes"
	"testing"

	"github.com/pilotless-sdr/pilotless/frontend/internal/pcm"
)

func TestHeaderBecomesRF64InPlace(t *testing.T) {
	h := Header{Format: pcm.CS16, Channels: 2, Rate: 8e6, Freq: 915e6, Notes: "odd", Length: -1}
	h.Start = int64(len(h.Bytes()))
	for length, magic := range map[int64]string{800: "RIFF", wrap - 8: "RF64", 5 * wrap: "RF64"} {
		h.Length = length
		encoded := h.Bytes()
		if got, err := ReadHeader(bytes.NewReader(encoded)); err != nil || got != h || string(encoded[:4]) != magic {
			t.Errorf("%+v came back from %s as %+v, %v", h, encoded[:4], got, err)
		}
	}
}

// silenceThen is a file of zeros that ends with a tail.
type silenceThen struct {
	zeros int64
	tail  string
}

func (f silenceThen) ReadAt(p []byte, at int64) (int, error) {
	if at < f.zeros {
		clear(p)
		return len(p), nil
	}
	return copy(p, f.tail[at-f.zeros:]), nil
}

func TestWrappedLength(t *testing.T) {
	h := Header{Start: 44, Length: 1000}
	for _, tail := range []string{"", "LIST\x04\x00\x00\x00INFO"} {
		file := silenceThen{h.Start + 2*wrap + 1000, tail}
		if got := h.TrueLength(file, file.zeros+int64(len(tail))); got != 2*wrap+1000 {
			t.Errorf("before %q: got %d", tail, got)
		}
	}
}
