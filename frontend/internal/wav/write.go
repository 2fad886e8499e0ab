package wav

import (
	"math"

	"github.com/pilotless-sdr/pilotless/frontend/internal/pcm"
)

// Holds reports whether a WAV file can hold samples of a format.
func Holds(f pcm.Format) bool {
	return f.Complex() == pcm.WAV8 || !f.BigEndian && f.Bits > 8 && f.Kind != pcm.Unsigned
}

// Bytes encodes the header; a negative Length is unknown. The result is equally
// long for every Length, so that it can be written again over the first one: a
// JUNK chunk keeps room for RF64's ds64.
func (h Header) Bytes() []byte {
	frame, tag := h.Channels*h.Format.Size(), uint16(tagInteger)
	if h.Format.Kind == pcm.Float {
		tag = tagFloat
	}
	format := le.AppendUint16(le.AppendUint16(nil, tag), uint16(h.Format.Values()*h.Channels))
	format = le.AppendUint32(format, uint32(h.Rate))
	format = le.AppendUint32(format, uint32(min(h.Rate*float64(frame), math.MaxUint32)))
	format = le.AppendUint16(le.AppendUint16(format, uint16(frame)), uint16(h.Format.Bits))
	if tag == tagFloat {
		format = le.AppendUint16(format, 0) // the size of an extension
	}

	const sizesAt, sizesLength = 20, 28
	out := appendChunk([]byte("RIFF....WAVE"), "JUNK", make([]byte, sizesLength))
	out = appendChunk(out, "fmt ", format)
	if h.Freq > 0 && h.Freq <= math.MaxUint32 {
		auxi := make([]byte, 68)
		le.PutUint32(auxi[32:], uint32(h.Freq))
		le.PutUint32(auxi[36:], uint32(h.Rate))
		out = appendChunk(out, "auxi", auxi)
	}
	out = appendChunk(appendChunk(out, notesID, []byte(h.Notes)), "data", nil)

	whole, data := uint64(len(out))-chunkHeader+uint64(h.Length+h.Length&1), uint64(h.Length)
	if h.Length >= 0 && whole >= math.MaxUint32 {
		copy(out, "RF64")
		copy(out[sizesAt-chunkHeader:], "ds64")
		for i, size := range []uint64{whole, data, data / uint64(frame)} {
			le.PutUint64(out[sizesAt+8*i:], size)
		}
	}
	if h.Length < 0 || whole >= math.MaxUint32 {
		whole, data = math.MaxUint32, math.MaxUint32
	}
	le.PutUint32(out[4:], uint32(whole))
	le.PutUint32(out[len(out)-4:], uint32(data))
	return out
}

func appendChunk(out []byte, id string, body []byte) []byte {
	out = append(le.AppendUint32(append(out, id...), uint32(len(body))), body...)
	return append(out, make([]byte, len(body)%2)...)
}
