package soundcard

import (
	"time"

	"github.com/pilotless-sdr/pilotless/frontend/internal/live"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// reopenEvery is how often a lost card is looked for.
const reopenEvery = time.Second

// streams are the open directions of a card. They fail together.
type streams struct {
	in, out *worker // nil if that direction is not used
	life    *live.Life
}

// openStreams opens a stream for each device.
func openStreams(devices []device, tracks int, rate float64) (*streams, error) {
	s := new(streams)
	for _, d := range devices {
		opened, err := openStream(d, tracks, rate)
		if err != nil {
			s.retire()
			return nil, err
		}
		if d.direction == input {
			s.in = newWorker(opened)
		} else {
			s.out = newWorker(opened)
		}
	}
	return s, nil
}

// reopenStreams opens the same devices as before, which PortAudio may have
// renumbered.
func reopenStreams(before []device, tracks int, rate float64) (*streams, error) {
	l, err := acquire()
	if err != nil {
		return nil, err
	}
	defer l.release()
	all := l.devices()
	var found []device
	for _, d := range before {
		again, err := chooseNamed(all, d.chosenBy, d.direction)
		if err != nil {
			return nil, err
		}
		found = append(found, again)
	}
	return openStreams(found, tracks, rate)
}

func (s *streams) retire() {
	s.out.retire()
	s.in.retire()
}

// attach makes these the card's streams, or with nil takes them away. It waits
// for a transmission to end.
func (c *card) attach(s *streams) {
	if s != nil {
		s.life = live.Begin(c.life.Context(), func() {})
	}
	c.sending <- struct{}{}
	c.streams = s
	<-c.sending
}

// run serves the attached streams, and those that replace them, until the card's
// life ends.
func (c *card) run(s *streams) {
	for s != nil {
		if s.in != nil {
			c.listen(s)
		}
		<-s.life.Done()
		if !c.options.Reconnect {
			c.life.Fail(s.life.Err())
		}
		c.attach(nil)
		s.retire()
		if c.life.Err() != nil {
			return
		}
		c.options.Warnf("%v; waiting for it to come back", s.life.Err())
		s = c.awaitStreams()
		if s != nil {
			c.attach(s)
			c.queue.Count(iq.Losses{Overruns: 1})
			c.clock.restart()
			c.options.Warnf("the sound card is back")
		}
	}
}

// awaitStreams opens the card again. It returns nil when the life ends, even if
// the library hangs.
func (c *card) awaitStreams() *streams {
	opened := make(chan *streams)
	go func() {
		for c.life.Sleep(reopenEvery); c.life.Err() == nil; c.life.Sleep(reopenEvery) {
			s, err := c.reopen()
			if err != nil {
				continue
			}
			select {
			case opened <- s:
			case <-c.life.Done():
				s.retire()
			}
			return
		}
	}()
	select {
	case s := <-opened:
		return s
	case <-c.life.Done():
		return nil
	}
}
