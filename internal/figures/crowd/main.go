// Crowd measures what rx --all finds, beside receivers that are told where to listen.
// From the top of the project:
//
//	go run ./internal/figures/crowd [FLAGS] lone|twenty|eight
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/pilotless-sdr/pilotless/frontend"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/numeric"
	"github.com/pilotless-sdr/pilotless/internal/scene"
	"github.com/pilotless-sdr/pilotless/internal/signaltest"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/skim"
)

var (
	trials  = flag.Int("trials", 20, "lone: bursts for each row")
	margin  = flag.Float64("margin", 1, "dB over their modes' thresholds, of the weakest signals")
	doppler = flag.Float64("doppler", 0, "fd·Ts of two paths")
	seed    = flag.Uint64("seed", 1, "of the scene")
	output  = flag.String("o", "", "twenty, eight: write the scene to this `capture`, and do not decode it")
)

func main() {
	log.SetFlags(0)
	flag.Parse()
	random := rand.New(rand.NewPCG(*seed, 0))
	switch flag.Arg(0) {
	case "lone":
		lone(random)
	case "twenty":
		crowd(10e6, senders(random, 20, 10e6, 1.5))
	case "eight":
		crowd(2.4e6, senders(random, 8, 2.4e6, 6))
	default:
		log.Fatal("name a scene: lone, twenty or eight")
	}
}

// lone sends single bursts at random rates and offsets, with either pulse.
func lone(random *rand.Rand) {
	const rate = 1e6
	fmt.Println("| Mode | Bytes | Told | Found | With the right pulse |\n|---|---|---|---|---|")
	for _, row := range []struct {
		mode  string
		bytes int
	}{{"weak", 32}, {"robust", 16}, {"robust", 256}, {"qpsk-0.3", 256}, {"qpsk-0.9", 16}, {"qam16-1.7", 256}, {"qam256-5.1", 1500}} {
		var told, found, right int
		for i := range *trials {
			s := newSender(random, 50e3*math.Pow(6, random.Float64()), i%2 == 1, row.mode, row.bytes)
			s.Offset = (random.Float64() - 0.5) * (rate - s.Width())
			s.Start = 0.05 + 0.05*random.Float64()
			x := must(scene.Render(rate, random.Uint64(), s))
			told += decodeTold(x, rate, s)
			packets, signals := decodeAll(x, rate, []scene.Sender{s})
			found += packets[0]
			if packets[0] > 0 && (signals[0].Bandwidth == 0) == (s.Bandwidth == 0) {
				right++
			}
		}
		fmt.Printf("| `%s` | %d | %d | %d | %d |\n", row.mode, row.bytes, told, found, right)
	}
}

// newSender returns one that is *margin over its threshold, with a crystal's error.
func newSender(random *rand.Rand, symbolRate float64, narrow bool, mode string, bytes int) scene.Sender {
	s := scene.Sender{Mode: must(modem.ModeNamed(mode)), Bytes: bytes, Doppler: *doppler, ClockPPM: 60 * (random.Float64() - 0.5), Seed: random.Uint64()}
	s.SymbolRate = symbolRate
	if narrow {
		s.Waveform = modem.Waveform{Bandwidth: symbolRate / modem.SymbolRateFor(1)}
	}
	s.SNR = s.Needs(s.Mode, modem.Conditions{Bytes: bytes, Doppler: *doppler, DelaySpread: math.Ceil(*doppler) / 2}) + *margin
	return s
}

// senders spreads signals of 5k to 300k symbols/s over a band, each on the air for most of
// so many seconds. Every other one is near its threshold, and the rest up to 40 dB over
// the weakest.
func senders(random *rand.Rand, count int, rate, seconds float64) (all []scene.Sender) {
	modes := []string{"robust", "qpsk-0.3", "fast", "qpsk-0.9", "qam16-1.7"}
	free := 0.9 * rate
	for i, rank := range random.Perm(count) {
		symbolRate := numeric.RoundWithin(5e3*math.Pow(60, float64(rank)/float64(count-1)), 20)
		s := newSender(random, symbolRate, random.IntN(2) == 1, modes[i%len(modes)], 128)
		if i%2 == 1 {
			s.SNR = 35.5 - 20*float64(i/2)/float64(count/2)
		}
		s.Start = 0.2 * seconds * random.Float64()
		s.Packets = max(int(0.8*seconds*s.BitRate(s.Mode, s.Bytes+8)/float64(8*(s.Bytes+8))), 1)
		free -= s.Width()
		all = append(all, s)
	}
	edge := -0.45 * rate
	for i := range all {
		all[i].Offset = math.Round(edge + all[i].Width()/2)
		edge += all[i].Width() + free/float64(count)*(0.05+1.9*float64(i/2%2))
	}
	return all
}

func crowd(rate float64, all []scene.Sender) {
	x := must(scene.Render(rate, *seed, all...))
	if *output != "" {
		write(x, rate)
		return
	}
	began := time.Now()
	found, signals := decodeAll(x, rate, all)
	log.Printf("%d signals in %.1f s of samples took %.1f s", len(signals), float64(len(x))/rate, time.Since(began).Seconds())
	fmt.Println("| Symbols/s | Bandwidth | Mode | SNR | Packets | Told | Found |\n|---|---|---|---|---|---|---|")
	for i, s := range all {
		fmt.Printf("| %.0f | %.0f | `%s` | %.1f | %d | %d | %d |\n", s.SymbolRate, s.Bandwidth, s.Mode.Name(), s.SNR, s.Packets, decodeTold(x, rate, s), found[i])
	}
}

func write(x []complex64, rate float64) {
	const rms = 0.2
	kernel.Scale(x, x, float32(rms/math.Sqrt(signaltest.Power(x))))
	sink := must(frontend.CreateSink(context.Background(), *output, iq.Options{Rate: rate, Channels: 1}))
	check(sink.Write([][]complex64{x}))
	check(sink.Close())
}

// decodeTold returns how many packets a receiver gets that knows the sender's settings.
func decodeTold(x []complex64, rate float64, s scene.Sender) int {
	s.SampleRate = rate
	receiver := must(modem.NewReceiver(modem.ReceiverConfig{Waveform: s.Waveform}))
	receiver.Flush(receiver.Append(nil, [][]complex64{x}))
	return receiver.Stats().Packets
}

// decodeAll returns how many packets come of each sender, and the signals found.
func decodeAll(x []complex64, rate float64, all []scene.Sender) ([]int, []skim.Signal) {
	packets := make([]int, len(all))
	receiver := must(skim.New(skim.Config{SampleRate: rate}))
	check(receiver.Receive(context.Background(), &modem.Buffer{Samples: [][]complex64{x}}, func(signal skim.Signal, b modem.Burst) error {
		i := slices.IndexFunc(all, func(s scene.Sender) bool { return math.Abs(s.Offset-signal.Offset) < s.Width()/4 })
		if i >= 0 && b.Err == nil {
			packets[i]++
		}
		return nil
	}))
	return packets, receiver.Signals()
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}
