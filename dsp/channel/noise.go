package channel

import (
	"math"
	"math/cmplx"
	"slices"
	"sync"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
)

const angleBits = 11

var unitCircle = sync.OnceValue(func() *[1 << angleBits]complex64 {
	circle := new([1 << angleBits]complex64)
	for i := range circle {
		circle[i] = complex64(cmplx.Rect(1, 2*math.Pi*(float64(i)+0.5)/float64(len(circle))))
	}
	return circle
})

// scramble is the output function of SplitMix64 (Steele, Lea and Flood, "Fast
// splittable pseudorandom number generators", 2014).
func scramble(z uint64) uint64 {
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// noise makes complex Gaussian samples by Box and Muller's method: a power of
// −ln u, with u uniform in 53 bits, at one of 2048 angles.
type noise struct {
	counter   uint64
	deviation float32
}

func (g *noise) add(dst []complex64) {
	if g.deviation == 0 {
		return
	}
	const batch, golden = 256, 0x9e3779b97f4a7c15
	var logs [batch]float32
	var angles [batch]uint16
	circle := unitCircle()
	counter := g.counter
	deviation := g.deviation
	for y := range slices.Chunk(dst, batch) {
		logs, angles := logs[:len(y)], angles[:len(y)]
		for i := range logs {
			counter += golden
			r := scramble(counter)
			logs[i], angles[i] = float32(int64(r>>angleBits|1))*0x1p-53, uint16(r)
		}
		kernel.Log(logs, logs)
		for i, l := range logs {
			radius, turn := deviation*float32(math.Sqrt(float64(-l))), circle[angles[i]%(1<<angleBits)]
			y[i] += complex(radius*real(turn), radius*imag(turn))
		}
	}
	g.counter = counter
}
