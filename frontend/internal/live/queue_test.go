package live

import (
	"io"
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/pilotless-sdr/pilotless/frontend/internal/pcm"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// Whatever the pattern of puts and reads, every frame is either read once, in
// order and with its channels together, or counted as dropped.
func TestQueueAccountsForEveryFrame(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		q := NewQueue(pcm.CF32, iq.Info{Channels: 2}, iq.Options{})
		framer := Framer{Format: pcm.CF32}
		q.ring = q.ring[:50*q.frame]
		put, read, last, gaps := 0, 0, -1, int64(0)
		dst := [][]complex64{make([]complex64, 70), make([]complex64, 70)}
		take := func(limit int) error {
			n, err := q.Read([][]complex64{dst[0][:limit], dst[1][:limit]})
			for i := range n {
				index := int(real(dst[0][i]))
				if index <= last || dst[1][i] != -dst[0][i] {
					t.Fatalf("read %v and %v after frame %d", dst[0][i], dst[1][i], last)
				}
				if index > last+1 {
					gaps++
				}
				last = index
			}
			read += n
			return err
		}
		for _, step := range rapid.SliceOf(rapid.IntRange(-70, 70)).Draw(t, "steps") {
			if step < 0 && q.size > 0 {
				take(-step)
			}
			var raw []byte
			for range step {
				v := complex(float32(put), 1)
				raw, put = framer.Append(raw, [][]complex64{{v}, {-v}}, 0, 1), put+1
			}
			q.Put(raw)
		}
		q.End(io.EOF)
		for take(70) != io.EOF {
		}
		if l := q.Losses(); read+int(l.Dropped) != put || last != put-1 || gaps > l.Overruns {
			t.Fatalf("put %d, read %d up to %d with %d gaps, losses %+v", put, read, last, gaps, l)
		}
	})
}

func TestQueueSwapsIQAndZeroesNaN(t *testing.T) {
	q := NewQueue(pcm.CF32, iq.Info{Channels: 1}, iq.Options{SwapIQ: true})
	framer := Framer{Format: pcm.CF32}
	q.Put(framer.Append(nil, [][]complex64{{complex(float32(math.NaN()), 2), complex(3, float32(math.Inf(-1))), 1 + 2i}}, 0, 3))
	got := make([]complex64, 3)
	if q.Read([][]complex64{got}); got[0] != 0 || got[1] != 0 || got[2] != 2+1i {
		t.Errorf("got %v", got)
	}
}
