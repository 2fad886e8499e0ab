package link

import (
	"net"
	"time"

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
	news    []Stats // for Progress

	hold        time.Duration // the channel counts as busy across a gap this long
	busyUntil   time.Duration
	busy, keyed bool // as last told
}

func (o *operator) note(s arq.Stats) {
	if o.config.Progress != nil {
		o.news = append(o.news, Stats(s))
	}
}

func (o *operator) do(work func(*arq.Port)) {
	o.station.update(func() { work(o.station.port) })
	for _, s := range o.news {
		o.config.Progress(s)
	}
	o.news = o.news[:0]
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
	o.do(func(p *arq.Port) { p.Hear(now, h) })
}

func (o *operator) Step(now time.Duration, busy bool) (turn []air.Burst, wake time.Duration) {
	o.do(func(p *arq.Port) { turn, wake = p.Step(now, busy) })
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
	o.do(func(p *arq.Port) { wanted = p.Sending(now) })
	return wanted
}

func (o *operator) Sent(now time.Duration, symbols int64) {
	o.transmitting(false)
	o.do(func(p *arq.Port) { p.Sent(now, symbols) })
}

func (o *operator) Interrupt(now time.Duration, _ error) {
	o.do(func(p *arq.Port) { p.Interrupt(now, net.ErrClosed) })
}

func (o *operator) Done() bool {
	o.station.mu.Lock()
	defer o.station.mu.Unlock()
	return o.station.port.Done()
}
