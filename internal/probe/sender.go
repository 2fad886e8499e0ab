package probe

import (
	"context"
	"io"
	"math"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/modem"
)

// A Sender sends a plan, a packet at a time.
type Sender struct {
	schedule    *schedule
	waveform    modem.Waveform
	transmitter *modem.Transmitter
	attenuator  *attenuator
	bookend     *modem.Mode // of the first announcement and the last
	position    int64
}

// NewSender returns a sender that writes to sink. The waveform must be complete.
func NewSender(p Plan, sink modem.Sink, w modem.Waveform) (*Sender, error) {
	if err := p.Check(); err != nil {
		return nil, err
	}
	s := &Sender{schedule: newSchedule(p, w), waveform: w, bookend: strongestMode(), attenuator: &attenuator{sink: sink}}
	if s.schedule.announcer.IsBrief() {
		s.bookend = s.schedule.announcer
	}
	var err error
	s.transmitter, err = modem.NewTransmitter(s.attenuator, w)
	if err != nil {
		return nil, err
	}
	s.transmitter.Gap = gapSymbols
	return s, s.check()
}

// check tries each mode, so that one that cannot be sent is refused before any is.
func (s *Sender) check() error {
	trial, err := modem.NewTransmitter(refusingSink{}, s.waveform)
	if err != nil {
		return err
	}
	for _, step := range s.schedule.steps {
		if err := trial.Send(step.packet(0)); err != context.Canceled {
			return err
		}
	}
	return nil
}

type refusingSink struct{}

func (refusingSink) Write([][]complex64) error { return context.Canceled }

// Seconds returns how long a round of the steps lasts, and the longest burst in it.
func (s *Sender) Seconds() (round, longest float64) {
	symbols := int64(s.waveform.Symbols(s.bookend, len(s.announcement(false).Data)))
	round = float64(s.schedule.roundLength + 2*symbols + s.schedule.announcementLength)
	for _, step := range s.schedule.steps {
		symbols = max(symbols, step.packetLength)
	}
	return round / s.waveform.SymbolRate, float64(symbols) / s.waveform.SymbolRate
}

// Sent returns the packets so far, without the announcements.
func (s *Sender) Sent() int64 { return s.position }

// Next sends the next packet, and any announcement that is due before it. It calls
// between after each burst. At the end of the plan it returns io.EOF.
func (s *Sender) Next(between func() error) error {
	if s.position == s.schedule.packets() {
		return io.EOF
	}
	var modes []*modem.Mode
	if s.position == 0 {
		modes = append(modes, s.bookend)
	}
	if s.schedule.announced(s.position) {
		modes = append(modes, s.schedule.announcer)
	}
	if err := s.announce(false, modes, between); err != nil {
		return err
	}
	step, _ := s.schedule.locate(s.position)
	if err := s.send(step.packet(int(s.position%planTag)), step.Level); err != nil {
		return err
	}
	s.position++
	return between()
}

// Close announces that no more packets come.
func (s *Sender) Close(between func() error) error {
	return s.announce(true, []*modem.Mode{s.schedule.announcer, s.bookend}, between)
}

func (s *Sender) announcement(closing bool) modem.Packet {
	return modem.Packet{Kind: modem.Probe, Tag: planTag, Data: announcement{s.schedule.Plan, s.position, closing}.encode()}
}

func (s *Sender) announce(closing bool, modes []*modem.Mode, between func() error) error {
	for _, mode := range modes {
		p := s.announcement(closing)
		p.Mode = mode
		if err := s.send(p, 0); err != nil {
			return err
		}
		if err := between(); err != nil {
			return err
		}
	}
	return nil
}

func (s *Sender) send(p modem.Packet, level float64) error {
	s.attenuator.gain = float32(math.Pow(10, level/20))
	return s.transmitter.Send(p)
}

// An attenuator scales the samples on their way to a sink.
type attenuator struct {
	sink modem.Sink
	gain float32
}

func (a *attenuator) Write(src [][]complex64) error {
	for _, x := range src {
		kernel.Scale(x, x, a.gain)
	}
	return a.sink.Write(src)
}
