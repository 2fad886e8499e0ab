package probe

import (
	"bytes"
	"context"
	"io"
	"math"
	"strings"
	"testing"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/numeric"
	"github.com/pilotless-sdr/pilotless/modem"
)

var waveform = modem.Waveform{SampleRate: 500e3, SymbolRate: 250e3, Antennas: 1}

func planOf(t testing.TB, modes string, count, bytes int, levels ...float64) Plan {
	p := Plan{Levels: levels, Count: count, Bytes: bytes}
	for name := range strings.SplitSeq(modes, ",") {
		mode, err := modem.ModeNamed(name)
		if err != nil {
			t.Fatal(err)
		}
		p.Modes = append(p.Modes, mode)
	}
	return p
}

// send returns the samples of at most so many packets, and where each of them ends.
func send(t testing.TB, p Plan, packets int) (x []complex64, ends []int) {
	var sent modem.Buffer
	s, err := NewSender(p, &sent, waveform)
	if err != nil {
		t.Fatal(err)
	}
	s.bookend = s.schedule.announcer // which is quicker
	nothing := func() error { return nil }
	for len(ends) < packets && s.Next(nothing) != io.EOF {
		ends = append(ends, len(sent.Samples[0]))
	}
	s.Close(nothing)
	return sent.Samples[0], ends
}

// noiseFor returns the noise that gives the packet ending at a sample an SNR in dB.
func noiseFor(x []complex64, end int, snr float64) float64 {
	const symbols, tail = 500, 20
	last := x[end-2*(symbols+tail) : end-2*tail]
	return 2 * float64(kernel.Energy(last)) / float64(len(last)) / numeric.Ratio(snr)
}

func measure(t testing.TB, x []complex64, c channel.Config) *Meter {
	air, err := channel.New(c)
	if err != nil {
		t.Fatal(err)
	}
	config := modem.ReceiverConfig{Waveform: waveform, Trace: true}
	receiver, _ := modem.NewReceiver(config)
	meter, _ := NewMeter(config)
	heard := modem.Buffer{Samples: air.Flush(air.Append(nil, [][]complex64{x}))}
	if err := receiver.Receive(context.Background(), meter.Tap(&heard), meter.Add); err != nil {
		t.Fatal(err)
	}
	meter.End(receiver.Stats())
	return meter
}

func TestCountsAreExact(t *testing.T) {
	plan := planOf(t, "qam16-1.7", 6, 200, 0, -60, -6)
	x, ends := send(t, plan, 18)
	endless := plan
	endless.Endless = true
	rounds, roundEnds := send(t, endless, 26)
	walk := append(rounds[:roundEnds[2]:roundEnds[2]], make([]complex64, roundEnds[25]+700-roundEnds[2])...)
	dead := append(x[:ends[2]:ends[2]], make([]complex64, len(x)-ends[2])...)
	for name, c := range map[string]struct {
		samples []complex64
		want    [3][2]int64 // sent and received
	}{
		"whole":                   {x, [3][2]int64{{6, 6}, {6, 0}, {6, 6}}},
		"joined late":             {x[ends[2]-500:], [3][2]int64{{3, 3}, {6, 0}, {6, 6}}},
		"joined in a silent step": {x[ends[7]-500:], [3][2]int64{{0, 0}, {4, 0}, {6, 6}}},
		"left in a silent step":   {x[:ends[9]+700], [3][2]int64{{6, 6}, {4, 0}, {0, 0}}},
		"left within a packet":    {x[:ends[13]-1500], [3][2]int64{{6, 6}, {6, 0}, {1, 1}}},
		"out of range":            {dead, [3][2]int64{{6, 3}, {6, 0}, {6, 0}}},
		"endless, and stopped":    {rounds, [3][2]int64{{12, 12}, {8, 0}, {6, 6}}},
		"endless, out of range":   {walk, [3][2]int64{{12, 3}, {8, 0}, {6, 0}}},
		"silence after its end":   {append(rounds[:len(rounds):len(rounds)], make([]complex64, 20_000)...), [3][2]int64{{12, 12}, {8, 0}, {6, 6}}},
		"two runs":                {append(x[:len(x):len(x)], x...), [3][2]int64{{12, 12}, {12, 0}, {12, 12}}},
	} {
		var got [3][2]int64
		for i, r := range measure(t, c.samples, channel.Config{Noise: noiseFor(x, ends[0], 25)}).Results() {
			got[i] = [2]int64{r.Sent, r.Arrived}
		}
		if got != c.want {
			t.Errorf("%s: sent and received %v, want %v", name, got, c.want)
		}
	}
}

func TestRawBitErrorsAgreeWithTheClosedForm(t *testing.T) {
	q := func(x float64) float64 { return math.Erfc(x/math.Sqrt2) / 2 }
	qpsk := func(snr float64) float64 { return q(math.Sqrt(snr)) }
	qam16 := func(snr float64) float64 {
		d := math.Sqrt(snr / 5)
		return (3*q(d) + 2*q(3*d) - q(5*d)) / 4
	}
	for _, c := range []struct {
		mode   string
		snr    float64
		theory func(float64) float64
	}{{"qpsk-0.9", 5, qpsk}, {"qam16-2.1", 11, qam16}, {"qam16-2.1", 6, qam16}} { // the last loses every packet
		x, ends := send(t, planOf(t, c.mode, 4, 1000, 0), 4)
		r := measure(t, x, channel.Config{Noise: noiseFor(x, ends[0], c.snr), Seed: 1}).Results()[0]
		want := c.theory(numeric.Ratio(*r.SNR))
		t.Logf("%s: SNR %.2f, raw BER %.4f, theory %.4f, EVM %.1f", c.mode, *r.SNR, *r.RawBER, want, *r.EVM)
		if math.Abs(*r.SNR-c.snr) > 0.3 || math.Abs(*r.RawBER/want-1) > 0.1 {
			t.Errorf("%s at %g dB: SNR %.2f dB, raw BER %.4f, want %.4f", c.mode, c.snr, *r.SNR, *r.RawBER, want)
		}
	}
}

func TestAnOverdrivenAmplifierIsNamedAndALowerLevelAdvised(t *testing.T) {
	x, ends := send(t, planOf(t, "qam256-5.1", 4, 200, 0, -10), 8)
	noise := noiseFor(x, ends[0], 42)
	report := measure(t, x, channel.Config{Noise: noise, Saturation: math.Sqrt(noise / 2 * numeric.Ratio(42+1))}).Report()
	report.Simulate(context.Background())
	var page bytes.Buffer
	if err := report.WriteHTML(&page, "<b>", ""); err != nil {
		t.Fatal(err)
	}
	if r := report.Results[0]; r.LimitedBy != "compression" || r.Arrived != 0 {
		t.Errorf("at the full level %d arrive, limited by %s", r.Arrived, r.LimitedBy)
	}
	for _, want := range []string{"gain 10 dB lower", "the radios cost at least", "<h1>&lt;b&gt;</h1>"} {
		if !strings.Contains(page.String(), want) {
			t.Errorf("the page lacks %q: %q", want, report.Findings)
		}
	}
}

func TestAPlanThatAsksTooMuchIsRefused(t *testing.T) {
	for want, change := range map[string]func(*announcement){
		"1 to 100000 packets": func(a *announcement) { a.Count = MaxCount + 1 },
		"1 to 256 steps":      func(a *announcement) { a.Levels = make([]float64, 300) },
		"bytes, not 60000":    func(a *announcement) { a.Bytes = 60000 },
		"to 0 dB, not -500":   func(a *announcement) { a.Levels = []float64{-500} },
		"at packet 7 of 5":    func(a *announcement) { a.position = 7 },
	} {
		a := announcement{Plan: planOf(t, "fast", 5, 10, 0)}
		change(&a)
		meter, _ := NewMeter(modem.ReceiverConfig{Waveform: waveform})
		err := meter.Add(modem.Burst{Waveform: waveform, Packet: modem.Packet{Mode: a.Modes[0], Kind: modem.Probe, Tag: planTag, Data: a.encode()}})
		if _, known := meter.Plan(); err == nil || known || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// No announcement, and no packet after it, may crash a meter or make its counts disagree.
func FuzzAnnouncement(f *testing.F) {
	plan := planOf(f, "robust,qam64-3.3", 20, 300, 0, -12.5)
	f.Add(announcement{Plan: plan, position: 41}.encode(), uint16(45), uint32(50_000))
	plan.Endless = true
	f.Add(announcement{Plan: plan, position: maxPosition, closing: true}.encode(), uint16(0), uint32(0))
	f.Fuzz(func(t *testing.T, data []byte, tag uint16, later uint32) {
		meter, _ := NewMeter(modem.ReceiverConfig{Waveform: waveform})
		packet := modem.Burst{Waveform: waveform, Packet: modem.Packet{Mode: plan.Modes[1], Kind: modem.Probe, Tag: int(tag % planTag)}, Err: modem.ErrPayload}
		meter.Add(packet)
		if meter.Add(modem.Burst{Waveform: waveform, Packet: modem.Packet{Mode: plan.Modes[0], Kind: modem.Probe, Tag: planTag, Data: data}, Sample: int64(later)}) != nil {
			return
		}
		packet.Sample = 2 * int64(later)
		meter.Add(packet)
		meter.End(modem.Stats{Samples: 3 * int64(later)})
		for _, r := range meter.Report().Results {
			if r.Sent < 0 || r.LostSync < 0 || r.Sent != r.Arrived+r.LostSync+r.LostHeader+r.LostPayload {
				t.Fatalf("%+v", r)
			}
		}
	})
}
