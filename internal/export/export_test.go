package export

import (
	"archive/zip"
	"bytes"
	"context"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/internal/analyser"
	"github.com/pilotless-sdr/pilotless/internal/curves"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/sim"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func modeNamed(t testing.TB, name string) *modem.Mode {
	mode, err := modem.ModeNamed(name)
	check(t, err)
	return mode
}

func through(t testing.TB, c channel.Config, x []complex64) []complex64 {
	air, err := channel.New(c)
	check(t, err)
	return air.Flush(air.Append(nil, [][]complex64{x}))[0]
}

// A walk is bursts of qpsk-0.9 through a channel, at 2 samples per symbol and about 25 dB.
type walk struct {
	symbolRate  float64
	bursts, gap int
	channel     channel.Config
}

func (w walk) waveform() modem.Waveform {
	return modem.Waveform{SampleRate: 2 * w.symbolRate, SymbolRate: w.symbolRate}
}

// export returns the samples sent, and the file.
func (w walk) export(t testing.TB) (x []complex64, file []byte) {
	var sent modem.Buffer
	transmitter, err := modem.NewTransmitter(&sent, w.waveform())
	check(t, err)
	transmitter.Gap = w.gap
	for tag := range w.bursts {
		check(t, transmitter.Send(modem.Packet{Mode: modeNamed(t, "qpsk-0.9"), Tag: tag, Data: make([]byte, 300)}))
	}
	w.channel.Noise = 0.002
	config := modem.ReceiverConfig{Waveform: w.waveform(), Trace: true}
	receiver, err := modem.NewReceiver(config)
	check(t, err)
	a, err := analyser.New(config)
	check(t, err)
	writer := NewWriter(w.symbolRate)
	defer writer.Discard()
	var aligner analyser.Aligner
	heard := modem.Buffer{Samples: [][]complex64{through(t, w.channel, sent.Samples[0])}}
	check(t, receiver.Receive(context.Background(), a.Tap(&heard), func(b modem.Burst) error {
		var track analyser.Track
		m, ok := a.Measure(b, func(t *modem.Transmitter) error { return t.Resend(b) })
		if ok {
			aligner.Align(&m.Track)
			track = m.Track
		}
		a.Release(b)
		return writer.Add(b, float64(b.Sample)/config.SampleRate, track)
	}))
	var out bytes.Buffer
	check(t, writer.Finish(&out))
	return sent.Samples[0], out.Bytes()
}

func load(file []byte) (Channel, error) { return read(bytes.NewReader(file), int64(len(file)), "walk") }

var twoPaths = []channel.Path{{Power: 1}, {Delay: 4.6, Power: 0.5}}

func TestReplayRisesAndFallsAsTheChannelDid(t *testing.T) {
	w := walk{symbolRate: 250e3, bursts: 8, channel: channel.Config{Paths: twoPaths, Doppler: 1e-4, CFO: 0.01, GainDB: -20, Seed: 3}}
	x, file := w.export(t)
	measured, err := load(file)
	check(t, err)
	original, replayed := through(t, w.channel, x), through(t, measured.Recording.Config(2*w.symbolRate), x)
	const block = 600
	var differences []float64
	for at := 0; at+block <= len(x); at += block {
		differences = append(differences, analyser.Decibels(float64(kernel.Energy(replayed[at:at+block])/kernel.Energy(original[at:at+block]))))
	}
	if spread := slices.Max(differences) - slices.Min(differences); spread > 1.5 {
		t.Errorf("the levels differ by %.1f dB from place to place", spread)
	}
	if gain := analyser.Decibels(float64(kernel.Energy(replayed[:len(x)]) / kernel.Energy(x))); math.Abs(gain) > 0.3 {
		t.Errorf("the mean gain is %.2f dB", gain)
	}
}

const readWithNumPy = `
import sys, numpy as np
z = np.load(sys.argv[1])
assert list(z["mode"]) == ["qpsk-0.9"] * 2 and z["ok"].all()
assert z["channel"].shape == (len(z["times"]), len(z["delays"])) and z["channel_bounds"][-1] == len(z["times"])
assert z["equalised"].shape == z["decided"].shape == (z["symbol_bounds"][-1],)
assert 0.03 < np.std(z["equalised"] - z["decided"]) < 0.15
first = z["llrs"][:2 * z["symbol_bounds"][1]].reshape(-1, 2)
assert (np.sign(first[:, 0]) == np.sign(z["decided"][:len(first)].real)).all()
gain = abs(z["channel"].sum(axis=1))
assert np.allclose(gain, 0.1, rtol=0.05), gain
np.savez_compressed(sys.argv[2], **{k: v.astype(complex) if k == "channel" else v for k, v in z.items()})
`

func TestNumPyReadsTheArraysAndWritesThemBack(t *testing.T) {
	pythons := []string{"python3", "/usr/bin/python3"}
	i := slices.IndexFunc(pythons, func(python string) bool { return exec.Command(python, "-c", "import numpy").Run() == nil })
	if i < 0 && os.Getenv("CI") == "" {
		t.Skip("NumPy is not installed")
	}
	_, file := walk{symbolRate: 1800, bursts: 2, channel: channel.Config{GainDB: -20}}.export(t)
	ours, theirs := filepath.Join(t.TempDir(), "a.npz"), filepath.Join(t.TempDir(), "b.npz")
	check(t, os.WriteFile(ours, file, 0o600))
	if out, err := exec.Command(pythons[max(i, 0)], "-c", readWithNumPy, ours, theirs).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	_, err := Load(theirs)
	check(t, err)
}

// members returns the arrays of a file, as their bytes.
func members(t testing.TB, file []byte) map[string][]byte {
	archive, err := zip.NewReader(bytes.NewReader(file), int64(len(file)))
	check(t, err)
	arrays := map[string][]byte{}
	for _, member := range archive.File {
		r, err := member.Open()
		check(t, err)
		arrays[member.Name], err = io.ReadAll(r)
		check(t, err)
	}
	return arrays
}

// replaced returns a file with one array's bytes changed.
func replaced(arrays map[string][]byte, name string, content []byte) []byte {
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	for member, data := range arrays {
		if member == name {
			data = content
		}
		w, _ := archive.CreateHeader(&zip.FileHeader{Name: member})
		w.Write(data)
	}
	archive.Close()
	return out.Bytes()
}

func TestDamagedFilesAreRefused(t *testing.T) {
	_, file := walk{symbolRate: 1800, bursts: 1}.export(t)
	arrays := members(t, file)
	edited := func(name, from, to string) []byte {
		return replaced(arrays, name, bytes.Replace(arrays[name], []byte(from), []byte(to), 1))
	}
	gains := arrays["channel.npy"]
	for want, damaged := range map[string][]byte{
		"not a whole .npz":      file[:len(file)/2],
		"over the limit":        edited("times.npy", "(2,), }            ", "(999999999999,), } "),
		"for 2 times and 145":   edited("channel.npy", "145), }    ", "999999), } "),
		"damaged or cut short":  replaced(arrays, "channel.npy", gains[:len(gains)-8]),
		"NaN or an absurd":      replaced(arrays, "channel.npy", append(slices.Clone(gains[:len(gains)-4]), 0xFF, 0xFF, 0xFF, 0xFF)),
		`has the type "|O"`:     edited("channel.npy", "'<c8', 'fortran_order': False, 'shape': (2, 145), }", "'|O', 'fortran_order': False, 'shape': (2, 145), } "),
		"not in NumPy's format": replaced(arrays, "delays.npy", nil),
	} {
		if _, err := load(damaged); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// Whatever is not refused must play, and give finite samples.
func FuzzRead(f *testing.F) {
	_, file := walk{symbolRate: 1800, bursts: 2}.export(f)
	arrays := members(f, file)
	names := []string{"delays.npy", "times.npy", "channel.npy", "channel_bounds.npy", "start.npy", "cfo_hz.npy", "snr_db.npy", "fade_db.npy"}
	for i, name := range names {
		f.Add(uint8(i), arrays[name])
	}
	f.Fuzz(func(t *testing.T, which uint8, content []byte) {
		load(content)
		measured, err := load(replaced(arrays, names[int(which)%len(names)], content))
		if err != nil {
			return
		}
		air, err := channel.New(measured.Recording.Config(3600))
		if err != nil {
			return
		}
		y := air.Append(nil, [][]complex64{slices.Repeat([]complex64{1}, 300)})[0]
		if !kernel.Within(y, 1e30) {
			t.Fatal("the replay is not finite")
		}
	})
}

// BenchmarkReplayLoss reports the Eb/N0 at which another mode loses a tenth of its packets,
// on a channel and on its replay. Run it with -benchtime 1x.
func BenchmarkReplayLoss(b *testing.B) {
	for _, c := range []struct {
		name, profile string
		symbolRate    float64
		gap           int
	}{
		{"hf-poor", "hf-poor", 1800, 0}, {"etu", "etu", 250e3, 0},
		{"hf-poor with pauses", "hf-poor", 1800, 3000}, {"etu with pauses", "etu", 250e3, 3000},
	} {
		b.Run(c.name, func(b *testing.B) {
			profile, err := channel.ProfileNamed(c.profile)
			check(b, err)
			w := walk{symbolRate: c.symbolRate, bursts: 250, gap: c.gap, channel: profile.Config(2 * c.symbolRate)}
			_, file := w.export(b)
			measured, err := load(file)
			check(b, err)
			b.ReportMetric(tenthLost(b, w, w.channel), "dB-original")
			b.ReportMetric(tenthLost(b, w, measured.Recording.Config(2*c.symbolRate)), "dB-replayed")
		})
	}
}

func tenthLost(t testing.TB, w walk, c channel.Config) float64 {
	experiment, err := sim.NewPackets(sim.PacketConfig{Mode: modeNamed(t, "qam16-1.7"), Bytes: 500, Receiver: modem.ReceiverConfig{Waveform: w.waveform()}, Channel: c})
	check(t, err)
	var curve []sim.Result
	for snr := 8.0; snr < 30 && (len(curve) == 0 || curve[len(curve)-1].PER > 0.1); snr += 2 {
		point, err := experiment.Run(context.Background(), sim.Plan{Level: snr, Trials: 300})
		check(t, err)
		curve = append(curve, point)
	}
	ebn0, ok := curves.Crossing(curve, 0.1)
	if !ok {
		return math.NaN()
	}
	return ebn0
}
