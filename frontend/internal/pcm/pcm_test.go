package pcm

import (
	"bytes"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestKnownCodes(t *testing.T) {
	for name, want := range map[string]string{
		"cs8": "\x40\x80", "cu8": "\xc0\x00", "ci16_be": "\x40\x00\x80\x00", "cs24": "\x00\x00\x40\x00\x00\x80",
		"FC32": "\x00\x00\x00\x3f\x00\x00\x80\xbf",
	} {
		f, _ := Parse(name)
		got := make([]byte, f.Size())
		if clipped := f.Encode(got, []complex64{0.5 - 1i}); string(got) != want || clipped != 0 {
			t.Errorf("%s: got % x with %d clipped, want % x", name, got, clipped, want)
		}
	}
}

func TestRoundTripAndFastPaths(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		f := rapid.SampledFrom(append([]Format{WAV8}, littleEndian...)).Draw(t, "format")
		f.BigEndian = f.Bits > 8 && rapid.Bool().Draw(t, "big")
		x := make([]complex64, rapid.IntRange(1, 70).Draw(t, "n"))
		for i := range parts(x) {
			parts(x)[i] = rapid.Float32Range(-2, 2).Draw(t, "value")
		}
		raw, slowRaw := make([]byte, len(x)*f.Size()), make([]byte, len(x)*f.Size())
		if f.Encode(raw, x) != f.encodeAny(slowRaw, x) || !bytes.Equal(raw, slowRaw) {
			t.Fatal("the two ways to encode differ")
		}
		y, slowY := slices.Clone(x), slices.Clone(x)
		f.Decode(y, raw)
		if f.decodeAny(slowY, raw); !slices.Equal(y, slowY) {
			t.Fatal("the two ways to decode differ")
		}
		for i, v := range parts(x) {
			if f.Kind != Float {
				v = max(-1, min(v, 1))
			}
			if math.Abs(float64(parts(y)[i]-v)) > 1/f.fullScale()+1e-7 {
				t.Fatalf("%g came back as %g", v, parts(y)[i])
			}
		}
	})
}
