package demod

import (
	"slices"

	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/internal/estimate"
)

// Scratch is the working memory that one goroutine's detectors share. The zero value
// is ready to use.
type Scratch struct {
	estimate.Estimator

	// Search, if set, names the decoder of every pass, for the codes that have one
	// of that name.
	Search string

	decoders map[decoderKey]code.Demodulator
}

type decoderKey struct {
	inner code.Code
	name  string // empty for a code that has only one
}

// tableDecoder is the name of the decoder that scores every word.
const tableDecoder = "exhaustive"

// DetectWords finds words and their channels together. It uses the code's search if
// search is set, and otherwise scores every word where the code can.
func (s *Scratch) DetectWords(inner code.Code, words []code.Reception, search bool) Effort {
	key := decoderKey{inner, s.decoderName(inner, search)}
	decoder := s.decoder(key)
	decoder.Demodulate(words)
	effort := Effort{Decoder: inner.Decoders()[0], Bits: len(words) * inner.Shape().Bits}
	if counted, ok := decoder.(code.SearchDemodulator); ok {
		effort.Decoder, effort.Metrics = key.name, counted.Effort().Metrics
	}
	return effort
}

func (s *Scratch) decoderName(inner code.Code, search bool) string {
	names := inner.Decoders()
	_, searchable := inner.(code.Searchable)
	switch {
	case !searchable:
		return ""
	case slices.Contains(names, s.Search):
		return s.Search
	case search || !slices.Contains(names, tableDecoder):
		return names[0]
	}
	return tableDecoder
}

// decoder returns the one for a key, which it makes on first use.
func (s *Scratch) decoder(key decoderKey) code.Demodulator {
	decoder := s.decoders[key]
	if decoder != nil {
		return decoder
	}
	if searchable, ok := key.inner.(code.Searchable); ok {
		decoder, _ = searchable.NewSearchDemodulator(key.name)
	}
	if decoder == nil {
		decoder = key.inner.NewDemodulator()
	}
	if s.decoders == nil {
		s.decoders = map[decoderKey]code.Demodulator{}
	}
	s.decoders[key] = decoder
	return decoder
}
