package link

import (
	"net"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/arq"
)

// busyEvery is the time between looks at the channel for Config.Busy.
const busyEvery = 50 * time.Millisecond

// An operator is a Station's port as the radio's goroutine sees it. It takes the
// lock for the port, and calls the user's functions without it.
type operator struct {
	station *Station
	config  Config
	news    []func() // calls of the user's functions, under the station's lock

	hold        time.Duration // the channel counts as busy across a gap this long
	busyUntil   time.Duration
	busy, keyed bool // as last told
}

// watch has the port's news put by, for the user's functions that are set.
func (o *operator) watch(s *arq.Settings) {
	c := o.config
	if c.Progress != nil {
		s.Progress = func(stats arq.Stats) { o.news = append(o.news, func() { c.Progress(Stats(stats)) }) }
	}
	if c.Pending != nil {
		s.Pending = func(from, to string, on bool) { o.news = append(o.news, func() { c.Pending(from, to, on) }) }
	}
	if c.Notice != nil {
		s.Notice = func(err error) { o.news = append(o.news, func() { c.Notice(err) }) }
	}
}

func (o *operator) do(work func(air.Station)) {
	var news []func()
	o.station.update(func() {
		work(o.station.identified)
		news, o.news = o.news, nil
	})
	for _, call := range news {
		call()
	}
}

// tell calls a user's function if what it watches has changed.
func tell(watcher func(bool), told *bool, now bool) {
	if watcher != nil && *told != now {
		*told = now
		watcher(now)
	}
}

func (o *operator) transmitting(on bool) { tell(o.config.Transmitting, &o.keyed, on) }

func (o *operator) Hear(now time.Duration, h air.Heard) {
	o.busyUntil = now + o.hold
	o.do(func(p air.Station) { p.Hear(now, h) })
}

func (o *operator) Step(now time.Duration, busy bool) (turn []air.Burst, wake time.Duration) {
	o.do(func(p air.Station) { turn, wake = p.Step(now, busy) })
	if busy {
		o.busyUntil = now + o.hold
	}
	tell(o.config.Busy, &o.busy, now < o.busyUntil)
	o.transmitting(len(turn) > 0)
	if o.config.Busy != nil {
		wake = min(wake, now+busyEvery)
	}
	return turn, wake
}

func (o *operator) Sending(now time.Duration) (wanted bool) {
	o.do(func(p air.Station) { wanted = p.Sending(now) })
	return wanted
}

func (o *operator) Sent(now time.Duration, symbols int64) {
	o.transmitting(false)
	o.do(func(p air.Station) { p.Sent(now, symbols) })
}

func (o *operator) Interrupt(now time.Duration, _ error) {
	o.do(func(p air.Station) { p.Interrupt(now, net.ErrClosed) })
}

func (o *operator) Done() bool {
	o.station.mu.Lock()
	defer o.station.mu.Unlock()
	return o.station.identified.Done()
}

func (o *operator) Connected() bool {
	o.station.mu.Lock()
	defer o.station.mu.Unlock()
	return o.station.port.Connected()
}

func (o *operator) Waveform() modem.Waveform {
	o.station.mu.Lock()
	defer o.station.mu.Unlock()
	return o.station.port.Waveform()
}
