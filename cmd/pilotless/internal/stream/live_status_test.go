package stream

import (
	"io"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/modem"
)

// A lossyRadio plays samples once, and claims to have lost some.
type lossyRadio struct{ samples []complex64 }

func (r *lossyRadio) Info() iq.Info     { return iq.Info{Channels: 1, Format: "cs8", Live: true} }
func (r *lossyRadio) Losses() iq.Losses { return iq.Losses{Overruns: 2, Underruns: 1, Dropped: 900} }
func (r *lossyRadio) Close() error      { return nil }

func (r *lossyRadio) Read(dst [][]complex64) (int, error) {
	if len(r.samples) == 0 {
		return 0, io.EOF
	}
	n := copy(dst[0], r.samples)
	r.samples = r.samples[n:]
	return n, nil
}

func TestLiveStatusLine(t *testing.T) {
	// Noise at −40 dBFS on a DC spike, and in the last tenth a clipped square wave.
	random := rand.New(rand.NewPCG(1, 2))
	samples := make([]complex64, 20*meterBlock)
	for i := range samples {
		samples[i] = complex64(complex(random.NormFloat64(), random.NormFloat64())*0.01/math.Sqrt2 + 0.1)
		if i >= 18*meterBlock {
			samples[i] = complex(float32(i%2*2-1), 0)
		}
	}
	var screen strings.Builder
	s := &LiveStatus{Source: &lossyRadio{samples}, con: &cli.Console{Err: &screen}, stop: make(chan struct{}), width: func() int { return 80 }}
	for err := error(nil); err == nil; {
		_, err = s.Read([][]complex64{make([]complex64, 777)})
	}
	s.Heard(modem.Burst{})
	s.Heard(modem.Burst{})
	s.Heard(modem.Burst{Err: modem.ErrPayload})
	s.draw()
	s.readAt = time.Time{} // the reading has grown old
	s.draw()
	s.Finish()
	s.Finish()
	s.draw()
	want := "\rlevel   0 dBFS  noise -40 dBFS  clipped 10.0%  packets 2 (1 bad)  drops 3\x1b[K" +
		"\rno samples  packets 2 (1 bad)  drops 3\x1b[K\r\x1b[K" +
		"warning: 10% of the samples were clipped: lower --rx-gain, or add attenuation\n" +
		"warning: overruns: 2 (at least 900 samples dropped), underruns: 1; the computer or USB fell behind: lower --rate or --symbol-rate\n"
	if screen.String() != want {
		t.Errorf("got  %q\nwant %q", screen.String(), want)
	}
}

func TestDefaultMaxCFO(t *testing.T) {
	for _, c := range []struct {
		info iq.Info
		want float64
	}{
		{iq.Info{Rate: 1e6, SymbolRate: 250e3}, 62500},
		{iq.Info{Rate: 8e6, SymbolRate: 250e3, Freq: 914.5e6, Offset: 500e3}, 62500},
		{iq.Info{Rate: 8e6, SymbolRate: 250e3, Freq: 2399.5e6, Offset: 500e3}, 96000},
		{iq.Info{Rate: 40e3, SymbolRate: 10e3, Freq: 2400e6}, 12500},
	} {
		if got := defaultMaxCFO(c.info); math.Abs(got-c.want) > 1e-6 {
			t.Errorf("%+v: got %g, want %g", c.info, got, c.want)
		}
	}
}
