package framing

import (
	"bytes"
	"testing"

	"pgregory.net/rapid"
)

func bitsOf(data []byte) (bits []byte) {
	for _, b := range data {
		bits = appendBits(bits, uint64(b), 8)
	}
	return bits
}

func TestCRC16HasItsCatalogueCheckValue(t *testing.T) {
	if got := crc16(bitsOf([]byte("123456789"))); got != 0x29B1 {
		t.Errorf("got %#x, want 0x29b1", got)
	}
}

func TestScramblerIsMaximalLength(t *testing.T) {
	const period = 1<<11 - 1
	s := make([]byte, 9*period)
	scramble(s)
	if ones := bytes.Count(s[:period], []byte{1}); ones != 1<<10 {
		t.Errorf("%d ones in a period, want 1024", ones)
	}
	for n := range s {
		if n < 11 && s[n] != 1 || n >= 11 && s[n] != s[n-9]^s[n-11] {
			t.Fatalf("bit %d breaks the recurrence", n)
		}
		if Cover(n) != 1-2*float32(s[n]) {
			t.Fatalf("the cover differs from the scrambler at %d", n)
		}
	}
}

func drawHeader(t *rapid.T) Header {
	field := func(name string, most int) int { return rapid.IntRange(0, most).Draw(t, name) }
	h := Header{Version, field("kind", 7), field("mode", 63), field("length", MaxLength), field("tag", MaxTag)}
	if later := field("version", 7); later == 0 || later > pages {
		h.Version, h.Length = later, h.Length%page
	}
	return h
}

func TestHeaderSurvivesAndCatchesThreeErrors(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		h := drawHeader(t)
		bits := h.Bits()
		if got, ok := ParseHeader(bits); !ok || got != h {
			t.Fatalf("got %+v, %v", got, ok)
		}
		for _, i := range rapid.SliceOfNDistinct(rapid.IntRange(0, HeaderBits-1), 1, 3, rapid.ID).Draw(t, "errors") {
			bits[i] ^= 1
		}
		if _, ok := ParseHeader(bits); ok {
			t.Fatal("a damaged header passed")
		}
	})
}

func TestPayloadIsBoundToItsHeader(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		h, body := drawHeader(t), rapid.SliceOfN(rapid.Byte(), 0, 300).Draw(t, "body")
		h.Length = len(body)
		bits := h.PayloadBits(body)
		if got, ok := h.ParsePayload(bits); !ok || !bytes.Equal(got, body) {
			t.Fatalf("got %x, %v", got, ok)
		}
		other := h
		other.Tag ^= 1
		if _, ok := other.ParsePayload(bits); ok {
			t.Fatal("the payload passed under another header")
		}
		bits[rapid.IntRange(0, len(bits)-1).Draw(t, "error")] ^= 1
		if _, ok := h.ParsePayload(bits); ok {
			t.Fatal("a damaged payload passed")
		}
	})
}

func FuzzHeader(f *testing.F) {
	f.Add([]byte{0, 0, 0, 0, 0, 0, 0})
	f.Add([]byte("\xff\xff\xff\xff\xff\xff\xff"))
	f.Fuzz(func(t *testing.T, data []byte) {
		bits := bitsOf(append(data, make([]byte, 7)...)[:7])[:HeaderBits]
		h, ok := ParseHeader(bits)
		again := h.Bits()
		if !bytes.Equal(again[:fieldBits], bits[:fieldBits]) || ok != bytes.Equal(again, bits) {
			t.Errorf("%v reads as %+v, %v, which is written as %v", bits, h, ok, again)
		}
	})
}
