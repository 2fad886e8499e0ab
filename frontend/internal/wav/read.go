// Package wav reads and writes the headers of WAV and RF64 files. Each pair of
// tracks is the I and Q of one antenna; an odd number of tracks is audio.
package wav

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"strconv"

	"github.com/pilotless-sdr/pilotless/frontend/internal/pcm"
)

const (
	tagInteger    = 1
	tagFloat      = 3
	tagExtensible = 0xFFFE

	chunkHeader = 8        // bytes of id and size
	maxHeader   = 64 << 20 // bytes before the samples
	maxChunk    = 4096     // bytes read of any chunk but the samples
	wrap        = 1 << 32  // what a 32-bit length loses when it overflows

	notesID = "pltl" // this program's own chunk
)

var (
	le        = binary.LittleEndian
	xmlCentre = regexp.MustCompile(`RadioCenterFreq="(\d{1,12})"`)
)

// A Header is what precedes the samples.
type Header struct {
	Format   pcm.Format
	Channels int     // antennas, or tracks if Format is real
	Rate     float64 // 0 if the recorder was killed before it wrote one
	Freq     float64 // from an auxi chunk, or 0
	Notes    string  // text that only this program reads

	Start  int64 // of the samples in the file, in bytes
	Length int64 // of the samples in bytes, as stated: see TrueLength
}

// Is reports whether a file with these first four bytes is a RIFF file.
func Is(magic string) bool { return magic == "RIFF" || magic == "RF64" || magic == "BW64" }

// ReadHeader consumes a file up to its first sample.
func ReadHeader(r io.Reader) (Header, error) {
	h, err := readChunks(r)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = errors.New("the WAV file is cut short before its samples")
	}
	return h, err
}

func readChunks(r io.Reader) (h Header, err error) {
	buf := make([]byte, maxChunk)
	if _, err := io.ReadFull(r, buf[:12]); err != nil {
		return h, err
	}
	if !Is(string(buf[:4])) || string(buf[8:12]) != "WAVE" {
		return h, errors.New("it is not a WAV file")
	}
	longLength := int64(-1)
	for h.Start = 12; ; {
		if _, err := io.ReadFull(r, buf[:chunkHeader]); err != nil {
			return h, err
		}
		id, size := string(buf[:4]), int64(le.Uint32(buf[4:]))
		h.Start += chunkHeader
		if id == "data" {
			if h.Channels == 0 {
				return h, errors.New("the WAV file has no format chunk before its samples")
			}
			h.Length = size
			if size == math.MaxUint32 && longLength >= 0 {
				h.Length = longLength
			}
			return h, nil
		}
		padded := size + size%2
		h.Start += padded
		if h.Start > maxHeader || !isChunkID(buf[:4]) {
			return h, fmt.Errorf("the WAV header is damaged, or longer than the limit of %d MiB", maxHeader>>20)
		}
		body := buf[:min(size, maxChunk)]
		if _, err := io.ReadFull(r, body); err != nil {
			return h, err
		}
		switch {
		case id == "fmt ":
			if err := h.readFormat(body); err != nil {
				return h, err
			}
		case id == "ds64" && size >= 16:
			longLength = int64(min(le.Uint64(body[8:]), 1<<62))
		case id == "auxi" && size >= 36 && isYear(le.Uint16(body)):
			h.Freq = float64(le.Uint32(body[32:]))
		case id == "auxi": // SDR Console's XML, in UTF-16
			if m := xmlCentre.FindSubmatch(bytes.ReplaceAll(body, []byte{0}, nil)); m != nil {
				h.Freq, _ = strconv.ParseFloat(string(m[1]), 64)
			}
		case id == notesID:
			h.Notes = string(body)
		}
		if _, err := io.CopyN(io.Discard, r, padded-int64(len(body))); err != nil {
			return h, err
		}
	}
}

func isYear(y uint16) bool { return y == 0 || y >= 1601 && y < 3000 }

func (h *Header) readFormat(body []byte) error {
	if len(body) < 16 {
		return errors.New("the WAV format chunk is cut short")
	}
	tag, tracks, bits := le.Uint16(body), int(le.Uint16(body[2:])), int(le.Uint16(body[14:]))
	if tag == tagExtensible && len(body) >= 26 {
		tag = le.Uint16(body[24:])
	}
	bits = (bits + 7) &^ 7 // 12 bits lie at the top of 16
	switch {
	case tracks == 0:
		return errors.New("the WAV file has no channels")
	case tag == tagInteger && bits == 8:
		h.Format = pcm.WAV8
	case tag == tagInteger && bits >= 16 && bits <= 32:
		h.Format = pcm.Format{Kind: pcm.Signed, Bits: bits}
	case tag == tagFloat && (bits == 32 || bits == 64):
		h.Format = pcm.Format{Kind: pcm.Float, Bits: bits}
	default:
		return fmt.Errorf("the WAV encoding (tag %#x, %d bits) is neither plain integer nor float: convert it with ffmpeg -i IN OUT.wav", tag, bits)
	}
	h.Format.Real = tracks%2 != 0
	h.Channels, h.Rate = tracks/h.Format.Values(), float64(le.Uint32(body[4:]))
	return nil
}

func isChunkID(id []byte) bool {
	for _, c := range id {
		if c < ' ' || c > '~' {
			return false
		}
	}
	return true
}
