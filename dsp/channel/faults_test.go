package channel

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/pilotless-sdr/pilotless/internal/signaltest"
)

func TestDriftIsAChirp(t *testing.T) {
	const n, cfo = 200_000, 0.01
	for _, drift := range []float64{2e-10, -3e-6, maxDrift} {
		want := make([]complex64, n)
		for i := range want {
			at := float64(i)
			want[i] = complex64(cmplx.Rect(1, 2*math.Pi*(cfo*at+drift*at*at/2)))
		}
		got := pass(t, Config{CFO: cfo, Drift: drift}, ones(n))[0]
		if e := signaltest.DB(signaltest.Distance(got, want)); !(e < -100) {
			t.Errorf("drift %v: error %.1f dB", drift, e)
		}
	}
}

func TestPhaseNoiseIsAWienerProcess(t *testing.T) {
	for _, step := range []float64{0.0015, 0.1, 1} {
		y := pass(t, Config{PhaseNoise: step, Outputs: 2}, ones(400_000))
		if !slices.Equal(y[0], y[1]) {
			t.Error("the antennas have different carriers")
		}
		for _, lag := range []int{1, 10, 100} {
			want := 2 - 2*math.Exp(-step*step*float64(lag)/2)
			if got := signaltest.Distance(y[0][lag:], y[0]); math.Abs(got/want-1) > 0.06 {
				t.Errorf("step %v: the carrier moves by %.3g in %d samples, want %.3g", step, got, lag, want)
			}
		}
	}
}

func TestAmplifierCompressesBeforeTheEchoes(t *testing.T) {
	const limit = 0.5
	for drive, want := range map[float64]float64{-40: -40, -1.165: -2.165, 0: -1.505, 40: 0} { // dB over the limit
		x := complex64(cmplx.Rect(limit*math.Pow(10, drive/20), 1))
		y := pass(t, Config{Saturation: limit, Paths: []Path{{0, 1}, {1, 1}}}, []complex64{x})[0][1]
		if got := signaltest.DB(2 * power(y) / limit / limit); math.Abs(got-want) > 0.01 || math.Abs(cmplx.Phase(complex128(y))-1) > 1e-6 {
			t.Errorf("%v dB in gave %v, which is %.3f dB; want %v", drive, y, got, want)
		}
	}
}

func TestMirrorTurnsAToneAndItsOffsetOver(t *testing.T) {
	got := pass(t, Config{Mirror: true, CFO: 0.02}, signaltest.Tone(1000, 1, 0.1, 0))[0]
	if e := signaltest.DB(signaltest.Distance(got, signaltest.Tone(1000, 1, -0.12, 0))); !(e < -100) {
		t.Errorf("error %.1f dB", e)
	}
}
