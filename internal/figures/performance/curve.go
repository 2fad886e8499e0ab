//go:build peers

package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/dsp/kernel"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/sim"
)

const (
	pointPackets = 1000
	scoutPackets = 100 // enough to find where the real points should be
	highestEbN0  = 30  // dB
)

// A curve is packet loss against Eb/N0, measured where it is asked for.
type curve struct {
	measure       func(ebn0 float64, packets int) float64
	bitsPerSymbol float64
	points        map[float64]float64
}

func (c curve) at(ebn0 float64) float64 {
	if _, known := c.points[ebn0]; !known {
		c.points[ebn0] = c.measure(ebn0, pointPackets)
	}
	return c.points[ebn0]
}

// threshold returns the Eb/N0 for 10% loss, or +Inf if there is none. It
// interpolates the logarithm of the loss between points half a dB apart.
func (c curve) threshold() float64 {
	const target, step = 0.1, 0.5
	if c.measure(highestEbN0, scoutPackets) > target/2 && c.at(highestEbN0) > target {
		return math.Inf(1)
	}
	low, high := -2.0, float64(highestEbN0)
	for high-low > step {
		if middle := (low + high) / 2; c.measure(middle, scoutPackets) > target {
			low = middle
		} else {
			high = middle
		}
	}
	for c.at(low) <= target {
		low -= step
	}
	for c.at(low+step) > target {
		low += step
	}
	above, below := c.at(low), max(c.at(low+step), 0.5/pointPackets)
	return low + step*math.Log(above/target)/math.Log(above/below)
}

// cell gives the threshold plus shift dB, or else the loss that remains.
func (c curve) cell(shift float64) string {
	if dB := c.threshold(); !math.IsInf(dB, 1) {
		return fmt.Sprintf("%.1f", dB+shift)
	}
	return fmt.Sprintf("(%.0f%%)", 100*c.at(highestEbN0))
}

func modeNamed(name string) *modem.Mode { return must(modem.ModeNamed(name)) }

func experiment(mode string, bytes int, s scene) *sim.Experiment {
	return must(sim.NewPackets(sim.PacketConfig{
		Mode: modeNamed(mode), Bytes: bytes, Receiver: modem.ReceiverConfig{Waveform: narrow}, Channel: s.config(),
	}))
}

func simulate(e *sim.Experiment, ebn0 float64, packets int) sim.Result {
	return must(e.Run(context.Background(), sim.Plan{Level: ebn0, PerBit: true, Trials: int64(packets), Draw: sim.Draw{Seed: 1}}))
}

func ourCurve(mode string, bytes int, s scene) curve {
	e := experiment(mode, bytes, s)
	return curve{
		measure:       func(ebn0 float64, packets int) float64 { return simulate(e, ebn0, packets).PER },
		bitsPerSymbol: float64(8*bytes) / float64(modeNamed(mode).Symbols(bytes)),
		points:        map[float64]float64{},
	}
}

// liquidCurve treats liquid-dsp as package sim treats us: each packet starts at
// a random time, meets fading of its own, and pays for all the energy sent.
func liquidCurve(setting liquidSetting, s scene) curve {
	const quiet = 256 // samples
	modems := make([]liquidModem, runtime.GOMAXPROCS(0))
	for i := range modems {
		modems[i] = setting.open()
	}
	measure := func(ebn0 float64, packets int) float64 {
		var good atomic.Int64
		var cores sync.WaitGroup
		for core, liquid := range modems {
			cores.Go(func() {
				for i := core; i < packets; i += len(modems) {
					x, c, rng := liquid.send(randomBytes(i, packetBytes)), s.config(), rand.New(rand.NewPCG(1, uint64(i)))
					c.Noise = float64(kernel.Energy(x)) / (8 * packetBytes) / math.Pow(10, ebn0/10)
					c.Seed, c.Delay = rng.Uint64(), quiet*(1+rng.Float64())
					liquid.reset()
					good.Add(int64(liquid.receive(through(c, slices.Concat(x, make([]complex64, quiet))))))
				}
			})
		}
		cores.Wait()
		return 1 - float64(good.Load())/float64(packets)
	}
	symbols := float64(len(modems[0].send(make([]byte, packetBytes)))) * narrow.SymbolRate / narrow.SampleRate
	return curve{measure, 8 * packetBytes / symbols, map[float64]float64{}}
}

func through(c channel.Config, x []complex64) []complex64 {
	air := must(channel.New(c))
	return air.Flush(air.Append(nil, [][]complex64{x}))[0]
}
