package soapy

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/pilotless-sdr/pilotless/frontend/internal/live"
	"github.com/pilotless-sdr/pilotless/frontend/internal/pcm"
	"github.com/pilotless-sdr/pilotless/frontend/internal/standin"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// clocked returns the arguments of a stand-in with a clock, and a reader of what
// it has radiated from the first sample to the last that is not 0.
func clocked(t *testing.T, like string) (args string, radiated func() [][]complex64) {
	standin.Soapy(t)
	air := filepath.Join(t.TempDir(), "air")
	return "driver=standin,tx=" + air + ",like=" + like, func() [][]complex64 {
		raw, err := os.ReadFile(air)
		check(t, err)
		x := [][]complex64{make([]complex64, len(raw)/16), make([]complex64, len(raw)/16)}
		(&live.Framer{Format: pcm.CF32}).Split(x, raw)
		from, to := max(slices.IndexFunc(x[0], func(v complex64) bool { return v != 0 }), 0), len(x[0])
		for to > from && x[0][to-1] == 0 {
			to--
		}
		return [][]complex64{x[0][from:to], x[1][from:to]}
	}
}

// Without the tail a Pluto keeps the end of the burst, without the drain every
// radio cuts it off, and without a time a USRP's antennas are out of step.
func TestBurstsLeaveWholeInRealTime(t *testing.T) {
	for _, like := range []string{"pluto", "lime", "usrp,key=b200", "bladerf1"} {
		args, radiated := clocked(t, like)
		sink, err := open.Sink(t.Context(), args, iq.Options{Freq: 915e6, Channels: 2})
		check(t, err)
		want := ramps(200_000)
		check(t, sink.Write(want))
		check(t, sink.Close())
		if got := radiated(); !slices.EqualFunc(got, want, slices.Equal) {
			t.Errorf("%s: %d samples left, which are not the %d written", like, len(got[0]), len(want[0]))
		}
	}
}

// Sample k is taken at k ms. Blocks of 33 come in three reads, promptly or late.
func TestMuteGoesByWhenSamplesWereTaken(t *testing.T) {
	const rate, from, until = 1000, 200, 300
	for _, c := range []struct {
		name          string
		delay, stalls float64 // ms for every read, and for those after the start
		stamped       bool
		first, last   int // of the samples dropped
	}{
		{name: "blocks", first: from + 1, last: until},
		{name: "a backlog", stalls: 400, first: from + 1, last: until},
		{name: "a network", delay: 40, stamped: true, first: from - 39, last: until},
	} {
		m, clock := mute{}, sampleClock{rate: rate}
		clock.restart()
		at := func(ms float64) time.Time { return m.epoch.Add(time.Duration(ms * 1e6)) }
		const baseNs = 5e9
		m.begin(at(from + 0.5))
		m.end(at(until+0.5), baseNs+(until+0.5)*1e6)
		var dropped []int
		for k := 0; k < 660; k += 11 {
			arrival, stamp := float64(k/33*33+33)+c.delay, int64(0)
			if k > from {
				arrival += c.stalls
			}
			if c.stamped {
				stamp = baseNs + int64(k)*1e6
			}
			for i, to := m.cut(11, rate, clock.arrived(11, arrival/1000), stamp); i < to; i++ {
				dropped = append(dropped, k+i)
			}
		}
		if len(dropped) != c.last-c.first+1 || dropped[0] != c.first {
			t.Errorf("%s: dropped %v, want %d to %d", c.name, dropped, c.first, c.last)
		}
	}
}

func TestSampleClockRecoversFromASilentLoss(t *testing.T) {
	clock := sampleClock{rate: 1000}
	clock.restart()
	clock.arrived(10, 0.01)
	var taken, now float64
	for now = 0.5; now < 0.5+2.1*clockWindow.Seconds(); now += 0.01 {
		taken = clock.arrived(10, now)
	}
	if math.Abs(taken-(now-0.02)) > 1e-6 {
		t.Errorf("samples of %.3f s are dated %.3f s", now-0.02, taken)
	}
}

func TestUSRPStartsTwoChannels(t *testing.T) {
	for _, key := range []string{"b200", "remote"} {
		args, radiated := clocked(t, "usrp,key="+key)
		d, err := open.Duplex(t.Context(), args, iq.Options{Freq: 915e6, Channels: 2})
		check(t, err)
		_, err = standin.Read(d.Source, 1000)
		check(t, err)
		check(t, d.Sink.Write(ramps(100)))
		check(t, d.Sink.Close())
		if !slices.EqualFunc(radiated(), ramps(100), slices.Equal) {
			t.Errorf("%s: the antennas are out of step", key)
		}
	}
}

func TestUSRPTakesRatesThatItDoesNotList(t *testing.T) {
	args, _ := clocked(t, "usrp")
	for _, rate := range []float64{2.4e6, 10e6, 20e6} {
		sink, err := open.Sink(t.Context(), args, iq.Options{Freq: 915e6, Rate: rate})
		check(t, err)
		if sink.Abort(); sink.Info().Rate != rate {
			t.Errorf("asked for %g samples/s, got %g", rate, sink.Info().Rate)
		}
	}
	_, err := open.Sink(t.Context(), args, iq.Options{Freq: 915e6, Rate: 100e6})
	wantError(t, err, "the nearest that this radio takes is 56M")
}

func TestBladeRF1HasNoBiasTee(t *testing.T) {
	args, _ := clocked(t, "bladerf1")
	_, err := open.Source(t.Context(), args, iq.Options{Freq: 915e6, Radio: iq.Radio{BiasTee: true}})
	wantError(t, err, "leave --bias-tee out")
}
