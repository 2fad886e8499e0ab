package assembly

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func TestOneStream(t *testing.T) {
	const text = "aabbccddee"
	for name, c := range map[string]struct {
		heard []int
		want  string
	}{
		"gaps keep their place":    {[]int{1, 3}, "..bb..dd…"},
		"backwards":                {[]int{4, 3, 2, 1, 0}, text},
		"an echo after each burst": {[]int{0, 0, 1, 1, 2, 2, 3, 3, 4, 4}, text},
		"an echo two bursts late":  {[]int{0, 1, 0, 2, 1, 3, 2, 4, 3, 4}, text},
		"one stray echo":           {[]int{0, 1, 2, 1, 3, 4}, text},
		"two runs":                 {[]int{0, 1, 2, 3, 4, 0, 1, 2, 3, 4}, text + text},
		"a run that was broken":    {[]int{0, 1, 2, 0, 1, 2, 3, 4}, "aabbcc…" + text},
		"a run with a gap":         {[]int{0, 2, 3, 4, 0, 1, 2, 3, 4}, "aa..ccddee" + text},
		"a run that was joined":    {[]int{3, 4, 0, 1, 2, 3, 4}, text + text},
		"a run with no end":        {[]int{0, 1, 2, 3, 4, 0, 1}, text + "aabb…"},
	} {
		t.Run(name, func(t *testing.T) {
			r := newPipeRig(t)
			r.hear(streamOf(1, text), c.heard...)
			totals := r.finish()
			r.expectOutput(c.want)
			if got, want := totals.Transmissions, max(strings.Count(c.want, "aa"), 1); got != want {
				t.Errorf("%d transmissions, want %d", got, want)
			}
			if missing := strings.ContainsAny(c.want, ".…"); missing != (totals.Gaps.Count > 0) {
				t.Errorf("the gaps are %v", totals.Gaps)
			}
		})
	}
}

// Three senders take turns at random, each with its packets in any order.
func TestSendersFollowEachOtherInAnyOrder(t *testing.T) {
	texts := []string{"aabbccddeeff", "AABBC", "00112233"}
	rapid.Check(t, func(rt *rapid.T) {
		var all []Packet
		for tag, text := range texts {
			all = append(all, streamOf(tag, text)...)
		}
		all = rapid.Permutation(all).Draw(rt, "order")
		r, want := newPipeRig(t), ""
		for i, p := range all {
			r.hear(all, i)
			if !strings.Contains(want, texts[p.Tag]) {
				want += texts[p.Tag]
			}
		}
		if r.out.String() != want || !r.Settled() {
			rt.Fatalf("the output is %q, want %q", &r.out, want)
		}
	})
}

func TestAMessageTwiceIsTwoUnlessTheyOverlap(t *testing.T) {
	for _, message := range [][]Packet{streamOf(1, "hi"), {{Kind: Datagram, Body: []byte("hi")}}} {
		r := newPipeRig(t)
		r.hear(message, 0, 0)
		r.clock -= burstSamples / 2
		r.hear(message, 0)
		r.expectOutput("hihi")
	}
}

func TestLostMessagesAreCounted(t *testing.T) {
	short, long := streamOf(1, "hi"), streamOf(2, "aabb")
	lost := []Packet{{Kind: Stream, Tag: 1, Lost: true}, {Kind: Stream, Tag: 2, Lost: true}}
	r := newPipeRig(t)
	r.hear(lost, 0) // a run of its own
	r.hear(short, 0)
	r.clock -= burstSamples / 2
	r.hear(lost, 0) // an echo
	r.hear(lost, 1) // a gap
	r.hear(long, 1)
	if totals := r.finish(); totals.Lost != 1 || totals.Gaps.String() != "bytes 0-1 of transmission 2" {
		t.Errorf("%d lost, and gaps %v", totals.Lost, totals.Gaps)
	}
}

func TestAReaderWaitsOnlySoLong(t *testing.T) {
	r, first := newPipeRig(t), streamOf(1, "aabbccdd")
	r.hear(first, 0, 2)
	r.expectOutput("aa")
	r.check(r.Tick(time.Second))
	r.expectOutput("aa..cc")
	r.hear(streamOf(2, "XX"), 0)
	r.check(r.Tick(10 * time.Second))
	r.expectOutput("aa..cc")
	r.check(r.Tick(4 * time.Second))
	r.expectOutput("aa..cc…XX")
	r.hear(first, 3)
	r.expectOutput("aa..cc…XXdd")
}

func TestAStreamMayPassThroughWithoutEnd(t *testing.T) {
	r := newPipeRig(t)
	for i := range int64(3) {
		place := Place{Offset: 5*MaxBytes + 2*i}
		r.hear([]Packet{{Kind: Stream, Body: place.Wrap([]byte("xy"))}}, 0)
	}
	r.expectOutput(strings.Repeat(".", 100) + "xyxyxy")
	if s := r.known[0].spool; s.memory != nil || s.file != nil {
		t.Error("bytes that were written are still kept")
	}
}

func TestMixtureIsNotCalledComplete(t *testing.T) {
	folder, pipe := newFolderRig(t), newPipeRig(t)
	for _, r := range []*rig{folder, pipe} {
		r.hear(streamOf(1, "aabbcc"), 0, 1)
		r.hear(streamOf(1, "aaXXcc"), 2)
	}
	folder.expectFiles("0001.incomplete", "aabbcc")
	if !folder.files[0].Mixed || !pipe.finish().Mixed {
		t.Errorf("reported as %+v", folder.files[0])
	}
}

func TestFilesThatBeginAlikeStayApart(t *testing.T) {
	for _, second := range [][]int{{0, 1, 2}, {0, 1}, {0, 1, 3}} {
		r := newFolderRig(t)
		r.hear(streamOf(1, "aabbccdd"), 0, 2, 3)
		r.hear(streamOf(1, "aaXXYYdd"), second...)
		r.finish()
		if got := r.contents(); got["0001.incomplete"] != "aa..ccdd" || !strings.HasPrefix(got["0002.incomplete"], "aaXX") {
			t.Errorf("%v: the folder holds %q", second, got)
		}
	}
}

func TestAFileWithNoEndIsNoRepeat(t *testing.T) {
	r := newFolderRig(t)
	r.hear(streamOf(1, "aabbcc"), 0, 1, 2)
	r.hear(streamOf(1, "aabbXXYY"), 0, 1)
	r.expectFiles("0001.bin", "aabbcc", "0002.incomplete", "aabb")
}

func TestUnmarkedCopiesMendEachOther(t *testing.T) {
	r := newFolderRig(t)
	r.hear(streamOf(1, "aabbccdd"), 0, 3, 0, 1, 3, 0, 2, 3)
	r.expectFiles("0001.bin", "aabbccdd", "0002.bin", "aabbccdd", "0003.bin", "aabbccdd")
}

func TestNothingIsOverwritten(t *testing.T) {
	r := newFolderRig(t)
	put := func(name string) { r.check(os.WriteFile(filepath.Join(r.dir, name), []byte("mine"), 0o666)) }
	put("0001.incomplete")
	r.hear(streamOf(1, "aabb"), 1)
	put("0002.bin")
	r.hear(streamOf(1, "aabb"), 0)
	r.hear([]Packet{{Kind: Datagram, Body: []byte("ping")}}, 0, 0)
	r.expectFiles("0001.incomplete", "mine", "0002.bin", "mine", "0003.bin", "aabb", "0004.bin", "ping", "0005.bin", "ping")
}

func TestFileThatTheUserRemovedStartsAgain(t *testing.T) {
	r := newFolderRig(t)
	r.hear(streamOf(1, "aabb"), 1)
	r.check(os.Remove(filepath.Join(r.dir, "0001.incomplete")))
	r.hear(streamOf(1, "aabb"), 0, 1)
	r.expectFiles("0002.bin", "aabb")
}

func TestLimits(t *testing.T) {
	r := newFolderRig(t)
	r.hear([]Packet{{Kind: Stream, Body: Place{Offset: 1 << 61}.Wrap([]byte("far"))}}, 0)
	const senders = maxOpen + 10
	for tag := range senders {
		r.hear(streamOf(tag, "aabb"), 0)
	}
	if len(r.known) != maxOpen {
		t.Errorf("%d transmissions are kept", len(r.known))
	}
	if !r.finish().TooLong || len(r.files) != senders || len(r.contents()) != senders {
		t.Errorf("%d files and %d reports for %d senders", len(r.contents()), len(r.files), senders)
	}
}

// The count of packets must not limit a file: 2²⁰ of them once did.
func TestManyPacketsTakeNoMemory(t *testing.T) {
	var e extents
	for i := range int64(1<<20 + 1) {
		e.add(span{128 * i, 128 * (i + 1)})
	}
	if e.count() != 1 {
		t.Errorf("%d spans", e.count())
	}
}

func TestExtentsMatchABitmap(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var e extents
	set := make([]bool, 300)
	for range 400 {
		from := random.IntN(290)
		to := from + 1 + random.IntN(4)
		s := span{int64(from), int64(to)}
		taken := slices.Contains(set[from:to], true)
		if e.overlaps(s) != taken {
			t.Fatalf("overlaps(%v) is not %v", s, taken)
		}
		if !taken {
			e.add(s)
			copy(set[from:to], slices.Repeat([]bool{true}, 4))
		}
		got := slices.Repeat([]bool{true}, len(set))
		for gap := range e.gaps(int64(len(set))) {
			clear(got[gap.from:gap.to])
		}
		if !slices.Equal(got, set) {
			t.Fatalf("the gaps differ after %v", s)
		}
	}
}
