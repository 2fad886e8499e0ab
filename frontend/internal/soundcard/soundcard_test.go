package soundcard

import (
	"context"
	"encoding/binary"
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pilotless-sdr/pilotless/frontend/internal/live"
	"github.com/pilotless-sdr/pilotless/frontend/internal/standin"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// These tests run on synctest's clock, with a model for the card. Those through
// the real library are in package standin.

const testRate = 8000

var check, wantError = standin.Check, standin.WantError

// A model is one direction of a card. It holds hidden more than it admits.
type model struct {
	rate     float64
	hidden   time.Duration
	silence  time.Duration // that it plays after a start
	fault    atomic.Bool   // transfers fail
	level    int16         // of the input
	hang     chan struct{} // if set, a transfer waits on it after a second
	began    time.Time
	samples  []int16 // since the start
	recorder bool
}

func (m *model) start() error            { m.began, m.samples = time.Now().Add(m.silence), nil; return nil }
func (m *model) stop() error             { return nil }
func (m *model) close()                  {}
func (m *model) buffered() time.Duration { return bufferTime }
func (m *model) preroll() time.Duration  { return m.silence }

// timeOf returns when sample i passes the connector.
func (m *model) timeOf(i int) time.Time { return m.began.Add(live.Duration(i, m.rate)) }

func (m *model) transfer(frames []byte) (bool, error) {
	if m.fault.Load() {
		return false, errors.New("unplugged")
	}
	if m.hang != nil && len(m.samples) > testRate {
		<-m.hang
	}
	for i := 0; i < len(frames); i += sampleBytes {
		if m.recorder {
			binary.LittleEndian.PutUint16(frames[i:], uint16(m.level))
		}
		m.samples = append(m.samples, int16(binary.LittleEndian.Uint16(frames[i:])))
	}
	wait := time.Until(m.timeOf(len(m.samples)))
	if !m.recorder {
		wait -= bufferTime + m.hidden
	}
	time.Sleep(wait)
	return false, nil
}

// A bench is a card with models on both sides, and is its PTT line.
type bench struct {
	iq.Duplex
	in, out          model
	keyErr, unkeyErr error

	mu           sync.Mutex
	keys, unkeys []time.Time
	warnings     string
}

func (b *bench) Key(time.Duration) error { b.keys = append(b.keys, time.Now()); return b.keyErr }
func (b *bench) Unkey() error            { b.unkeys = append(b.unkeys, time.Now()); return b.unkeyErr }
func (b *bench) Close() error            { return nil }

func newBench() *bench {
	return &bench{in: model{rate: testRate, recorder: true}, out: model{rate: testRate}}
}

func (b *bench) open(ctx context.Context, t *testing.T, o iq.Options) iq.Keyer {
	o.Warn = func(text string) {
		b.mu.Lock()
		defer b.mu.Unlock()
		b.warnings += text
	}
	s, err := newSettings(o)
	check(t, err)
	c := &card{settings: s, nominalRate: testRate, line: b}
	c.reopen = func() (*streams, error) {
		if b.in.fault.Load() {
			return nil, errors.New("absent")
		}
		return &streams{in: newWorker(&b.in), out: newWorker(&b.out)}, nil
	}
	opened, err := c.reopen()
	check(t, err)
	c.info, err = s.info(testRate)
	check(t, err)
	b.Duplex = c.start(ctx, opened)
	t.Cleanup(b.Sink.Abort)
	return b.Sink.(iq.Keyer)
}

// send transmits a full-scale tone of 1 kHz.
func (b *bench) send(length time.Duration) error {
	x := make([]complex64, frames(length, testRate))
	for i := range x {
		x[i] = complex64(cmplx.Rect(1, math.Pi/4*float64(i)))
	}
	if err := b.Sink.Write([][]complex64{x}); err != nil {
		return err
	}
	return b.Sink.Flush()
}

func near(got, want time.Duration) bool { return (got - want).Abs() <= time.Millisecond }

func TestGuardsSurroundTheSound(t *testing.T) {
	for _, hidden := range []time.Duration{0, time.Second} {
		synctest.Test(t, func(t *testing.T) {
			b := newBench()
			b.out.hidden = hidden
			keyer := b.open(t.Context(), t, iq.Options{})
			var told []bool
			keyer.WatchKeying(func(on bool) { told = append(told, on) })
			for turn, want := range [][2]time.Duration{{defaultLeadIn, drain + defaultTail}, {time.Second, drain}} {
				check(t, b.send(2*time.Second))
				first := slices.IndexFunc(b.out.samples, func(v int16) bool { return v != 0 })
				leadIn, tail := b.out.timeOf(first).Sub(b.keys[turn]), b.unkeys[turn].Sub(b.out.timeOf(first+2*testRate))
				if !near(leadIn, want[0]) || !near(tail, want[1]) || keyer.LeadIn() != want[0] || keyer.Tail() != want[1] {
					t.Errorf("lead-in %v and tail %v, want %v", leadIn, tail, want)
				}
				if peak := float64(b.out.samples[first+testRate]) / 32768; math.Abs(peak-0.501) > 0.001 {
					t.Errorf("the peak is %g, want −6 dB", peak)
				}
				keyer.SetLeadIn(time.Second)
				keyer.SetTail(0)
			}
			if !slices.Equal(told, []bool{true, false, true, false}) {
				t.Errorf("the watcher saw %v", told)
			}
		})
	}
}

func TestSlowCardKeepsItsTail(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBench()
		b.out.rate *= 0.99
		b.open(t.Context(), t, iq.Options{})
		check(t, b.send(40*time.Second))
		if end := b.out.timeOf(frames(defaultLeadIn+40*time.Second, testRate)); b.unkeys[0].Sub(end) < drain {
			t.Errorf("unkeyed %v after the end", b.unkeys[0].Sub(end))
		}
	})
}

func TestVOXIsTrippedByATone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBench()
		b.open(t.Context(), t, iq.Options{Keying: iq.Keying{PTT: "vox"}})
		check(t, b.send(time.Second))
		var sum complex128
		leadIn := b.out.samples[:frames(voxLeadIn, testRate)]
		for i, v := range leadIn {
			sum += cmplx.Rect(float64(v)/32768, 2*math.Pi*510/testRate*float64(i))
		}
		if amplitude := 2 * cmplx.Abs(sum) / float64(len(leadIn)); math.Abs(amplitude-voxAmplitude/2) > 0.01 {
			t.Errorf("the lead-in has an amplitude of %g at 510 Hz", amplitude)
		}
	})
}

func TestFailuresUnkey(t *testing.T) {
	for _, c := range []struct {
		says    string
		keyed   time.Duration // at most
		arrange func(b *bench, cancel func())
	}{
		{"context canceled", time.Second, func(_ *bench, cancel func()) { time.AfterFunc(time.Second, cancel) }},
		{"samples have stopped", 2*time.Second + live.Patience, func(b *bench, _ func()) { b.out.hang = make(chan struct{}) }},
		{"samples have stopped", 2*time.Second + live.Patience, func(b *bench, _ func()) { b.in.hang = make(chan struct{}) }},
		{"no answer", 0, func(b *bench, _ func()) { b.keyErr = errors.New("no answer") }},
	} {
		synctest.Test(t, func(t *testing.T) {
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			b := newBench()
			c.arrange(b, cancel)
			b.open(ctx, t, iq.Options{})
			wantError(t, b.send(time.Minute), c.says)
			wantError(t, standin.End(b.Source), c.says)
			if len(b.unkeys) != 1 || b.unkeys[0].Sub(b.keys[0]) > c.keyed {
				t.Errorf("%s: keyed at %v, unkeyed at %v", c.says, b.keys, b.unkeys)
			}
			b.Sink.Abort() // must not wait for a card that hangs
			for _, hang := range []chan struct{}{b.in.hang, b.out.hang} {
				if hang != nil {
					close(hang)
				}
			}
		})
	}
}

func TestWarnsOfAStuckPTTWhileStopping(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithCancel(t.Context())
		time.AfterFunc(time.Second, cancel)
		b := newBench()
		b.unkeyErr = errors.New("still transmitting")
		b.open(ctx, t, iq.Options{Reconnect: true})
		wantError(t, b.send(time.Minute), "still transmitting")
		if !strings.Contains(b.warnings, "still transmitting") {
			t.Errorf("the warnings are %q", b.warnings)
		}
	})
}

func TestTooLongIsNeverKeyed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBench()
		b.open(t.Context(), t, iq.Options{Keying: iq.Keying{Limit: 2 * time.Second}})
		check(t, b.send(1590*time.Millisecond))
		wantError(t, b.send(1610*time.Millisecond), "limit of 2s")
		if b.Sink.Close(); len(b.keys) != 1 {
			t.Errorf("keyed %d times, want once", len(b.keys))
		}
	})
}

func TestCloseSendsNothingToACardThatIsClosing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithCancel(t.Context())
		b := newBench()
		b.in.hang = make(chan struct{})
		defer close(b.in.hang)
		b.open(ctx, t, iq.Options{})
		time.Sleep(1100 * time.Millisecond)
		check(t, b.Sink.Write([][]complex64{make([]complex64, testRate)}))
		cancel()
		synctest.Wait()
		wantError(t, b.Sink.Flush(), "context canceled")
		wantError(t, b.Sink.Close(), "context canceled") // finds the samples still pending
		if len(b.keys) > 0 {
			t.Errorf("keyed %d times", len(b.keys))
		}
	})
}

func TestDeafWhileKeyed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBench()
		b.open(t.Context(), t, iq.Options{})
		check(t, b.send(3*time.Second))
		time.Sleep(time.Second)
		b.Sink.Abort()
		if got, _ := standin.Read(b.Source, 10*testRate); math.Abs(float64(len(got[0]))-testRate) > 0.05*testRate {
			t.Errorf("heard %d samples, want those of 1 s", len(got[0]))
		}
	})
}

func TestWarnsOfZerosAndOfTheClock(t *testing.T) {
	for _, c := range []struct {
		level      int16
		ppm, given float64
		says       string
	}{{0, 0, 0, "nothing but zeros"}, {5, -7200, 0, "--ppm -7200"}, {5, -7200, -7200, ""}, {5, 300, 0, ""}} {
		synctest.Test(t, func(t *testing.T) {
			b := newBench()
			b.in.level, b.in.rate = c.level, testRate*(1+c.ppm/1e6)
			b.open(t.Context(), t, iq.Options{Radio: iq.Radio{PPM: c.given}})
			time.Sleep(70 * time.Second)
			b.Sink.Abort()
			if !strings.Contains(b.warnings, c.says) || c.says == "" && b.warnings != "" {
				t.Errorf("%+v: the warnings are %q", c, b.warnings)
			}
			if got := b.Source.(iq.RateMeter).MeasuredRate(); math.Abs(got/b.in.rate-1) > 1e-6 {
				t.Errorf("measured %g samples/s, want %g", got, b.in.rate)
			}
		})
	}
}

func TestClockMeterIgnoresLateness(t *testing.T) {
	const block, rate = 960, 48000 * (1 + 300e-6)
	random := rand.New(rand.NewPCG(1, 1))
	var m clockMeter
	var now time.Duration
	for i := 1; i <= 1500; i++ {
		late := time.Duration(random.ExpFloat64() * float64(10*time.Millisecond))
		now = max(now, live.Duration(i*block, rate)+late)
		m.add(block, now, 48000)
	}
	if ppm := (m.MeasuredRate()/rate - 1) * 1e6; math.Abs(ppm) > 30 {
		t.Errorf("after 30 s the rate is %.0f ppm off", ppm)
	}
}

func TestPrerollCountsTowardsTheLeadIn(t *testing.T) {
	for silence, want := range map[time.Duration]time.Duration{150 * time.Millisecond: defaultLeadIn, time.Second: time.Second} {
		synctest.Test(t, func(t *testing.T) {
			b := newBench()
			b.out.silence = silence
			keyer := b.open(t.Context(), t, iq.Options{})
			check(t, b.send(time.Second))
			first := slices.IndexFunc(b.out.samples, func(v int16) bool { return v != 0 })
			if got := b.out.timeOf(first).Sub(b.keys[0]); !near(got, want) || keyer.LeadIn() != want {
				t.Errorf("after %v of silence the lead-in is %v, and is given as %v; want %v", silence, got, keyer.LeadIn(), want)
			}
		})
	}
}

func TestCutEndsOneTransmission(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBench()
		b.open(t.Context(), t, iq.Options{})
		cut := b.Sink.(iq.Cutter).Cut
		cut() // idle
		time.AfterFunc(time.Second, cut)
		check(t, b.send(time.Minute))

		check(t, b.Sink.Write([][]complex64{make([]complex64, testRate)}))
		cut()
		check(t, b.send(time.Second)) // the rest of a turn that is cut

		check(t, b.send(3*time.Second))
		if len(b.keys) != 2 || b.unkeys[0].Sub(b.keys[0]) > time.Second+blockTime || b.unkeys[1].Sub(b.keys[1]) < 3*time.Second {
			t.Errorf("keyed at %v, unkeyed at %v", b.keys, b.unkeys)
		}
	})
}

func TestReconnectsAndSaysSo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBench()
		b.in.level = 5
		b.open(t.Context(), t, iq.Options{Reconnect: true})
		time.AfterFunc(time.Second, func() { b.in.fault.Store(true) })
		check(t, b.send(time.Minute))
		check(t, b.send(time.Minute))
		if len(b.keys) != 1 || b.unkeys[0].Sub(b.keys[0]) > time.Second+blockTime {
			t.Errorf("without a card: keyed at %v, unkeyed at %v", b.keys, b.unkeys)
		}
		time.Sleep(time.Hour)
		b.in.fault.Store(false)
		_, err := standin.Read(b.Source, testRate)
		check(t, err)

		b.keyErr = errors.New("no rigctld")
		check(t, b.send(time.Second))
		b.keyErr = nil
		check(t, b.send(time.Second))
		b.Sink.Abort()
		for _, want := range []string{"lost: unplugged; waiting", "is back", "failed: no rigctld", "works again"} {
			if !strings.Contains(b.warnings, want) {
				t.Errorf("the warnings lack %q: %s", want, b.warnings)
			}
		}
	})
}
