package air

import (
	"cmp"
	"slices"
	"sync"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
)

const (
	// A source that has yielded nothing for this long carries no signal.
	silence = time.Second

	maxArrivals = 1024
)

// busyFor reports whether a station must take the channel as busy. One that has a
// connection holds the channel, and does not give way to a signal that only its
// shape betrays: a carrier or a narrow neighbour would stall it for good.
func (v verdict) busyFor(s Station) bool {
	holder, ok := s.(interface{ Connected() bool })
	return v.loud || v.shaped && !(ok && holder.Connected())
}

// An ear is a live source that meters what passes through it, and remembers when
// it came.
type ear struct {
	modem.Source
	receiver *modem.Receiver
	bands    []*band // the radio's own first; none if other signals are ignored
	start    time.Time
	sensed   func(busy bool) // may be nil
	wasBusy  bool            // as it was last told

	mu       sync.Mutex
	arrivals []arrival // the latest reads, oldest first
}

// A band is where one waveform lies.
type band struct {
	waveform modem.Waveform
	meter    *meter
	verdict  verdict // under the ear's mu
}

func newEar(radio Radio) (*ear, error) {
	receiver, err := modem.NewReceiver(radio.Config)
	if err != nil {
		return nil, err
	}
	e := &ear{Source: radio.Source, receiver: receiver, start: time.Now(), sensed: radio.Sensed}
	if radio.IgnoreBusy {
		return e, nil
	}
	for _, w := range Waveforms(radio.Config) {
		meter, err := newMeter(w)
		if err != nil {
			return nil, err
		}
		e.bands = append(e.bands, &band{waveform: w, meter: meter})
	}
	return e, nil
}

// Waveforms returns, complete, the valid ones that a receiver listens for. Its own is the first.
func Waveforms(c modem.ReceiverConfig) (all []modem.Waveform) {
	for _, w := range append([]modem.Waveform{c.Waveform}, c.Others...) {
		w.SampleRate, w.Antennas = c.SampleRate, c.Antennas
		w, err := w.Complete()
		if err == nil && !slices.Contains(all, w) {
			all = append(all, w)
		}
	}
	return all
}

type arrival struct {
	samples int64         // read so far
	at      time.Duration // since the start
}

func (e *ear) Read(dst [][]complex64) (int, error) {
	n, err := e.Source.Read(dst)
	latest := arrival{int64(n), time.Since(e.start)}
	for _, b := range e.bands {
		v := b.meter.add(dst[0][:n], e.receiver.Busy())
		e.mu.Lock()
		b.verdict = v
		e.mu.Unlock()
	}
	busy := e.receiver.Busy() || len(e.bands) > 0 && e.bands[0].verdict != verdict{}
	if e.sensed != nil && busy != e.wasBusy {
		e.wasBusy = busy
		e.sensed(busy)
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	if len(e.arrivals) > 0 {
		latest.samples += e.arrivals[len(e.arrivals)-1].samples
	}
	if len(e.arrivals) == maxArrivals {
		e.arrivals = slices.Delete(e.arrivals, 0, maxArrivals/2)
	}
	e.arrivals = append(e.arrivals, latest)
	return n, err
}

// busyFor reports whether a signal is on the air that a station must give way to.
func (e *ear) busyFor(s Station) bool {
	var inUse modem.Waveform
	if chooser, ok := s.(interface{ Waveform() modem.Waveform }); ok {
		inUse = chooser.Waveform()
	}
	var v verdict
	e.mu.Lock()
	for i, b := range e.bands {
		if i == 0 || b.waveform == inUse {
			v = b.verdict
		}
	}
	awake := len(e.arrivals) > 0 && time.Since(e.start)-e.arrivals[len(e.arrivals)-1].at < silence
	e.mu.Unlock()
	return awake && (e.receiver.Busy() || v.busyFor(s))
}

// timeOf returns when so many samples had been read. For samples that are long
// gone it returns a later time.
func (e *ear) timeOf(samples int64) time.Duration {
	e.mu.Lock()
	defer e.mu.Unlock()
	i, _ := slices.BinarySearchFunc(e.arrivals, samples, func(a arrival, n int64) int { return cmp.Compare(a.samples, n) })
	return e.arrivals[min(i, len(e.arrivals)-1)].at
}
