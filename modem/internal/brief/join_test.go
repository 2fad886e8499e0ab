package brief

import (
	"bytes"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

// burstsOf places the messages of a packet as a receiver would report them.
func burstsOf(p Packet, start, frequency float64) (bursts []Burst) {
	for i, m := range p.Messages() {
		t := float64(i * Symbols)
		bursts = append(bursts, Burst{Message: m, Start: start + t*1.0005, Frequency: frequency + maxDrift*t, Drift: maxDrift})
	}
	return bursts
}

func TestAPacketComesBackFromItsBurstsInAnyOrder(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := Packet{
			Kind: rapid.IntRange(0, 7).Draw(t, "kind"),
			Tag:  rapid.IntRange(0, 1<<tagBits-1).Draw(t, "tag"),
			Body: rapid.SliceOfN(rapid.Byte(), 0, MaxBody).Draw(t, "body"),
		}
		bursts := burstsOf(p, 100, 0.2)
		if len(bursts) > TrainLength(len(p.Body)) {
			t.Fatalf("%d bursts", len(bursts))
		}
		got := new(Joiner).Append(nil, rapid.Permutation(bursts).Draw(t, "order"), 0)
		if len(got) != 1 || !got[0].Whole || got[0].Kind != p.Kind || got[0].Tag != p.Tag || !bytes.Equal(got[0].Body, p.Body) {
			t.Fatalf("got %+v", got)
		}
	})
}

func TestTenBytesTakeOneBurst(t *testing.T) {
	data := []byte("0123456789")
	for _, p := range []Packet{{Body: data}, {Kind: streamKind, Tag: streamTag(data), Body: append([]byte{wholeStream}, data...)}} {
		got := new(Joiner).Append(nil, burstsOf(p, 0, 0), 0)
		if len(got) != 1 || got[0].Length != 1 || got[0].Kind != p.Kind || got[0].Tag != p.Tag || !bytes.Equal(got[0].Body, p.Body) {
			t.Errorf("got %+v", got)
		}
	}
}

func TestTrainsAreKeptApart(t *testing.T) {
	one, other := Packet{Tag: 1, Body: bytes.Repeat([]byte{1}, 30)}, Packet{Tag: 2, Body: bytes.Repeat([]byte{2}, 30)}
	a := burstsOf(one, 0, 0)
	for name, c := range map[string]struct {
		bursts        []Burst
		whole, broken int
	}{
		"side by side":           {bursts: slices.Concat(a, burstsOf(other, 0, 0.04)), whole: 2},
		"on one carrier":         {bursts: slices.Concat(a, burstsOf(other, 300, 0)), whole: 2},
		"a burst lost":           {bursts: slices.Concat(a[:1], a[2:]), broken: 1},
		"another's in its place": {bursts: slices.Concat(a[:1], burstsOf(other, 0, 0)[1:2], a[2:]), broken: 1},
		"the first lost":         {bursts: a[1:]},
	} {
		var j Joiner
		whole, broken := 0, 0
		for _, train := range j.Append(j.Append(nil, c.bursts, 0), nil, math.Inf(1)) {
			if !train.Whole {
				broken++
			} else if bytes.Equal(train.Body, bytes.Repeat([]byte{byte(train.Tag)}, 30)) {
				whole++
			}
		}
		if whole != c.whole || broken != c.broken || j.Busy(0) || (j.Strays > 0) != (whole+broken == 0) {
			t.Errorf("%s: %d whole, %d broken, %d strays", name, whole, broken, j.Strays)
		}
	}
}
