package inbox

import (
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pilotless-sdr/pilotless/modem"
)

// A rig feeds an inbox with streams in packets of two bytes.
type rig struct {
	*Inbox
	t     *testing.T
	dir   string
	files []File
}

func newRig(t *testing.T) *rig {
	r := &rig{t: t, dir: t.TempDir()}
	var err error
	r.Inbox, err = Open(r.dir, func(f File) { r.files = append(r.files, f) })
	r.check(err)
	return r
}

func (r *rig) check(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

// hear adds some packets of a stream, by their numbers.
func (r *rig) hear(tag int, stream string, packets ...int) {
	for _, i := range packets {
		end := min(2*i+2, len(stream))
		place := modem.Place{Offset: int64(2 * i), Last: end == len(stream)}
		if place.Last {
			place.Sum = crc32.ChecksumIEEE([]byte(stream))
		}
		r.check(r.Add(tag, place, []byte(stream[2*i:end])))
	}
}

// contents shows zero bytes as dots.
func (r *rig) contents() map[string]string {
	entries, err := os.ReadDir(r.dir)
	r.check(err)
	files := map[string]string{}
	for _, e := range entries {
		data, err := os.ReadFile(filepath.Join(r.dir, e.Name()))
		r.check(err)
		files[e.Name()] = strings.ReplaceAll(string(data), "\x00", ".")
	}
	return files
}

func (r *rig) expect(want map[string]string) {
	r.t.Helper()
	r.check(r.Close())
	if got := r.contents(); !maps.Equal(got, want) {
		r.t.Errorf("the folder holds %q, want %q", got, want)
	}
}

func TestGapsKeepTheirPlace(t *testing.T) {
	r := newRig(t)
	r.hear(1, "aabbccddee", 1, 3)
	r.expect(map[string]string{"0001.incomplete": "..bb..dd"})
	if got := fmt.Sprint(r.files[0].Missing); got != "[bytes 0-1 bytes 4-5 bytes 8 to the end]" {
		t.Error(got)
	}
}

func TestFileIsCompleteOnceItsLastGapIsFilled(t *testing.T) {
	r := newRig(t)
	r.hear(1, "aabbccdd", 0, 2, 3, 0, 1)
	if got := r.contents()["0001.bin"]; got != "aabbccdd" || len(r.files) != 1 {
		t.Errorf("before the repeat ends the file is %q, with %d reported", got, len(r.files))
	}
	r.hear(1, "aabbccdd", 2, 3, 0, 1, 2, 3)
	r.expect(map[string]string{"0001.bin": "aabbccdd"})
}

func TestFilesThatBeginAlikeStayApart(t *testing.T) {
	for name, second := range map[string][]int{"overlap differs": {0, 1, 2}, "only the CRC differs": {0, 1}, "ending differs": {0, 1, 3}} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			r.hear(1, "aabbccdd", 0, 2, 3)
			r.hear(1, "aaXXYYdd", second...)
			r.check(r.Close())
			if got := r.contents(); got["0001.incomplete"] != "aa..ccdd" || !strings.HasPrefix(got["0002.incomplete"], "aaXX") {
				t.Errorf("the folder holds %q", got)
			}
		})
	}
}

func TestMixtureIsNotCalledComplete(t *testing.T) {
	r := newRig(t)
	r.hear(1, "aabbcc", 0, 1)
	r.hear(1, "aaXXcc", 2)
	r.expect(map[string]string{"0001.incomplete": "aabbcc"})
	if !r.files[0].Mixed || r.files[0].Complete() {
		t.Errorf("reported as %+v", r.files[0])
	}
}

func TestNothingIsOverwritten(t *testing.T) {
	r := newRig(t)
	put := func(name string) { r.check(os.WriteFile(filepath.Join(r.dir, name), []byte("mine"), 0o666)) }
	put("0001.incomplete")
	r.hear(1, "aabb", 1)
	put("0002.bin")
	r.hear(1, "aabb", 0)
	r.check(r.AddDatagram([]byte("ping")))
	r.check(r.AddDatagram([]byte("ping")))
	r.expect(map[string]string{"0001.incomplete": "mine", "0002.bin": "mine", "0003.bin": "aabb", "0004.bin": "ping", "0005.bin": "ping"})
}

func TestFileThatTheUserRemovedStartsAgain(t *testing.T) {
	r := newRig(t)
	r.hear(1, "aabb", 1)
	r.check(os.Remove(filepath.Join(r.dir, "0001.incomplete")))
	r.hear(1, "aabb", 0, 1)
	r.expect(map[string]string{"0002.bin": "aabb"})
}

func TestLimits(t *testing.T) {
	r := newRig(t)
	if err := r.Add(1, modem.Place{Offset: 1 << 61}, []byte("far")); !errors.Is(err, ErrTooLong) {
		t.Errorf("a far packet gave %v", err)
	}
	const senders = maxKnown + 2*maxPasses
	for tag := range senders {
		r.hear(tag, "aabb", 0)
		if len(r.passes) > maxPasses || len(r.known) > maxKnown {
			t.Fatalf("%d passes and %d transmissions are kept", len(r.passes), len(r.known))
		}
	}
	r.check(r.Close())
	if len(r.files) != senders || len(r.contents()) != senders {
		t.Errorf("%d files and %d reports for %d senders", len(r.contents()), len(r.files), senders)
	}
}

// Senders take turns at random, each repeating a stream through heavy loss. Each
// must end as one file that holds exactly the packets that were ever heard.
func TestInterleavedLossyRepeats(t *testing.T) {
	for seed := range uint64(40) {
		r, random := newRig(t), rand.New(rand.NewPCG(seed, 0))
		var streams, heard [3][]byte
		var sent [3]int
		for i := range streams {
			streams[i] = make([]byte, 1+random.IntN(20))
			for j := range streams[i] {
				streams[i][j] = byte('A' + random.IntN(26))
			}
		}
		for range 60 {
			i := random.IntN(len(streams))
			packet := sent[i] % ((len(streams[i]) + 1) / 2)
			if sent[i]++; random.IntN(2) == 0 {
				r.hear(i, string(streams[i]), packet)
				end := min(2*packet+2, len(streams[i]))
				heard[i] = append(heard[i], bytes.Repeat([]byte("."), max(end-len(heard[i]), 0))...)
				copy(heard[i][2*packet:], streams[i][2*packet:end])
			}
		}
		r.check(r.Close())
		var got, want []string
		for name, content := range r.contents() {
			got = append(got, content+filepath.Ext(name))
		}
		for i, h := range heard {
			if bytes.Equal(h, streams[i]) {
				want = append(want, string(h)+completeSuffix)
			} else if h != nil {
				want = append(want, string(h)+incompleteSuffix)
			}
		}
		slices.Sort(got)
		if slices.Sort(want); !slices.Equal(got, want) {
			t.Errorf("seed %d: got %q, want %q", seed, got, want)
		}
	}
}
