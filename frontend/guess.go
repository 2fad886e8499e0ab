package frontend

import (
	"context"
	"slices"

	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// GuessFormats lists which of cf64, cf32, cs16 and cs8 the samples of a capture may be,
// judged by their first MiB and whatever the capture says of itself. It cannot
// tell signed from unsigned, and returns nothing for silence or an unreadable file.
func GuessFormats(ctx context.Context, name string, o iq.Options) []string {
	return likelyFormats(firstBytes(ctx, name, o))
}

// firstBytes returns the first MiB of a file's samples, undecoded.
func firstBytes(ctx context.Context, name string, o iq.Options) []int8 {
	o.Format, o.Channels, o.SwapIQ = "cs8", 1, false
	o.Warn = nil
	source, err := OpenSource(ctx, name, o)
	if err != nil {
		return nil
	}
	defer source.Close()
	if source.Info().Format != o.Format { // a decoder stands between us and the bytes
		return nil
	}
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

// startsFloat reports whether the top byte of a float32 gives it a size from
// 2⁻²³ to 2¹⁷. That of any likely float64 passes too.
func startsFloat(top int8) bool { return top&0x7F >= 52 && top&0x7F < 72 }

// areDoubles looks for an exponent in every eighth byte, and none in the fourth.
func areDoubles(bytes []int8) bool {
	var words, upper, lower int
	for word := range slices.Chunk(bytes[:len(bytes)&^7], 8) {
		if [8]int8(word) == [8]int8{} {
			continue
		}
		words++
		if startsFloat(word[7]) {
			upper++
		}
		if startsFloat(word[3]) {
			lower++
		}
	}
	return upper > words*9/10 && lower < words/2
}

// likelyFormats lists which formats some bytes may be.
func likelyFormats(bytes []int8) []string {
	if areDoubles(bytes) {
		return []string{"cf64"}
	}
	var words, floats int
	var excess [256]int // of each value in even places over odd ones
	for word := range slices.Chunk(bytes[:len(bytes)&^3], 4) {
		if [4]int8(word) == [4]int8{} {
			continue
		}
		words++
		if startsFloat(word[3]) {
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
