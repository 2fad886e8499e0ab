package udp

import (
	"cmp"
	"time"

	"github.com/pilotless-sdr/pilotless/frontend/internal/live"
	"github.com/pilotless-sdr/pilotless/frontend/internal/pcm"
)

const (
	// UDP has no flow control, so the sink keeps to the sample rate. It runs
	// at most maxLead early, and makes up at most maxLag after a stall.
	maxLead = time.Millisecond
	maxLag  = 5 * time.Millisecond
)

type sink struct {
	*socket
	framer   live.Framer
	datagram []byte    // being filled
	due      time.Time // when the samples sent so far will have played
	sending  bool      // written to since the last Flush
}

func newSink(s *socket) *sink {
	return &sink{socket: s, framer: live.Framer{Format: pcm.CF32}, datagram: make([]byte, 0, s.shape.datagram)}
}

func (s *sink) Write(src [][]complex64) error {
	if err := live.CheckChannels(src, s.info.Channels); err != nil {
		return err
	}
	for from := 0; from < len(src[0]); {
		to := min(from+(cap(s.datagram)-len(s.datagram))/s.shape.frame, len(src[0]))
		s.datagram = s.framer.Append(s.datagram, src, from, to)
		from, s.sending = to, true
		if len(s.datagram) == cap(s.datagram) {
			if err := s.send(); err != nil {
				return err
			}
		}
	}
	return s.life.Err()
}

// Flush pads the last datagram, because GNU Radio takes only full ones, and
// ends the turn.
func (s *sink) Flush() error {
	if !s.sending {
		return nil
	}
	s.sending = false
	if len(s.datagram) > 0 {
		if err := s.send(); err != nil {
			return err
		}
	}
	for _, datagram := range endOfTurn(s.shape.datagram) {
		if err := s.transmit(datagram); err != nil {
			return cmp.Or(s.life.Err(), err)
		}
	}
	return s.life.Err()
}

// send pads the datagram with zeros and sends it when it is due.
func (s *sink) send() error {
	full := s.datagram[:cap(s.datagram)]
	clear(full[len(s.datagram):])
	s.datagram = s.datagram[:0]

	if lead := time.Until(s.due); lead > maxLead {
		s.life.Sleep(lead)
	} else if lead < -maxLag {
		s.due = time.Now()
	}
	s.due = s.due.Add(live.Duration(len(full)/s.shape.frame, s.info.Rate))
	err := s.transmit(full)
	return cmp.Or(s.life.Err(), err)
}

func (s *sink) Close() error {
	defer s.life.Close()
	return s.Flush()
}

func (s *sink) Abort() { s.life.Close() }
