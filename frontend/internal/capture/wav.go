package capture

import (
	"math"
	"path/filepath"
	"strings"

	"github.com/pilotless-sdr/pilotless/frontend/internal/pcm"
	"github.com/pilotless-sdr/pilotless/frontend/internal/wav"
)

func (s *source) openWAV() error {
	h, err := wav.ReadHeader(s.in)
	if err != nil {
		return err
	}
	if sdrppAudio.MatchString(strings.ToLower(filepath.Base(s.path))) && s.options.Format == "" {
		s.options.Real = true
	}
	header, _ := parseSettings(h.Notes)
	header.from, header.format, header.channels = "the WAV header", h.Format, h.Channels
	if math.Round(header.rate) != h.Rate { // the notes only add a fraction to it
		header.rate = h.Rate
	}
	// An auxi chunk cannot hold a centre above 4.29 GHz, so a name that has one is right.
	if header.freq == 0 && nameFacts(s.path).freq <= math.MaxUint32 {
		header.freq = h.Freq
	}
	s.flags.format.ExactZero = s.flags.format.Complex() == pcm.CU8
	if err := s.settle(header); err != nil {
		return err
	}
	length := int64(-1)
	if s.in.whole != nil {
		length = h.TrueLength(s.in.whole, s.in.size())
		if length != h.Length && length > 0 {
			s.options.Warnf("the WAV header promises %d bytes of samples, but there are %d: reading those", h.Length, length)
		}
		h.Length = length
		if h.Continues(s.in.whole) {
			length = -1
		}
	}
	return s.start(h.Samples(s.in.Reader, s.options.Warnf), length)
}
