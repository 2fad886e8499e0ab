package files

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
)

type memory struct{ data []byte }

func (m *memory) WriteAt(p []byte, offset int64) (int, error) {
	m.data = append(m.data, make([]byte, max(int(offset)+len(p)-len(m.data), 0))...)
	return copy(m.data[offset:], p), nil
}

func streamOf(file []byte) []byte {
	stream := Offer{Name: "f", Size: int64(len(file))}.record()
	packer := newPacker(true)
	for chunk := range slices.Chunk(file, maxChunk) {
		stream = append(stream, packer.pack(chunk)...)
	}
	sum := sha256.Sum256(file)
	return append(append(stream, sumRecord), sum[:]...)
}

// Whatever is missed, and however wrong a guess, no byte outside the gaps is wrong.
func TestSalvageNeverInventsBytes(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	noise := make([]byte, 5*maxChunk+100)
	rand.NewChaCha8([32]byte{}).Read(noise)
	var prose []byte
	for len(prose) < len(noise) {
		prose = fmt.Appendf(prose, "station %d heard %x\n", r.IntN(50), r.Uint32())
	}
	for kind, file := range [][]byte{noise, prose, slices.Concat(noise[:2*maxChunk], prose[:2*maxChunk], noise[2*maxChunk:])} {
		stream := streamOf(file)
		for trial := range 40 {
			var heard []byte
			var gaps []Gap
			missed, exact := 0, true
			for i, packet := range slices.Collect(slices.Chunk(stream, 2000)) {
				if i == 0 || trial == 0 || r.IntN(20) > 0 {
					heard = append(heard, packet...)
					continue
				}
				g := Gap{Offset: int64(len(heard)), Length: int64(len(packet)), Guessed: trial%2 == 1}
				if g.Guessed && r.IntN(2) == 0 {
					g.Length, exact = int64(r.IntN(3)*700), false
				}
				missed += len(packet)
				gaps, heard = AddGap(gaps, g), append(heard, make([]byte, g.Length)...)
			}
			var out memory
			got, err := NewSalvager(bytes.NewReader(heard), gaps).Next(&out, 1e6)
			if err != nil || got.Whole != (missed == 0) {
				t.Fatalf("file %d, trial %d: whole %v after %d bytes were missed: %v", kind, trial, got.Whole, missed, err)
			}
			want, lost := bytes.Clone(file[:got.Length]), int64(len(file))-got.Length
			for _, g := range got.Gaps {
				clear(want[g.Offset:g.End()])
				lost += g.Length
			}
			if !bytes.Equal(out.data[:got.Length], want) {
				t.Fatalf("file %d, trial %d: wrong bytes, with gaps %v", kind, trial, gaps)
			}
			if kind == 0 && exact && got.Ended && lost > int64(missed) || kind == 0 && exact && lost > int64(missed+2*maxChunk) {
				t.Errorf("trial %d: %d bytes missed have cost %d", trial, missed, lost)
			}
		}
	}
}

func FuzzSalvage(f *testing.F) {
	f.Add(streamOf(bytes.Repeat([]byte("abc"), 100)), uint8(9), uint8(2))
	f.Fuzz(func(t *testing.T, stream []byte, offset, length uint8) {
		const limit = 1 << 16
		var out memory
		got, _ := NewSalvager(bytes.NewReader(stream), []Gap{{Offset: int64(offset), Length: int64(length)}}).Next(&out, limit)
		if got.Length > limit || len(out.data) > limit+maxChunk {
			t.Errorf("%d bytes, of which %d count", len(out.data), got.Length)
		}
	})
}
