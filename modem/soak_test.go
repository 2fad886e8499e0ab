package modem_test

import (
	"bytes"
	"encoding/binary"
	"flag"
	"io"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/modem"
)

var (
	soak     = flag.Duration("soak", 4*time.Minute, "simulated time in TestSoak")
	soakRate = flag.Float64("soak-rate", 9600, "symbols/s in TestSoak")
)

// A busyBand is a Source that makes up its samples as they are read: bursts of
// every one-antenna mode, size and level, some cut short, among noise and jammers.
type busyBand struct {
	t       *testing.T
	random  *rand.Rand
	pending modem.Buffer
	left    int // samples
	sent    uint32
	strong  []uint32 // the packets that had every chance
}

// soakPacket returns the n-th packet on the band, which starts with n.
func soakPacket(n uint32) modem.Packet {
	random := rand.New(rand.NewPCG(uint64(n), 1))
	p := modem.Packet{Mode: modem.Modes()[random.IntN(6)], Data: binary.BigEndian.AppendUint32(nil, n)}
	for range random.IntN(200) {
		p.Data = append(p.Data, byte(random.Uint32()))
	}
	return p
}

func (b *busyBand) Read(dst [][]complex64) (int, error) {
	if n, err := b.pending.Read(dst); err != io.EOF || b.left <= 0 {
		return n, err
	}
	x := b.episode()
	b.left -= len(x)
	b.pending.Samples = [][]complex64{x}
	return b.pending.Read(dst)
}

// episode returns a pause and then one burst.
func (b *busyBand) episode() []complex64 {
	r := b.random
	snr := -10 + 45*r.Float64()
	x := through(b.t, channel.Config{
		Doppler: 1e-3 * r.Float64(), CFO: 0.24 * (r.Float64() - 0.5), ClockPPM: 100 * (r.Float64() - 0.5),
		Delay: 20_000 * r.Float64(), GainDB: snr, Seed: r.Uint64(),
	}, transmit(b.t, narrow, 0, soakPacket(b.sent)))[0]
	switch r.IntN(8) {
	case 0: // the sender stops
		x = x[:len(x)-r.IntN(4000)]
	case 1: // a carrier
		frequency := 2 * math.Pi * r.Float64()
		for i := range x {
			x[i] += complex64(cmplx.Rect(10, frequency*float64(i)))
		}
	case 2: // impulses
		for range 20 {
			x[r.IntN(len(x))] += 300
		}
	default:
		if snr > 20 {
			b.strong = append(b.strong, b.sent)
		}
	}
	b.sent++
	return through(b.t, channel.Config{Noise: noiseAt(0, narrow), Seed: r.Uint64()}, [][]complex64{x})[0]
}

func TestSoak(t *testing.T) {
	samples := int(soak.Seconds() * *soakRate * samplesPerSymbol(narrow))
	band := &busyBand{t: t, random: rand.New(rand.NewPCG(1, 2)), left: samples}
	var arrived []uint32
	var heap, goroutines []int
	err := newReceiver(t, modem.ReceiverConfig{Waveform: narrow}).Receive(t.Context(), band, func(b modem.Burst) error {
		if b.Sample > int64(len(heap)*samples/8) {
			var m runtime.MemStats
			runtime.GC()
			runtime.ReadMemStats(&m)
			heap, goroutines = append(heap, int(m.HeapAlloc>>20)), append(goroutines, runtime.NumGoroutine())
		}
		if b.Err != nil {
			return nil
		}
		n := binary.BigEndian.Uint32(b.Data)
		if !bytes.Equal(b.Data, soakPacket(n).Data) || len(arrived) > 0 && n <= arrived[len(arrived)-1] {
			t.Errorf("packet %d is wrong, repeated or out of order", n)
		}
		arrived = append(arrived, n)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}

	strong := len(band.strong)
	missed := slices.DeleteFunc(band.strong, func(n uint32) bool { _, found := slices.BinarySearch(arrived, n); return found })
	t.Logf("%d of %d packets arrived; %d of %d strong ones were missed; heap %v MiB; goroutines %v", len(arrived), band.sent, len(missed), strong, heap, goroutines)
	if strong == 0 || len(missed) > strong/20 {
		t.Errorf("strong packets were missed: %v", missed)
	}
	const slackMiB = 16 // buffers grow to fit the longest burst
	if slices.Min(heap[4:]) > slices.Max(heap[:4])+slackMiB || slices.Min(goroutines[4:]) > slices.Max(goroutines[:4]) {
		t.Error("memory or goroutines grow")
	}
}
