// Package page serves the live page: what a radio hears and sends, for a browser.
//
// A command tells a Page what happens. That only updates a bounded record, under a lock
// that no browser's goroutine holds while it writes.
package page

import (
	"cmp"
	"sync"
	"time"

	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/modem"
)

const (
	// lampHold keeps a lamp lit for longer than the time between updates, so that
	// the shortest burst shows.
	lampHold = updateEvery + 50*time.Millisecond

	glimpseEvery = 200 * time.Millisecond
)

// A Page is safe for concurrent use. The nil Page shows nothing, at no cost.
type Page struct {
	now func() time.Duration // since the start

	mu        sync.Mutex
	station   station
	meter     func() Level // nil without a receiver
	receiving func() bool
	waterfall waterfall
	history   history
	sending   bool
	sensed    bool // by carrier sense

	// Until when the lamps stay lit, and no further glimpse is wanted.
	sendingUntil, busyUntil, glimpsedUntil time.Duration
	receivedAt                             time.Duration

	// Each of these is replaced whole, so that a browser knows a change by its address.
	burst    *burst
	glimpse  *glimpse
	transfer *transfer
	table    *table
}

// A station is the page's heading.
type station struct {
	Command   string `json:"command"`
	Call      string `json:"call"`
	Radio     string `json:"radio"`
	About     string `json:"about"`
	Receives  bool   `json:"receives"`
	Transmits bool   `json:"transmits"`
	Axis      axis   `json:"axis"`
}

// New returns the page of a command, and of a call sign if it has one.
func New(command, call string) *Page {
	start := time.Now()
	return &Page{now: func() time.Duration { return time.Since(start) }, station: station{Command: command, Call: call}}
}

// change runs f under the lock.
func (p *Page) change(f func(now time.Duration)) {
	if p == nil {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	f(p.now())
}

// Tune says that a radio has been opened, whose samples count from 0. about describes it.
func (p *Page) Tune(name, about string, info iq.Info) {
	p.change(func(time.Duration) {
		p.station.Radio, p.station.About = name, about
		p.station.Axis = p.waterfall.tune(info)
	})
}

// A Level is what a meter has read lately.
type Level struct {
	Heard   bool    `json:"heard"`   // without samples, only Drops holds
	Signal  float64 `json:"signal"`  // dBFS
	Noise   float64 `json:"noise"`   // dBFS
	Clipped float64 `json:"clipped"` // share of the samples
	Advice  string  `json:"advice"`  // against clipping
	Drops   int64   `json:"drops"`   // overruns and underruns so far
}

// Meter gives the page a receiver's level, which it reads for each update.
func (p *Page) Meter(read func() Level) {
	p.change(func(time.Duration) { p.meter, p.station.Receives = read, true })
}

// Received shows the next samples of the first antenna.
func (p *Page) Received(x []complex64) {
	p.change(func(now time.Duration) {
		p.waterfall.receive(x, now, p.sending)
		p.receivedAt = now
	})
}

// Transmits says that the radio can send.
func (p *Page) Transmits() { p.change(func(time.Duration) { p.station.Transmits = true }) }

// Sent shows samples that are being sent, or are about to be.
func (p *Page) Sent(x []complex64) { p.change(func(time.Duration) { p.waterfall.send(x) }) }

// Key says whether the transmitter is on.
func (p *Page) Key(on bool) {
	p.change(func(now time.Duration) {
		if on != p.sending {
			p.waterfall.key(on, now)
			p.sending, p.sendingUntil = on, now+lampHold
		}
	})
}

// Sensed says that carrier sense has changed its mind.
func (p *Page) Sensed(busy bool) {
	p.change(func(now time.Duration) {
		p.sensed, p.busyUntil = busy, now+lampHold
	})
}

// Sense gives the page a receiver's Busy, for a command without carrier sense.
func (p *Page) Sense(busy func() bool) { p.change(func(time.Duration) { p.receiving = busy }) }

// Glimpse returns a receiver's [modem.ReceiverConfig.Glimpse].
func (p *Page) Glimpse() func() bool {
	if p == nil {
		return nil
	}
	return func() (wanted bool) {
		p.change(func(now time.Duration) {
			wanted = now >= p.glimpsedUntil
			if wanted {
				p.glimpsedUntil = now + glimpseEvery
			}
		})
		return wanted
	}
}

// Heard shows a burst. sender is the name that it gives, if any. Its data is not kept.
func (p *Page) Heard(b modem.Burst, sender string) {
	p.change(func(now time.Duration) {
		p.busyUntil = now + lampHold
		p.burst = burstOf(b, now)
		p.glimpse = cmp.Or(glimpseOf(b), p.glimpse)
		p.waterfall.mark(b, p.burst.Mode, p.burst.Fate)
		p.history.add(p.burst, sender)
	})
}

// A Transfer is the state of a file or a connection.
type Transfer struct {
	Verb    string   `json:"verb"` // such as "sending"
	Peer    string   `json:"peer"`
	Mode    string   `json:"mode"`
	Done    int64    `json:"done"`
	Size    int64    `json:"size"` // −1 if unknown
	Unit    string   `json:"unit"` // of those, such as "B"
	BitRate float64  `json:"bitRate"`
	SNR     *float64 `json:"snr"` // dB at the receiving end, if known
}

type transfer struct {
	Transfer
	Time float64 `json:"time"`
}

// Transfer shows how far a transfer has come.
func (p *Page) Transfer(t Transfer) {
	p.change(func(now time.Duration) {
		t.Peer = displayName(t.Peer)
		if t.SNR != nil {
			t.SNR = new(rounded(*t.SNR, 10))
		}
		// Progress comes of the peer's bursts, which give its name only at the start.
		if p.transfer != nil && p.burst != nil && t.Done > p.transfer.Done {
			p.history.touch(t.Peer, p.burst)
		}
		p.transfer = &transfer{t, seconds(now)}
	})
}

type table struct {
	Columns []string   `json:"columns"`
	Rows    [][]string `json:"rows"`
}

// Table shows results. The page keeps the slices.
func (p *Page) Table(columns []string, rows [][]string) {
	p.change(func(time.Duration) { p.table = &table{columns, rows} })
}

func seconds(d time.Duration) float64 { return float64(d.Milliseconds()) / 1000 }
