package analyser

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
)

// rms is that of a scene's samples.
func rms(x []complex64) float64 { return math.Sqrt(meanPower(x)) }

func turn(cycles float64) complex64 { return complex64(cmplx.Rect(1, tau*cycles)) }

// The mode is too dense for these faults, so most bursts fail and only their words are known.
func TestWhatIsLeftIsSortedByFrequencyTimeAndDelay(t *testing.T) {
	examine := func(damage func(x []complex64)) Radios {
		return scene{mode: "qam256-4.2", bursts: 4, snr: 30, blind: true, damage: damage}.radios(t)
	}
	r := examine(func(x []complex64) {
		level := complex64(complex(rms(x)/2, 0))
		for i := range x {
			x[i] += level * turn(0.2/4*float64(i))
		}
	})
	if r.Interference == nil || r.Pulses != nil || r.LateEcho != nil {
		t.Fatalf("a tone gave %+v", r)
	}
	near(t, "the tone's level", r.Interference.Level, -6, 2)
	near(t, "its frequency", r.Interference.Frequency, 0.2, 0.005)

	r = examine(func(x []complex64) {
		random, level := rand.New(rand.NewPCG(1, 2)), 2*rms(x)
		for i := range x {
			if i%300 < 16 {
				x[i] += complex64(complex(level*random.NormFloat64(), level*random.NormFloat64()))
			}
		}
	})
	if r.Pulses == nil || r.Interference != nil || r.LateEcho != nil {
		t.Fatalf("sparks gave %+v", r)
	}
	near(t, "the sparks' level", r.Pulses.Level, Decibels(2*16.0/300), 2)

	r = examine(func(x []complex64) { kernel.AddScaled(x[4*70:], slices.Clone(x[:len(x)-4*70]), 0.3) })
	if r.LateEcho == nil || r.Interference != nil || r.Pulses != nil {
		t.Fatalf("an echo gave %+v", r)
	}
	near(t, "the echo's level", r.LateEcho.Level, Decibels(0.09), 2.5)
	near(t, "its delay", r.LateEcho.Symbols, 70, 0.5)
}

func TestABurstThatDecodedIsMadeAgainAsItWasClipped(t *testing.T) {
	s := scene{mode: "qpsk-0.9", bursts: 1, snr: 35, blind: true, narrow: true}
	all, _ := s.measure(t)
	near(t, "SNR", -Decibels(all[0].Error), 35, 1)
}

func TestEvents(t *testing.T) {
	const symbol = 900 // at which most of them strike
	const at = 4 * symbol
	for _, c := range []struct {
		want   Event
		damage func(x []complex64)
	}{
		{Event{Kind: CutStart, Length: 90}, func(x []complex64) { clear(x[:4*90]) }},
		{Event{Kind: Dropout, At: symbol, Length: 200}, func(x []complex64) { clear(x[at:][:4*200]) }},
		{Event{Kind: GainStep, At: symbol, Size: 10}, func(x []complex64) { kernel.Scale(x[at:], x[at:], 3.16) }},
		{Event{Kind: Slip, At: symbol}, func(x []complex64) { copy(x[at+4*50:], slices.Clone(x[at:])) }},
		{Event{Kind: Overlap, At: symbol, Size: 1}, func(x []complex64) {
			other := slices.Clone(x[at:])
			slices.Reverse(other)
			kernel.AddScaled(x[at:], other, 0.3)
		}},
		{Event{Kind: CarrierStep, At: symbol, Size: 0.01}, func(x []complex64) {
			for i := range x[at:] {
				x[at+i] *= turn(0.01 / 4 * float64(i))
			}
		}},
		{Event{Kind: Drift, Size: 4e-6}, func(x []complex64) {
			for i := range x {
				x[i] *= turn(4e-6 / 2 * math.Pow(float64(i)/4, 2))
			}
		}},
	} {
		all, _ := scene{mode: "qam16-1.7", bursts: 1, snr: 25, blind: true, damage: c.damage}.measure(t)
		got := all[0].Event
		if got.Kind != c.want.Kind || math.Abs(got.At-c.want.At) > 130 || math.Abs(got.Length-c.want.Length) > 30 || math.Abs(got.Size-c.want.Size) > 0.2*c.want.Size {
			t.Errorf("got %+v, want %+v", got, c.want)
		}
	}
}

func TestFadingIsNoEvent(t *testing.T) {
	for _, doppler := range []float64{2e-4, 2e-3} {
		all, _ := scene{mode: "qam16-1.7", bursts: 4, snr: 22, blind: true, channel: channel.Config{Paths: twoPaths, Doppler: doppler / 4}}.measure(t)
		for _, m := range all {
			if m.Event != (Event{}) {
				t.Errorf("at %g: %+v", doppler, m.Event)
			}
		}
	}
}
