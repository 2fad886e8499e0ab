package modem_test

import (
	"bytes"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/modem"
)

var (
	strongRuns   = flag.Int("strong", 0, "how many runs of strong packets to send; 0 for one in each mode")
	strongFirst  = flag.Int("strong.first", 0, "the number of the first run, which is its seed")
	strongModes  = flag.String("strong.modes", "", "send only modes whose name contains this")
	strongInBand = flag.Bool("strong.narrow", false, "send every run with the narrow pulse")
)

// A strongRun is packets of one mode and of a few random sizes through one steady channel. Its
// clock is within 500 ppm and its carrier within the default search.
type strongRun struct {
	sent     []modem.Packet
	waveform modem.Waveform
	gap      int
	channel  channel.Config
	snr      float64 // dB; infinite in a quarter of the runs
}

// newStrongRun draws a run of at least so many symbols.
func newStrongRun(w modem.Waveform, mode *modem.Mode, seed uint64, symbols int) strongRun {
	random := rand.New(rand.NewPCG(seed, 25))
	within := func(limit float64) float64 { return limit * (2*random.Float64() - 1) }
	r := strongRun{waveform: w, gap: random.IntN(2) * random.IntN(600)}
	r.waveform.Antennas = mode.Shape().Antennas
	r.channel = channel.Config{Seed: seed, Delay: 200 * random.Float64(), ClockPPM: within(500), CFO: within(0.25 / 2)}
	if random.IntN(4) == 0 { // as from tx straight into rx
		r.channel = channel.Config{Seed: seed, ClockPPM: float64(random.IntN(2)) * within(50)}
	}

	r.channel.Outputs = mode.Streams()

	largest := modem.MaxPacket
	for mode.Symbols(largest) > max(symbols, mode.Symbols(1)) {
		largest = largest * 3 / 4
	}
	needs := math.Inf(-1)
	// Building the code of a size takes longer than a packet, so a run has only three: one
	// spread evenly, and two by their logarithm.
	byLogarithm := func() int { return int(math.Pow(float64(largest), random.Float64())) }
	sizes := []int{random.IntN(largest + 1), byLogarithm(), byLogarithm()}
	for symbols > 0 {
		size := sizes[random.IntN(len(sizes))]
		data := make([]byte, size)
		for i := range data {
			data[i] = byte(random.Uint32())
		}
		r.sent = append(r.sent, modem.Packet{Mode: mode, Data: data})
		needs = max(needs, w.Needs(mode, modem.Conditions{Bytes: max(size, 1)}))
		symbols -= mode.Symbols(size)
	}
	r.snr = needs + 12 + 30*random.Float64()*random.Float64()
	if random.IntN(4) == 0 {
		r.snr = math.Inf(1)
	}
	return r
}

// lost describes the packets of a run that do not arrive.
func (r strongRun) lost(t *testing.T) (lost []string) {
	x := transmit(t, r.waveform, r.gap, r.sent...)
	var energy, symbols float64
	for _, row := range x {
		energy += float64(kernel.Energy(row))
	}
	for _, p := range r.sent {
		symbols += float64(r.waveform.Symbols(p.Mode, len(p.Data)))
	}
	r.channel.Noise = energy / symbols / math.Pow(10, r.snr/10)
	r.waveform.Antennas = r.channel.Outputs
	heard := decoded(receive(t, modem.ReceiverConfig{Waveform: r.waveform}, through(t, r.channel, x)))
	for i, p := range r.sent {
		if len(heard) > 0 && bytes.Equal(heard[0].Data, p.Data) {
			heard = heard[1:]
		} else {
			lost = append(lost, fmt.Sprintf("packet %d of %d bytes", i, len(p.Data)))
		}
	}
	if len(heard) > 0 {
		t.Errorf("%d packets arrived that were not sent", len(heard))
	}
	return lost
}

// No packet may be lost 12 dB or more above its threshold. For a long sweep:
//
//	go test ./modem -run StrongPackets -strong 20000 -timeout 1h -v
func TestStrongPacketsAreNeverLost(t *testing.T) {
	var modes []*modem.Mode
	for _, mode := range modem.Modes() {
		if strings.Contains(mode.Name(), *strongModes) {
			modes = append(modes, mode)
		}
	}
	runs, symbols := len(modes), 15_000
	if *strongRuns > 0 {
		runs, symbols = *strongRuns, 60_000
	}
	sent, lost := 0, 0
	for number := *strongFirst; number < *strongFirst+runs; number++ {
		mode := modes[number%len(modes)]
		w := narrow
		if *strongInBand || *strongRuns == 0 && number%2 == 1 {
			w = inBand
		}
		r := newStrongRun(w, mode, uint64(number), symbols)
		missing := r.lost(t)
		if len(missing) > 0 {
			t.Errorf("run %d, %s at %.1f dB and %.0f ppm: lost %s", number, mode.Name(), r.snr, r.channel.ClockPPM, strings.Join(missing, ", "))
		}
		sent, lost = sent+len(r.sent), lost+len(missing)
	}
	t.Logf("%d of %d packets lost", lost, sent)
}
