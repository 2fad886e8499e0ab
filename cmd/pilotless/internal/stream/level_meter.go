package stream

import (
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/page"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
)

const (
	meterBlock  = 2048 // samples per reading of power
	meterMemory = 20   // redraws over which the noise floor is the quietest
	clipLevel   = 0.99 // the extreme codes of an 8-bit converter lie beyond it
)

// A levelMeter measures power in short blocks, each less its mean so that a
// radio's DC spike does not count. The level is the loudest block since the
// last reading, and the noise floor the quietest of the last few readings.
type levelMeter struct {
	sum    complex128 // of the present block
	energy float64
	filled int

	loudest, quietest    float64 // block powers since the last reading
	blocks               int
	floors               []float64
	clipped, recent      int64 // samples since the last reading
	everClipped, samples int64
}

func (m *levelMeter) add(x []complex64) {
	for len(x) > 0 {
		block := x[:min(len(x), meterBlock-m.filled)]
		m.sum += complex128(kernel.DotConj(block, ones[:len(block)]))
		m.energy += float64(kernel.Energy(block))
		clipped := countClipped(block)
		m.clipped, m.everClipped = m.clipped+clipped, m.everClipped+clipped
		m.recent, m.samples = m.recent+int64(len(block)), m.samples+int64(len(block))
		x = x[len(block):]
		m.filled += len(block)
		if m.filled == meterBlock {
			m.endBlock()
		}
	}
}

var ones = slices.Repeat([]complex64{1}, meterBlock)

func countClipped(x []complex64) (count int64) {
	if kernel.Within(x, clipLevel) {
		return 0
	}
	for _, v := range x {
		if i, q := real(v), imag(v); i*i > clipLevel*clipLevel || q*q > clipLevel*clipLevel {
			count++
		}
	}
	return count
}

func (m *levelMeter) endBlock() {
	mean := m.sum / meterBlock
	power := max(m.energy/meterBlock-real(mean)*real(mean)-imag(mean)*imag(mean), 0)
	if m.blocks == 0 {
		m.loudest, m.quietest = power, power
	}
	m.loudest, m.quietest = max(m.loudest, power), min(m.quietest, power)
	m.sum, m.energy, m.filled, m.blocks = 0, 0, 0, m.blocks+1
}

// reading describes the samples since the last reading.
func (m *levelMeter) reading() page.Level {
	if m.blocks == 0 {
		return page.Level{}
	}
	m.floors = append(m.floors[max(len(m.floors)-meterMemory+1, 0):], m.quietest)
	level := page.Level{Heard: true, Signal: dBFS(m.loudest), Noise: dBFS(slices.Min(m.floors)), Clipped: float64(m.clipped) / float64(m.recent)}
	m.blocks, m.clipped, m.recent = 0, 0, 0
	return level
}

// dBFS keeps a level within two digits, even if samples were NaN or infinite.
func dBFS(power float64) float64 {
	if math.IsNaN(power) {
		return -99
	}
	return min(max(10*math.Log10(power), -99), 99)
}
