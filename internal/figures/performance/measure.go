//go:build peers

package main

import (
	"bytes"
	"fmt"
	"hash/crc32"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/internal/figures/staircase"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
)

// highestSNR is where the search for a threshold gives up, in dB.
const highestSNR = 40

// A contender is a modem with its settings and a size of packet. Ours and the
// peers all go through the same trial.
type contender struct {
	name      string
	bytes     int
	perSymbol float64 // samples
	bandwidth float64 // in symbol rates, if it is set
	quiet     int     // symbols of noise before and after a burst; the former is up to twice that
	gap       int     // samples that it needs between bursts
	open      func() station
}

// A station is a sender and a receiver, for one goroutine.
type station struct {
	send    func(data []byte) [][]complex64 // by antenna
	receive func(x []complex64) [][]byte    // the payloads that pass their CRC
}

// symbols returns the length of a burst.
func (c contender) symbols() float64 {
	return float64(len(c.open().send(make([]byte, c.bytes))[0])) / c.perSymbol
}

func (c contender) bitsPerSymbol() float64 { return float64(8*c.bytes) / c.symbols() }

// A trial sends packets through a scene. Each starts at a random time, meets
// fading of its own, and pays for all the energy sent.
type trial struct {
	contender
	station
	scene  scene
	random *rand.Rand
}

func (c contender) on(s scene) trial {
	return trial{c, c.open(), s, rand.New(rand.NewPCG(1, uint64(crc32.ChecksumIEEE([]byte(s.name)))))}
}

// burst returns new data, its burst between silences, and a channel with an Es/N0 in dB.
func (t trial) burst(snr float64) (data []byte, x [][]complex64, c channel.Config) {
	data, c = randomBytes(t.random, t.bytes), t.scene.config(t.perSymbol)
	x = t.send(data)
	power := energy(x...) / float64(len(x[0]))
	c.Noise, c.Seed = power*t.perSymbol/math.Pow(10, snr/10), t.random.Uint64()
	if t.perSymbol >= 2 { // at 1, the delay's own filter would cut the band
		c.Delay = t.random.Float64()
	}
	if t.scene.cheapRadio {
		const level = 0.05 // 13 dB under full scale
		c.GainDB = 10 * math.Log10(level/(power+c.Noise))
	}
	quiet := int(float64(t.quiet) * t.perSymbol)
	before, after := make([]complex64, quiet+t.random.IntN(quiet)), make([]complex64, quiet)
	for a := range x {
		x[a] = slices.Concat(before, x[a], after)
	}
	return data, x, c
}

func (t trial) delivered(snr float64) bool {
	data, x, c := t.burst(snr)
	y := through(c, x...)
	if t.scene.cheapRadio {
		for i, v := range y {
			y[i] = complex(imag(v), real(v))
		}
	}
	return slices.ContainsFunc(t.receive(y), func(got []byte) bool { return bytes.Equal(got, data) })
}

func (c contender) key(s scene) string {
	return fmt.Sprintf("%s, width %.3g, %d bytes, %s, %d packets", c.name, c.bandwidth, c.bytes, s.name, *packets)
}

// threshold returns the Es/N0 in dB for 10% loss, or +Inf if there is none.
func (c contender) threshold(s scene) float64 {
	return memory.get(c.key(s), func() float64 {
		const usualGap = 6 // dB above Shannon's limit
		start := 10*math.Log10(math.Exp2(c.bitsPerSymbol())-1) + usualGap
		return staircase.Threshold(start, highestSNR, *packets, c.on(s).delivered)
	})
}

// loss returns the share of packets lost at an Es/N0 in dB.
func (c contender) loss(s scene, snr float64) float64 {
	const enoughLost = 20 // to know the share within a quarter
	return memory.get(fmt.Sprintf("%s, loss at %.2f dB", c.key(s), snr), func() float64 {
		t, sent, lost := c.on(s), 0, 0
		for ; sent < *packets && lost < enoughLost; sent++ {
			if !t.delivered(snr) {
				lost++
			}
		}
		return float64(lost) / float64(sent)
	})
}

// needs shows the threshold plus shift dB, or else the loss that remains.
func (c contender) needs(s scene, shift float64) cell {
	return func() string {
		if snr := c.threshold(s); !math.IsInf(snr, 1) {
			return decibels(snr + shift)
		}
		return fmt.Sprintf("(%.0f%%)", 100*c.loss(s, highestSNR))
	}
}

func (c contender) needsOn(scenes []scene, shift float64) (cells []cell) {
	for _, s := range scenes {
		cells = append(cells, c.needs(s, shift))
	}
	return cells
}

// perBit is what turns Es/N0 into Eb/N0, in dB.
func (c contender) perBit() float64 { return -10 * math.Log10(c.bitsPerSymbol()) }

func (c contender) rate() cell { return fixed("%.2f", c.bitsPerSymbol()) }

func randomBytes(random *rand.Rand, n int) []byte {
	data := make([]byte, n)
	for i := range data {
		data[i] = byte(random.Uint32())
	}
	return data
}

func energy(antennas ...[]complex64) (sum float64) {
	for _, x := range antennas {
		for block := range slices.Chunk(x, 4096) { // short sums stay exact enough in float32
			sum += float64(kernel.Energy(block))
		}
	}
	return sum
}
