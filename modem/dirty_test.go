package modem_test

import (
	"bytes"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/modem"
)

// A dirtyCapture starts as four bursts of unit power, back to back, at 8 samples
// a symbol and a little off the centre. Frequencies are in symbol rates.
type dirtyCapture struct {
	x      []complex64
	burst  int // samples
	random *rand.Rand
}

const (
	dirtyOversampling = 8
	dirtyBursts       = 4
	dirtyBytes        = 64
	dirtyCFO          = 0.07
)

func dirtyPayload(i int) []byte { return bytes.Repeat([]byte{byte(i), 0x5A}, dirtyBytes/2) }

func dirtyWaveform(offset float64) modem.Waveform {
	return modem.Waveform{SampleRate: dirtyOversampling, SymbolRate: 1, Offset: offset}
}

func newDirtyCapture(t *testing.T, mode *modem.Mode) *dirtyCapture {
	var air modem.Buffer
	tx, err := modem.NewTransmitter(&air, dirtyWaveform(dirtyCFO))
	for i := 0; i < dirtyBursts && err == nil; i++ {
		err = tx.Send(modem.Packet{Mode: mode, Data: dirtyPayload(i)})
	}
	if err != nil {
		t.Fatal(err)
	}
	x := air.Samples[0]
	kernel.Scale(x, x, float32(math.Sqrt(float64(len(x))/float64(kernel.Energy(x)))))
	c := &dirtyCapture{x: x, burst: len(x) / dirtyBursts, random: rand.New(rand.NewPCG(1, 7))}
	dsp.Rotate(x, x, c.random.Float64(), 0)
	return c
}

func gain(dB float64) float32 { return float32(math.Pow(10, dB/20)) }

// span returns the samples between two times, which count in bursts.
func (c *dirtyCapture) span(from, to float64) []complex64 {
	return c.x[int(from*float64(c.burst)):int(to*float64(c.burst))]
}

func (c *dirtyCapture) pass(config channel.Config) {
	config.Seed = c.random.Uint64()
	ch, err := channel.New(config)
	if err != nil {
		panic(err)
	}
	c.x = ch.Flush(ch.Append(nil, [][]complex64{c.x}))[0]
}

// addNoise sets the SNR per symbol to 3 dB.
func (c *dirtyCapture) addNoise() { c.pass(channel.Config{Noise: dirtyOversampling / 2}) }

func addCarrier(x []complex64, dB, frequency float64) {
	for i := range x {
		x[i] += complex64(cmplx.Rect(float64(gain(dB)), 2*math.Pi*frequency*float64(i)/dirtyOversampling))
	}
}

// addNeighbour adds QPSK of our own rate and pulse shape.
func (c *dirtyCapture) addNeighbour(dB, frequency float64) {
	symbols := make([]complex64, len(c.x)/dirtyOversampling+1)
	for i := range symbols {
		symbols[i] = complex64(cmplx.Rect(float64(gain(dB)), math.Pi/2*float64(c.random.IntN(4))))
	}
	y := make([]complex64, len(c.x))
	pulse := func(t float64) float64 { return dsp.RootRaisedCosine(t, modem.Bandwidth-1) }
	dsp.NewInterpolator(pulse, 24).Sample(y, symbols, 0.25, 1.0/dirtyOversampling)
	dsp.Rotate(y, y, 0, frequency/dirtyOversampling)
	for i, v := range y {
		c.x[i] += v
	}
}

func (c *dirtyCapture) addImpulses(dB float64, every, length int) {
	for i := c.random.IntN(every); i+length < len(c.x); i += every/2 + c.random.IntN(every) {
		for k := range length {
			c.x[i+k] += complex64(cmplx.Rect(float64(gain(dB)), 2*math.Pi*c.random.Float64()))
		}
	}
}

func (c *dirtyCapture) mirror() {
	for i, v := range c.x {
		c.x[i] = complex(imag(v), real(v))
	}
}

func (c *dirtyCapture) drop(at float64, samples int) {
	from := int(at * float64(c.burst))
	c.x = slices.Delete(c.x, from, from+samples)
}

func fill(x []complex64, every int, v float64) {
	for i := 0; i < len(x); i += every {
		x[i] = complex64(complex(v, -v))
	}
}

var dirt = []struct {
	name           string
	before, damage func(c *dirtyCapture) // before and after the noise
	touched        []int                 // bursts that may be lost
}{
	{name: "DC 40 dB up", damage: func(c *dirtyCapture) { addCarrier(c.x, 40, 0) }},
	{name: "DC that steps", touched: []int{1}, damage: func(c *dirtyCapture) { addCarrier(c.span(1.3, 4), 20, 0) }},
	{name: "clipping", damage: func(c *dirtyCapture) { c.pass(channel.Config{GainDB: 10, Bits: 8}) }},
	{name: "one bit", damage: func(c *dirtyCapture) { c.pass(channel.Config{GainDB: 80, Bits: 8}) }},
	{name: "half a step", damage: func(c *dirtyCapture) { c.pass(channel.Config{GainDB: -50, Bits: 8}) }},
	{name: "IQ imbalance", damage: func(c *dirtyCapture) { c.pass(channel.Config{IQGainDB: 3, IQPhase: 0.3}) }},
	{name: "mirrored", damage: (*dirtyCapture).mirror},

	{name: "neighbour 30 dB up in the next channel", damage: func(c *dirtyCapture) { c.addNeighbour(30, 1.5) }},
	{name: "neighbour 50 dB up", damage: func(c *dirtyCapture) { c.addNeighbour(50, -2.5) }},
	{name: "neighbour 6 dB down inside", damage: func(c *dirtyCapture) { c.addNeighbour(-6, 0.2) }},
	{name: "carrier 50 dB up beside", damage: func(c *dirtyCapture) { addCarrier(c.x, 50, 0.8) }},
	{name: "carrier 30 dB up inside", damage: func(c *dirtyCapture) { addCarrier(c.x, 30, -0.213) }},
	{name: "carrier on ours", damage: func(c *dirtyCapture) { addCarrier(c.x, 10, dirtyCFO) }},
	{name: "carrier that starts", touched: []int{1}, damage: func(c *dirtyCapture) { addCarrier(c.span(1.1, 4), 20, 0.3) }},
	{name: "carrier that stops", touched: []int{1}, damage: func(c *dirtyCapture) { addCarrier(c.span(0, 1.7), 30, 0.3) }},
	{name: "DC and two carriers", damage: func(c *dirtyCapture) {
		for _, frequency := range []float64{0, 0.31, -0.4} {
			addCarrier(c.x, 20, frequency)
		}
	}},

	{name: "impulses", damage: func(c *dirtyCapture) { c.addImpulses(50, 2000, 1) }},
	{name: "long impulses", damage: func(c *dirtyCapture) { c.addImpulses(30, 3000, 40) }},
	{name: "impulses on a carrier", damage: func(c *dirtyCapture) { c.addImpulses(50, 4000, 1); addCarrier(c.x, 20, 0.2) }},
	{name: "weak after 40 dB stronger", before: func(c *dirtyCapture) {
		kernel.Scale(c.span(0, 1), c.span(0, 1), gain(40))
		kernel.Scale(c.span(2, 3), c.span(2, 3), gain(40))
	}},

	{name: "short run of zeros", damage: func(c *dirtyCapture) { clear(c.span(1.5, 1.6)) }},
	{name: "a burst of zeros", touched: []int{1}, damage: func(c *dirtyCapture) { clear(c.span(1, 2)) }},
	{name: "zeros in DC", touched: []int{1}, damage: func(c *dirtyCapture) { addCarrier(c.x, 20, 0); clear(c.span(1.2, 1.8)) }},
	{name: "zeros first", damage: func(c *dirtyCapture) { c.x = append(make([]complex64, 100_000), c.x...) }},
	{name: "scattered NaN", damage: func(c *dirtyCapture) { fill(c.x, 97, math.NaN()) }},
	{name: "scattered Inf", damage: func(c *dirtyCapture) { fill(c.x, 97, math.Inf(1)); fill(c.x, 101, math.MaxFloat32) }},
	{name: "run of NaN", touched: []int{2}, damage: func(c *dirtyCapture) { fill(c.span(2.05, 2.9), 1, math.NaN()) }},
	{name: "one huge sample", touched: []int{1}, damage: func(c *dirtyCapture) { fill(c.span(1.5, 2), c.burst, 1e11) }},

	{name: "few samples dropped", touched: []int{1}, damage: func(c *dirtyCapture) { c.drop(1.6, 13) }},
	{name: "half a payload dropped", touched: []int{1}, damage: func(c *dirtyCapture) { c.drop(1.45, c.burst/2) }},
	{name: "a burst's end and the next one's start dropped", touched: []int{1, 2}, damage: func(c *dirtyCapture) { c.drop(1.5, c.burst) }},
	{name: "samples dropped under a carrier", touched: []int{1}, damage: func(c *dirtyCapture) { addCarrier(c.x, 20, 0.3); c.drop(1.4, 1013) }},
	{name: "end cut short", damage: func(c *dirtyCapture) { c.x = c.span(0, 3.97) }},
}

func (c *dirtyCapture) expectAllBut(t *testing.T, touched ...int) {
	rx, err := modem.NewReceiver(modem.ReceiverConfig{Waveform: dirtyWaveform(0)})
	if err != nil {
		t.Fatal(err)
	}
	var heard []int
	for _, b := range rx.Flush(rx.Append(nil, [][]complex64{c.x})) {
		if b.Err != nil {
			continue
		}
		i := int(b.Data[0])
		if !bytes.Equal(b.Data, dirtyPayload(i)) || slices.Contains(heard, i) {
			t.Errorf("burst %d is wrong or repeated", i)
		}
		heard = append(heard, i)
	}
	for i := range dirtyBursts {
		if !slices.Contains(heard, i) && !slices.Contains(touched, i) {
			t.Errorf("burst %d is lost", i)
		}
	}
}

func TestDirtySignalsDecode(t *testing.T) {
	for _, d := range dirt {
		t.Run(d.name, func(t *testing.T) {
			c := newDirtyCapture(t, nil)
			for _, step := range []func(*dirtyCapture){d.before, (*dirtyCapture).addNoise, d.damage} {
				if step != nil {
					step(c)
				}
			}
			c.expectAllBut(t, d.touched...)
		})
	}
}

// A Hadamard word decodes from its early blocks, so a weak burst outlives the
// loss of its end, and the next one then starts within its span.
func TestBurstBehindAShortenedWeakOneIsFound(t *testing.T) {
	t.Parallel()
	sent := packets(modeNamed(t, "weak"), 2, 256)
	sent[1].Mode = nil
	first, second := transmit(t, narrow, 0, sent[0])[0], transmit(t, narrow, 0, sent[1])[0]
	for _, snr := range []float64{0, 30} {
		for _, dropped := range []int{601, 9000} {
			x := slices.Concat(first[:len(first)-dropped], second)
			heard := through(t, channel.Config{Noise: noiseAt(snr, narrow)}, [][]complex64{x})
			if n := lost(t, sent, receive(t, modem.ReceiverConfig{Waveform: narrow}, heard)); n > 0 {
				t.Errorf("%d packets lost at %g dB with %d samples dropped", n, snr, dropped)
			}
		}
	}
}

// Unlike real symbols, complex ones change in a mirror.
func TestMirroredComplexCodeDecodes(t *testing.T) {
	mode, err := modem.ModeNamed("unitary")
	if err != nil {
		t.Fatal(err)
	}
	c := newDirtyCapture(t, mode)
	c.pass(channel.Config{Noise: dirtyOversampling / 30.0})
	c.mirror()
	c.expectAllBut(t)
}
