package vara

import (
	"io"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/hosts/airtest"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link"
)

// narrowPair returns two radios like transceivers, and the widths of the bursts that each has heard.
func narrowPair(t *testing.T) (radios [2]link.Radio, heard func(radio int) []float64) {
	var mu sync.Mutex
	var widths [2][]float64
	radios = airtest.NarrowPair(t)
	for i := range radios {
		radios[i].Observe = func(b modem.Burst) {
			mu.Lock()
			defer mu.Unlock()
			widths[i] = append(widths[i], b.Waveform.Bandwidth)
		}
	}
	return radios, func(radio int) []float64 {
		mu.Lock()
		defer mu.Unlock()
		return slices.Compact(slices.Clone(widths[radio]))
	}
}

func TestEachEndKeepsToItsWidth(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		caller, called, both string
		sent, answered       []float64
	}{
		{"BW500", "BW2300", "500", []float64{500}, []float64{500}},
		{"BW2750", "CHAT OFF", "2750", []float64{2750}, []float64{2750}},
		{"CHAT OFF", "BW500", "500", []float64{2300, 500}, []float64{500}},
	} {
		t.Run(c.caller+" to "+c.called, func(t *testing.T) {
			t.Parallel()
			radios, heard := narrowPair(t)
			b := serve(t, radios[1], Config{}).join(t, c.called, "MYCALL N0BBB", "LISTEN ON")
			a := serve(t, radios[0], Config{}).join(t, c.caller, "CONNECT N0AAA N0BBB")
			a.await("CONNECTED N0AAA N0BBB " + c.both)
			b.await("CONNECTED N0AAA N0BBB " + c.both)
			if !slices.Equal(heard(1), c.sent) || !slices.Equal(heard(0), c.answered) {
				t.Errorf("the caller sent in %v Hz, and the other end in %v", heard(1), heard(0))
			}
		})
	}
}

func TestWhatIsNotCarriedOutIsWrong(t *testing.T) {
	t.Parallel()
	a := serve(t, airtest.Pair(t)[0], Config{}).join(t, "PUBLIC ON")
	a.say("BW500\rBW2300\rCQFRAME N0AAA 500\rCQFRAME N0AAA 600\rPUBLIC OFF\rTUNE NAN\rCLEANTXBUFFER")
	a.await("CLEANTXBUFFER BUFFEREMPTY")
	if got := strings.Join(a.heard, " "); got != "OK"+strings.Repeat(" WRONG", 6)+" CLEANTXBUFFER BUFFEREMPTY" {
		t.Error(got)
	}
}

// awaitPrefix returns the next report that starts so.
func (c *client) awaitPrefix(prefix string) string {
	c.t.Helper()
	for c.reports.Scan() {
		c.heard = append(c.heard, c.reports.Text())
		if strings.HasPrefix(c.reports.Text(), prefix) {
			return c.reports.Text()
		}
	}
	c.t.Fatalf("no %q after %q", prefix, c.heard)
	return ""
}

func TestCQAndTune(t *testing.T) {
	t.Parallel()
	radios, _ := narrowPair(t)
	b := serve(t, radios[1], Config{}).join(t, "LISTEN CQ")
	a := serve(t, radios[0], Config{Calls: []string{"N0AAA"}}).join(t, "CQFRAME N0AAA-2 2750")
	b.awaitPrefix("SN ")
	b.await("CQFRAME N0AAA-2 2750")
	a.await("PTT ON", "PTT OFF")
	a.say("CONNECT N0AAA N0BBB\rTUNE ON\rABORT")
	a.await("OK", "WRONG", "DISCONNECTED")

	a.say("TUNE -12\rTUNE ?")
	a.await("OK", "TUNE -12", "PTT ON")
	time.Sleep(2 * time.Second)
	asked := time.Now()
	a.say("TUNE OFF")
	a.await("OK", "PTT OFF")
	if took := time.Since(asked); took > link.MaxTune/3 {
		t.Errorf("the carrier went on for %v", took)
	}
}

// Pat keys the radio, and leaves at DISCONNECTED.
func TestMorseComesBeforeDisconnected(t *testing.T) {
	t.Parallel()
	radios, _ := narrowPair(t)
	counter := &countingSink{sink: radios[0].Sink}
	radios[0].Sink = counter
	a := serve(t, radios[0], Config{Link: link.Config{Wait: 3 * time.Second}}).join(t, "CWID ON", "CONNECT E5E N0BBB")
	a.await("DISCONNECTED")
	const dots = 3 + 1 + 3 + 9 + 3 + 1 + 3 // E5E, and a space on either side
	if got := float64(counter.last.Load()) / radios[0].Config.SampleRate / 0.06; got < dots-0.1 || got > dots+0.1 {
		t.Errorf("the last transmission lasted %.1f dots, want %d", got, dots)
	}
}

// A countingSink keeps the length of the last transmission.
type countingSink struct {
	sink
	samples int64
	last    atomic.Int64
}

func (s *countingSink) Write(src [][]complex64) error {
	s.samples += int64(len(src[0]))
	return s.sink.Write(src)
}

func (s *countingSink) Flush() error {
	s.last.Store(s.samples)
	s.samples = 0
	return s.sink.Flush()
}

func TestACallThatLeadsNowhereIsCancelled(t *testing.T) {
	t.Parallel()
	radios := airtest.Pair(t)
	var dumb atomic.Bool
	dumb.Store(true)
	radios[0].Sink = mutableSink{radios[0].Sink, &dumb}
	b := serve(t, radios[0], Config{}).join(t, "MYCALL N0BBB", "LISTEN ON")
	serve(t, radios[1], Config{}).join(t, "CONNECT N0AAA N0BBB")
	b.await("PENDING", "PTT ON")
	b.say("LISTEN OFF")
	b.await("CANCELPENDING")
}

func TestTheBufferCanBeCleaned(t *testing.T) {
	t.Parallel()
	radios := airtest.Pair(t)
	var dumb atomic.Bool
	radios[0].Sink = mutableSink{radios[0].Sink, &dumb}
	a, b := connectHosts(t, radios, Config{Link: link.Config{Queue: 4096}})
	io.WriteString(a.data, "first")
	expect(t, b.data, []byte("first"))
	if line := b.awaitPrefix("BITRATE ("); !strings.HasSuffix(line, " bps RX") {
		t.Error(line)
	}
	a.await("BUFFER 0")

	dumb.Store(true)
	io.WriteString(a.data, "aired")
	a.await("BUFFER 5", "PTT OFF", "PTT ON", "PTT OFF", "PTT ON") // it has been sent, and is asked about
	a.data.Write(make([]byte, 4000))
	a.await("BUFFER 4005")
	a.say("CLEANTXBUFFER")
	a.await("CLEANTXBUFFER OK")
	dumb.Store(false)
	io.WriteString(a.data, "last")
	expect(t, b.data, []byte("airedlast"))
}
