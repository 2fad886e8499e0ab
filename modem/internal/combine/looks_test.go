package combine

import (
	"slices"
	"testing"

	"github.com/pilotless-sdr/pilotless/modem/internal/attempt"
	"github.com/pilotless-sdr/pilotless/modem/internal/demod"
	"github.com/pilotless-sdr/pilotless/modem/internal/demod/rake"
	"github.com/pilotless-sdr/pilotless/modem/internal/estimate"
	"github.com/pilotless-sdr/pilotless/modem/internal/iterate"
	"github.com/pilotless-sdr/pilotless/modem/internal/synth"
)

func TestWordsOfTwoBurstsDecodeTogether(t *testing.T) {
	scheme, d := synth.Words("so:n=22,k=11"), new(rake.Detector)
	b := synth.Send(scheme, 60)
	words, parts := scheme.Contents(b.Header)
	var h estimate.Channel // shared, as it is in a receiver
	heard := func(c synth.Channel) Buffer {
		sync := b.Sync(nil, c)
		d.Open(new(demod.Scratch), sync, demod.Words{Code: scheme.Inner, Where: scheme.Place(parts), Count: words}, rake.ByPreamble)
		iterate.Uncoded(&h, d.Start(&h, sync), d, 1)
		return Of(&attempt.Attempt{Input: attempt.Input{Header: b.Header, Scheme: scheme}, Detector: d})
	}
	for name, add := range map[string]func(to, from Buffer){
		"merged": Buffer.Merge,
		"added out of order": func(to, from Buffer) {
			for word := range words {
				word = (word + words/2) % words
				to.Add(word, 0, from, word)
			}
		},
	} {
		first := heard(synth.Channel{SNR: -6.3, Seed: 1})
		second := heard(synth.Channel{SNR: -6.3, Seed: 2, Paths: []synth.Path{synth.Steady(1.4, 0)}})
		if first.Lacks() < words/2 || slices.Max(first.Reliability()) > 1 || decodes(first, b) {
			t.Fatalf("one burst is enough, or lacks only %d of %d words", first.Lacks(), words)
		}
		if add(first, second); !decodes(first, b) {
			t.Errorf("%s: two bursts are not enough", name)
		}
	}
}
