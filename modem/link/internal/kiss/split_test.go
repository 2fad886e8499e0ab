package kiss

import (
	"bytes"
	"math/rand/v2"
	"testing"
)

func TestPiecesJoinOnlyIntoTheirOwnFrames(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	var j Joiner
	for range 200 {
		burst := pieceHeader + 1 + random.IntN(300)
		var frames [2][]byte
		var pieces [2][][]byte
		for i := range frames {
			frames[i] = make([]byte, burst+1+random.IntN(Capacity(burst)-burst))
			rand.NewChaCha8([32]byte{byte(i), byte(burst)}).Read(frames[i])
			pieces[i] = Split(frames[i], burst)
		}
		// The two stations take turns, and the second loses a piece.
		lost := random.IntN(len(pieces[1]))
		var joined [][]byte
		for n := range maxPieces {
			for i := range pieces {
				if n >= len(pieces[i]) || i == 1 && n == lost {
					continue
				}
				if len(pieces[i][n]) > burst {
					t.Fatalf("a piece of %d bytes for a burst of %d", len(pieces[i][n]), burst)
				}
				if frame := j.Add(pieces[i][n]); frame != nil {
					joined = append(joined, frame)
				}
			}
		}
		if len(joined) != 1 || !bytes.Equal(joined[0], frames[0]) || len(j.partial) > maxPartial {
			t.Fatalf("with bursts of %d bytes, %d frames were joined and %d are held", burst, len(joined), len(j.partial))
		}
	}
}
