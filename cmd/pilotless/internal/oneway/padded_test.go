package oneway

import (
	"io"
	"slices"
	"testing"
	"testing/synctest"
	"time"
)

// A stalling source takes a second over each piece.
type stalling [][]complex64

func (s *stalling) Read(dst [][]complex64) (int, error) {
	time.Sleep(time.Second)
	if len(*s) == 0 {
		return 0, io.EOF
	}
	n := copy(dst[0], (*s)[0])
	*s = (*s)[1:]
	return n, nil
}

func TestOnlyAPauseInSilenceIsPaddedAndSamplesKeepTheirNumbers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		silence := make([]complex64, leastSilence)
		p := &padded{source: &stalling{{1, 2}, {3}, silence, {4}, silence, {5}}}
		var got []complex64
		block := [][]complex64{make([]complex64, 5000)}
		for n, err := 0, error(nil); err == nil; {
			n, err = p.Read(block)
			got = append(got, block[0][:n]...)
		}
		if want := 5 + 2*(leastSilence+padSamples); len(got) != want {
			t.Errorf("%d samples, want %d", len(got), want)
		}
		for value, want := range map[complex64]int64{3: 2, 4: 3 + leastSilence, 5: 4 + 2*leastSilence} {
			if at := p.unpadded(int64(slices.Index(got, value))); at != want {
				t.Errorf("%v is sample %d, want %d", value, at, want)
			}
		}
	})
}
