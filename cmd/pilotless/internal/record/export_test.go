package record

import (
	"io"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/internal/analyser"
	"github.com/pilotless-sdr/pilotless/internal/export"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/probe"
	"github.com/pilotless-sdr/pilotless/modem"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// A probe at 20 dB has a step that is too faint to hear, and meets two fades.
func TestAReplayKeepsTheFadesThatCostBursts(t *testing.T) {
	w := modem.Waveform{SampleRate: 500e3, SymbolRate: 250e3, Antennas: 1}
	plan := probe.Plan{Modes: []*modem.Mode{must(modem.ModeNamed("qam16-1.7"))}, Levels: []float64{-50, 0}, Count: 6, Bytes: 200}
	var sent modem.Buffer
	sender := must(probe.NewSender(plan, &sent, w))
	var ends []int
	for sender.Next(func() error { return nil }) != io.EOF {
		ends = append(ends, len(sent.Samples[0]))
	}
	x := sent.Samples[0]
	last := x[ends[10]:]
	noise := 2 * float64(kernel.Energy(last)) / float64(len(last)) / 100
	clear(x[ends[6]:ends[7]])
	kernel.Scale(x[ends[9]:ends[10]], x[ends[9]:ends[10]], 0.15) // heard, but it fails
	air := must(channel.New(channel.Config{Noise: noise}))

	config := modem.ReceiverConfig{Waveform: w, Trace: true}
	e := &Export{analyser: must(analyser.New(config)), ceiling: math.Inf(1)}
	heard := modem.Buffer{Samples: air.Flush(air.Append(nil, sent.Samples))}
	err := must(modem.NewReceiver(config)).Receive(t.Context(), e.Tap(&heard), func(b modem.Burst) error {
		e.Add(b)
		return nil
	})
	defer e.writer.Discard()
	file := must(os.Create(filepath.Join(t.TempDir(), "walk.npz")))
	defer file.Close()
	if err != nil || e.writer.Finish(file) != nil {
		t.Fatal("no export:", err)
	}
	recording := must(export.Load(file.Name())).Recording
	for packet, want := range map[int][2]float64{3: {-1, 1}, 7: {-60, -12}, 8: {-1, 1}, 10: {-18, -15}} {
		middle := float64(ends[packet-1]+ends[packet]) / 2 / w.SampleRate
		if gain := analyser.Decibels(analyser.Power(recording.Row(middle))); gain < want[0] || gain > want[1] {
			t.Errorf("packet %d replays at %.1f dB, want %v", packet, gain, want)
		}
	}
}
