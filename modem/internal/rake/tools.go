package rake

import (
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/scratch"
	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/estimate"
	"github.com/pilotless-sdr/pilotless/modem/internal/track"
)

// Tools is the scratch space of one goroutine's demodulators. The zero value is
// ready to use.
type Tools struct {
	// Search, if set, names the decoder of every pass, for the codes that have one
	// of that name.
	Search string

	Timing   acquire.Tracker
	Fading   track.Tracker
	Residual acquire.Signal

	detectors map[detectorKey]code.Demodulator

	decided, word scratch.Matrix
	gathered      []code.Look
	some          []code.Reception
	counts        []int
	windows       []acquire.Window
	ramp          []complex64
	variances     []float32
}

type detectorKey struct {
	inner code.Code
	name  string
}

// tableDecoder is the name of the decoder that scores every word.
const tableDecoder = "exhaustive"

// detect demodulates words, by the code's default search if search is set.
func (t *Tools) detect(inner code.Code, words []code.Reception, search bool) Effort {
	names, key := inner.Decoders(), detectorKey{inner: inner}
	effort := Effort{Decoder: names[0], Bits: len(words) * inner.Shape().Bits}
	searchable, ok := inner.(code.Searchable)
	switch {
	case !ok:
	case slices.Contains(names, t.Search):
		key.name = t.Search
	case search || !slices.Contains(names, tableDecoder):
		key.name = names[0]
	default:
		key.name = tableDecoder
	}
	detector := t.detectors[key]
	if detector == nil {
		if ok {
			detector, _ = searchable.NewSearchDemodulator(key.name)
		}
		if detector == nil {
			detector = inner.NewDemodulator()
		}
		if t.detectors == nil {
			t.detectors = map[detectorKey]code.Demodulator{}
		}
		t.detectors[key] = detector
	}
	detector.Demodulate(words)
	if counted, ok := detector.(code.SearchDemodulator); ok {
		effort.Decoder, effort.Metrics = key.name, counted.Effort().Metrics
	}
	return effort
}

// FitHead makes c the estimate of a front's paths by its known slots alone.
func (t *Tools) FitHead(c *estimate.Channel, f *Front) {
	c.Reset(f.Signal.Pulse(), len(f.Signal.Samples), len(f.Known), f.Slots)
	c.SetProfile(&f.Profile)
	c.Converge(&t.Fading, &t.Residual, &f.Signal, f.Known)
}

// Detect demodulates words whose looks the caller has made.
func (t *Tools) Detect(inner code.Code, words []code.Reception) { t.detect(inner, words, false) }
