package channel

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"
)

// tone returns a stretch of one tap that turns by a cycle a second, at some size.
func tone(from, to, size float64) (s Stretch) {
	for time := from; time <= to; time += 1.0 / 64 {
		s.Times = append(s.Times, time)
		s.Rows = append(s.Rows, []complex64{complex64(cmplx.Rect(size, 2*math.Pi*time))})
	}
	return s
}

func TestReplayKeepsTimeAndMovesThroughAPause(t *testing.T) {
	const rate = 1000
	recording, err := NewRecording("", []float64{0}, []Stretch{tone(0, 2, 1), tone(22.25, 24, 0.5)})
	if err != nil {
		t.Fatal(err)
	}
	air, err := New(recording.Config(rate))
	if err != nil {
		t.Fatal(err)
	}
	var out [][]complex64
	for ones := range slices.Chunk(slices.Repeat([]complex64{1}, 26*rate), 777) {
		out = air.Append(out, [][]complex64{ones})
	}
	y := out[0]
	for sample, want := range map[int]complex128{1250: 1i, 23_500: -0.5, 24_250: -0.5i} { // the last plays backward
		if cmplx.Abs(complex128(y[sample])-want) > 0.01 {
			t.Errorf("sample %d is %v, want %v", sample, y[sample], want)
		}
	}
	var power, path float64
	for n := 2 * rate; n < 22*rate; n++ {
		power += math.Pow(cmplx.Abs(complex128(y[n])), 2) / (20 * rate)
		step := cmplx.Abs(complex128(y[n+1] - y[n]))
		path += step / 20
		if step > 0.02 {
			t.Fatalf("the gain jumps at sample %d", n)
		}
	}
	// Half way between the two powers, and about 2π times the size in a second.
	if math.Abs(power-0.625) > 0.06 || path < 3.5 {
		t.Errorf("in the pause the mean power is %.2f, and the gain travels %.1f a second", power, path)
	}
}
