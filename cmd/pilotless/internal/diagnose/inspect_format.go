package diagnose

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/pilotless-sdr/pilotless/frontend"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/inspect"
)

// tryOtherFormats inspects a file again if it did not decode as described and its
// bytes suggest another sample type. It returns the report that decodes best.
func (in *inspectCommand) tryOtherFormats(ctx context.Context, name string, custom *modem.Mode, first *inspect.Report) (*inspect.Report, error) {
	given := in.stream.Source
	// A strong signal decodes even at a wrong width, though at another symbol rate.
	asDescribed := func(r *inspect.Report) bool { return packetsIn(r) > 0 && r.Signals[0].SymbolRate == given.SymbolRate }
	if asDescribed(first) || !repeatable(name) {
		return first, nil
	}
	best, format := first, ""
	for _, guess := range likelyFormats(firstBytes(ctx, name, in.stream.Options)) {
		if guess[2:] == given.Format[2:] || asDescribed(best) { // one inspection tries both signs
			continue
		}
		other := *in
		other.stream.Options.Format = guess
		r, err := other.analyze(ctx, name, custom)
		if err != nil || packetsIn(r) < max(packetsIn(best), 1) {
			continue
		}
		if packetsIn(r) > packetsIn(best) || asDescribed(r) || guess == "cf32" { // floats are unmistakable
			best, format = r, cmp.Or(r.Signals[0].Format, guess)
		}
	}
	if best != first {
		isMisreading := func(f inspect.Finding) bool { return f.Kind == "wrong-format" || f.Kind == "wrong-sign" }
		best.Findings = slices.Insert(slices.DeleteFunc(best.Findings, isMisreading), 1, inspect.Finding{
			Kind: "wrong-format", Text: fmt.Sprintf("Wrong type: the samples are %s, not %s.", format, given.Format),
		})
	}
	return best, ctx.Err()
}

func packetsIn(r *inspect.Report) int {
	if len(r.Signals) == 0 {
		return 0
	}
	return r.Signals[0].Stats.Packets
}

// firstBytes returns the first MiB of a file's samples, undecoded.
func firstBytes(ctx context.Context, name string, o iq.Options) []int8 {
	o.Format, o.Channels, o.SwapIQ = "cs8", 1, false
	source, err := frontend.OpenSource(ctx, name, o)
	if err != nil {
		return nil
	}
	defer source.Close()
	var bytes []int8
	for block := make([]complex64, 1<<14); len(bytes) < 1<<20 && err == nil; {
		var n int
		n, err = source.Read([][]complex64{block})
		for _, v := range block[:n] {
			bytes = append(bytes, int8(128*real(v)), int8(128*imag(v)))
		}
	}
	return bytes
}

// likelyFormats lists which of cf32, cs16 and cs8 some bytes may be.
func likelyFormats(bytes []int8) []string {
	var words, floats int
	var excess [256]int // of each value in even places over odd ones
	for word := range slices.Chunk(bytes[:len(bytes)&^3], 4) {
		if [4]int8(word) == [4]int8{} {
			continue
		}
		// The top seven bits of a float's exponent, for sizes from 2⁻²³ to 2¹⁷.
		if words++; word[3]&0x7F >= 52 && word[3]&0x7F < 72 {
			floats++
		}
		for i, b := range word {
			excess[uint8(b)] += 1 - i%2*2
		}
	}
	unmatched := 0
	for _, n := range excess {
		unmatched += max(n, 0)
	}
	switch {
	case words == 0:
		return nil
	case floats > words*9/10:
		return []string{"cf32"}
	case unmatched > words/3: // low and high bytes, or else I is unlike Q
		return []string{"cs16", "cs8"}
	}
	return []string{"cs8"}
}
