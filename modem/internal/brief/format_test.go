package brief

import (
	"fmt"
	"hash/crc32"
	"math"
	"math/cmplx"
	"testing"
)

// symbolsFromThePage follows docs/brief.md, and shares nothing with the package.
func symbolsFromThePage(kind int, data []byte) []float64 {
	field := append([]byte{byte(kind << 1)}, data...)
	if len(data) < 10 {
		field = append(append(field, make([]byte, 9-len(data))...), byte(len(data)))
		field[0]++
	}
	u := ""
	for _, b := range field {
		u += fmt.Sprintf("%08b", b)
	}
	u = u[4:] + fmt.Sprintf("%032b", crc32.ChecksumIEEE(field))

	bits := make([]byte, 812)
	for n := range 348 {
		var bit byte
		for d := range 9 {
			if []int{0o557, 0o663, 0o711}[n%3]>>d&1 == 1 {
				bit ^= u[(n/3-d+116)%116] - '0'
			}
		}
		p := 133 * n % 348
		for i, letter := range "aFabcbc" {
			if letter == 'a'+rune(p%3) {
				bits[p/3*7+i] = bit
			}
		}
	}
	s := []byte{1, 0, 0, 1, 0, 1, 1, 0, 0, 1}
	x := make([]float64, len(bits))
	for k := range x {
		s = append(s, s[k+3]^s[k])
		cover := s[k+10]
		if k%7 == 6 {
			cover = s[k+9] ^ s[k+8] ^ s[k+7]
		}
		x[k] = 1 - 2*float64(bits[k]^cover)
	}
	return x
}

func signalFromThePage(x []float64, t float64) complex128 {
	symbol := func(k int) float64 {
		if k < 0 || k >= len(x) {
			return 1
		}
		return x[k]
	}
	deviation := math.Sqrt(math.Ln2) / (0.8 * math.Pi)
	q := func(t float64) (mean float64) {
		const points = 100
		for i := range points {
			mean += math.Erfc((-0.5+(float64(i)+0.5)/points-t)/deviation/math.Sqrt2) / 2 / points
		}
		return mean
	}
	quarters := -4.0
	for k := -3; float64(k) < t+3; k++ {
		share := 1.0
		if t-float64(k) < 7 {
			share = q(t - float64(k) - 2)
		}
		quarters += symbol(k) * symbol(k-1) * share
	}
	return cmplx.Rect((1-math.Cos(math.Pi/2*min(t, 816-t, 2)))/2, math.Pi/2*quarters)
}

func TestTheFormatPageMakesTheSameSignal(t *testing.T) {
	for _, m := range []Message{{Kind: 1, Data: []byte("0123456789")}, {Kind: 3, Data: []byte("73")}} {
		x := symbolsFromThePage(m.Kind, m.Data)
		got := make([]complex64, 1001)
		const start, step = 0.4, 0.815
		Modulate(m).Sample(got, start, step)
		for n, v := range got {
			want := signalFromThePage(x, start+step*float64(n))
			if !(cmplx.Abs(complex128(v)-want) < 1e-3) {
				t.Fatalf("%q, sample %d: got %v, want %v", m.Data, n, v, want)
			}
		}
	}
}
