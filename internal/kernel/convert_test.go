package kernel

import (
	"bytes"
	"encoding/binary"
	"slices"
	"testing"

	"github.com/pilotless-sdr/pilotless/internal/signaltest"
)

func TestEveryCodeSurvivesARoundTrip(t *testing.T) {
	var codes []byte
	for code := range 1 << 16 {
		codes = binary.LittleEndian.AppendUint16(codes, uint16(code))
	}
	x, back := make([]complex64, len(codes)/2), make([]byte, len(codes))
	FromInt8(x, codes)
	if clipped := ToInt8(back, x); clipped != 0 || !bytes.Equal(back, codes) || x[0x7f80] != complex(-1, 127.0/128) {
		t.Errorf("8 bits: %d clipped, and the extremes read as %v", clipped, x[0x7f80])
	}
	FromUint8(x, codes)
	if x[0xff00] != complex(-127.5/128, 127.5/128) {
		t.Errorf("unsigned: the extremes read as %v", x[0xff00])
	}
	x = x[:len(codes)/4]
	FromInt16(x, codes)
	if clipped := ToInt16(back, x); clipped != 0 || !bytes.Equal(back, codes) || x[0x4000] != complex(-1, -32767.0/32768) {
		t.Errorf("16 bits: %d clipped, and the lowest read as %v", clipped, x[0x4000])
	}
}

// awkward has 6 values to clip, and ties to round.
var awkward = []complex64{complex(nan, inf), complex(-inf, 1), complex(-1, 1e10), complex(-1.001, 1.001), complex(0.5/128, 1.5/128)}

func TestAwkwardValuesSaturate(t *testing.T) {
	const copies = 5 // through both the assembly and the tail
	got := make([]byte, 2*copies*len(awkward))
	clipped := ToInt8(got, slices.Repeat(awkward, copies))
	if want := bytes.Repeat([]byte{0, 127, 128, 127, 128, 127, 128, 127, 0, 2}, copies); clipped != 6*copies || !bytes.Equal(got, want) {
		t.Errorf("got %v with %d clipped, want %v with %d", got, clipped, want, 6*copies)
	}
}

func TestConversionsMatchGo(t *testing.T) {
	x := slices.Concat(awkward, signaltest.Noise(110, 1))
	signaltest.EachShape(func(n, at int) {
		src, got, want := x[at:][:n], make([]byte, 420), make([]byte, 420)
		if ToInt8(got[at:], src) != toInt8Go(want[at:], src) || !bytes.Equal(got, want) {
			t.Fatalf("ToInt8 differs at n=%d", n)
		}
		if ToInt16(got[at:], src) != toInt16Go(want[at:], src) || !bytes.Equal(got, want) {
			t.Fatalf("ToInt16 differs at n=%d", n)
		}
		guarded, raw := x[len(awkward):], got[at:]
		signaltest.Twins(t, guarded, 0, func(d []complex64) { FromInt8(d[:n], raw) }, func(d []complex64) { fromBytesGo(d[:n], raw, &signedLevels) })
		signaltest.Twins(t, guarded, 0, func(d []complex64) { FromUint8(d[:n], raw) }, func(d []complex64) { fromBytesGo(d[:n], raw, &unsignedLevels) })
		signaltest.Twins(t, guarded, 0, func(d []complex64) { FromInt16(d[:n], raw) }, func(d []complex64) { fromInt16Go(d[:n], raw) })
	})
}
