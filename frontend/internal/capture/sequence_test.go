package capture

import (
	"fmt"
	"runtime"
	"slices"
	"testing"

	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// cutUp returns the names and files of content in parts of a size, each packed.
func cutUp(content string, size int, ext string, pack func(string) string) (names []string, parts files) {
	parts = files{}
	for piece := range slices.Chunk([]byte(content), size) {
		name := fmt.Sprintf("p%04d_1Msps%s", len(names), ext)
		names, parts[name] = append(names, name), pack(string(piece))
	}
	return names, parts
}

func TestJoinMendsSamplesThatWereCut(t *testing.T) {
	whole := rampCS16[:200]
	files{"x_1Msps.cs16": whole}.enter(t)
	want, _ := read("x_1Msps.cs16", iq.Options{})
	for _, size := range []int{3, 7, 101, 199} {
		names, parts := cutUp(whole, size, ".cs16", func(s string) string { return s })
		parts.enter(t)
		got, err := read(names[0], iq.Options{Join: names[1:]})
		if err != nil || !slices.Equal(got.x[0], want.x[0]) || got.Samples != want.Samples || len(got.warnings) > 0 {
			t.Errorf("parts of %d bytes: got %v and %v", size, got, err)
		}
	}
}

func TestJoinKeepsOnePartOpen(t *testing.T) {
	names, parts := cutUp(rampCS16, 12, ".cs16.zst", zst)
	parts.enter(t)
	heap := func() int64 {
		var m runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&m)
		return int64(m.HeapAlloc)
	}
	before := heap()
	source, err := Open(t.Context(), names[0], iq.Options{Join: names[1:]})
	if err != nil {
		t.Fatal(err)
	}
	defer source.Close()
	if held := heap() - before; held > 10*blockBytes { // an open part holds blockBytes at least
		t.Errorf("%d parts hold %d bytes", len(names), held)
	}
}
