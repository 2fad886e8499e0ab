package ident

import (
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
)

// A Sink passes on the samples of a one-way sender, and puts the call sign between its bursts.
type Sink struct {
	Out   modem.Sink
	Sign  Sign // without a Call it adds nothing
	Morse bool
	Live  bool // time goes by between writes

	log
	running   bool
	inBurst   bool
	samples   int64         // of the sender
	added     time.Duration // by call signs, and by pauses of a radio
	lastWrite time.Time
	began     time.Duration // the present stretch between two calls of Between
	longest   time.Duration // of those
}

func (s *Sink) now() time.Duration {
	return s.added + time.Duration(float64(s.samples)/s.Sign.Waveform.SampleRate*float64(time.Second))
}

// Write implements modem.Sink.
func (s *Sink) Write(src [][]complex64) error {
	if s.Sign.Call != "" && !s.inBurst {
		if s.Live && s.running {
			s.added += time.Since(s.lastWrite) // any wait for the radio counts twice, which is safe
		}
		s.running, s.inBurst = true, true
		now := s.now()
		if err := s.send(s.due(s.Sign, s.Morse, now, now+s.longest)); err != nil {
			return err
		}
		s.began = s.now()
	}
	s.samples += int64(len(src[0]))
	s.lastWrite = time.Now()
	return s.Out.Write(src)
}

func (s *Sink) send(bursts []air.Burst) error {
	s.added += air.Length(bursts, s.Sign.Waveform)
	return air.Send(s.Out, s.Sign.Waveform, bursts)
}

// Between notes that no burst is under way.
func (s *Sink) Between() {
	if s.inBurst {
		s.longest = max(s.longest, s.now()-s.began)
	}
	s.inBurst = false
}

// EndOn is End for a sender that has been cut off, perhaps within its last call sign. It writes to out from then on.
func (s *Sink) EndOn(out modem.Sink) error {
	s.Out, s.running = out, s.Begun()
	return s.End()
}

// Begun reports whether anything has been written that needs a call sign.
func (s *Sink) Begun() bool { return s.Sign.Call != "" && s.samples > 0 }

// End sends the call sign, if anything has been written since the last End.
func (s *Sink) End() error {
	if !s.running {
		return nil
	}
	s.Between()
	s.running, s.log = false, log{}
	closing := []air.Burst{s.Sign.Frame()}
	if s.Morse {
		closing = append(closing, s.Sign.Morse())
	}
	return s.send(closing)
}
