package analyser

import (
	"context"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/internal/numeric"
	"github.com/pilotless-sdr/pilotless/modem"
)

// A scene is some bursts through a channel, at 4 samples per symbol.
type scene struct {
	mode    string
	bursts  int
	snr     float64 // dB
	backoff float64 // dB, if not 0
	channel channel.Config
	damage  func(x []complex64)
	narrow  bool // the pulse
	blind   bool // the analyser is not told what was sent
}

const sceneBytes = 600

func (s scene) packet(t testing.TB, tag int) modem.Packet {
	mode, err := modem.ModeNamed(s.mode)
	if err != nil {
		t.Fatal(err)
	}
	p := modem.Packet{Mode: mode, Tag: tag, Data: make([]byte, sceneBytes)}
	rand.NewChaCha8([32]byte{byte(tag)}).Read(p.Data)
	return p
}

// measure returns the measurements of the bursts that were heard, and the power sent.
func (s scene) measure(t testing.TB) (all []*Measurement, power float64) {
	config := modem.ReceiverConfig{Waveform: modem.Waveform{SampleRate: 960e3, SymbolRate: 240e3, Antennas: 1}, Trace: s.blind}
	if s.narrow {
		config.Bandwidth = 256e3
	}
	var sent modem.Buffer
	transmitter, _ := modem.NewTransmitter(&sent, config.Waveform)
	for tag := range s.bursts {
		transmitter.Send(s.packet(t, tag))
	}
	x := sent.Samples[0]
	onAir := 1 - 36*4*float64(s.bursts)/float64(len(x))
	if s.backoff != 0 {
		channel.Saturate(x, math.Sqrt(meanPower(x)/onAir*numeric.Ratio(s.backoff)))
	}
	power = meanPower(x) / onAir
	s.channel.Noise = 4 * power / numeric.Ratio(s.snr)
	air, err := channel.New(s.channel)
	if err != nil {
		t.Fatal(err)
	}
	heard := modem.Buffer{Samples: air.Flush(air.Append(nil, sent.Samples))}
	if s.damage != nil {
		s.damage(heard.Samples[0])
	}
	receiver, _ := modem.NewReceiver(config)
	a, _ := New(config)
	receiver.Receive(context.Background(), a.Tap(&heard), func(b modem.Burst) error {
		var m *Measurement
		var ok bool
		if s.blind {
			m, ok = a.Examine(b)
		} else {
			m, ok = a.Measure(b, func(tx *modem.Transmitter) error { return tx.Send(s.packet(t, b.Tag)) })
		}
		if ok {
			all = append(all, m)
		}
		return nil
	})
	if len(all) < max(s.bursts*3/4, 1) {
		t.Fatalf("%d of %d bursts measured", len(all), s.bursts)
	}
	return all, power
}

func (s scene) radios(t testing.TB) Radios {
	all, _ := s.measure(t)
	var faults Faults
	for _, m := range all {
		faults.Add(&m.Faults)
	}
	return faults.Radios()
}

func near(t *testing.T, name string, got, want, tolerance float64) {
	t.Helper()
	t.Logf("%s: %.4g, want %.4g", name, got, want)
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.4g, want %.4g ± %.2g", name, got, want, tolerance)
	}
}

var twoPaths = []channel.Path{{Power: 1}, {Delay: 9.3, Power: 0.5}}

func TestNoiseIsFoundUnderAnyChannelAndNoFaultIsMadeUp(t *testing.T) {
	for name, s := range map[string]scene{
		"clean":       {mode: "qam64-3.3", snr: 40, channel: channel.Config{Delay: 0.37, CFO: 0.003}},
		"weak":        {mode: "qpsk-0.3", snr: -3},
		"real words":  {mode: "fast", snr: 20, channel: channel.Config{Delay: 1.5}},
		"mirrored":    {mode: "qam16-1.7", snr: 20, channel: channel.Config{Mirror: true}},
		"fading":      {mode: "qpsk-0.9", snr: 30, channel: channel.Config{Paths: twoPaths, Doppler: 1e-3 / 4}},
		"fast fading": {mode: "fast", snr: 20, channel: channel.Config{Paths: twoPaths, Doppler: 4e-3 / 4}},
	} {
		t.Run(name, func(t *testing.T) {
			s.bursts = 3
			all, power := s.measure(t)
			var faults Faults
			var noise, signal float64
			for _, m := range all {
				faults.Add(&m.Faults)
				noise += m.Noise / float64(len(all))
				signal += m.Signal / float64(len(all))
			}
			near(t, "noise", Decibels(noise), Decibels(power)-s.snr, 0.5)
			r := faults.Radios()
			if s.channel.Doppler == 0 {
				near(t, "signal", Decibels(signal), Decibels(power), 0.2)
			} else {
				r.Passband = nil // so few fades do not average out
			}
			if r != (Radios{}) {
				t.Errorf("found %+v", r)
			}
		})
	}
}

func TestEachFaultIsMeasuredAmongTheOthers(t *testing.T) {
	s := scene{mode: "qam16-1.7", bursts: 12, snr: 28, backoff: 5, channel: channel.Config{
		CFO: 0.002, ClockPPM: 40, PhaseNoise: 0.004 / 2, IQGainDB: 0.8, IQPhase: 3 * math.Pi / 180, DC: 0.2 + 0.1i,
	}}
	r := s.radios(t)
	if r.IQ == nil || r.Leak == nil || r.Compression == nil || r.SenderIQ != nil || r.SenderLeak != nil || r.Skew != nil || r.Passband != nil {
		t.Fatalf("found %+v", r)
	}
	near(t, "IQ gain", r.IQ.Gain, 0.8, 0.08)
	near(t, "IQ phase", r.IQ.Phase, 3, 0.3)
	near(t, "DC", r.Leak.DBFS, Decibels(0.05), 0.5)
	near(t, "back-off", r.Compression.Backoff, 5, 1)
	near(t, "phase noise", r.PhaseNoise, 0.004, 0.0008)
	near(t, "clock", r.ClockPPM, 40, 4)
}

func TestSkewOfOneSample(t *testing.T) {
	r := scene{mode: "qpsk-0.9", bursts: 2, snr: 25, damage: func(x []complex64) {
		for i := len(x) - 1; i > 0; i-- {
			x[i] = complex(real(x[i]), imag(x[i-1]))
		}
	}}.radios(t)
	if r.Skew == nil || r.IQ != nil {
		t.Fatalf("found %+v", r)
	}
	near(t, "skew", r.Skew.Symbols, 0.25, 0.025)
}

func TestPassbandOfTwoSteadyPaths(t *testing.T) {
	// |1 + ½·e^(−2πif·2)| runs from ½ to 1½.
	r := scene{mode: "qpsk-0.9", bursts: 2, snr: 25, channel: channel.Config{Paths: []channel.Path{{Power: 1}, {Delay: 8, Power: 0.25}}}}.radios(t)
	if r.Passband == nil {
		t.Fatalf("found %+v", r)
	}
	near(t, "ripple", r.Passband.Ripple, Decibels(9), 0.5)
}
