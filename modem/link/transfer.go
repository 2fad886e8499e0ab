package link

import (
	"cmp"
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"time"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/arq"
)

// Send sends src to its end. It returns nil only once the receiver has confirmed
// that it has it all. The size, −1 if unknown, serves only to show progress.
//
// src may stall for any time. It is read on another goroutine, whose last Read
// may outlast a Send that fails. If src can seek, the transfer skips what a
// receiver that called [Resume] holds already.
//
// When ctx ends, Send tells the receiver before it returns, unless the radio has
// ended too. So do Receive and Resume, which must wait for the sender's turn to end.
func Send(ctx context.Context, radio Radio, src io.Reader, size int64, c Config) (Stats, error) {
	reading, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	return run(ctx, radio, c, func(s arq.Settings) (end, error) {
		sender := arq.NewSender(s, readAhead(reading, src), size)
		sender.Seeker = seekerOf(src)
		return sender, nil
	})
}

// Receive writes one file to dst, in order and as it arrives. It closes dst only
// if the whole file matches the sender's SHA-256, and tells the sender of
// success only if that Close succeeds.
func Receive(ctx context.Context, radio Radio, dst io.WriteCloser, c Config) (Stats, error) {
	return run(ctx, radio, c, func(s arq.Settings) (end, error) { return arq.NewReceiver(s, dst), nil })
}

// A PartialFile is an output that may hold the start of a file, as an *os.File does
// that was opened for reading and writing.
type PartialFile interface {
	io.ReadWriteSeeker
	io.Closer
	Truncate(size int64) error
}

// Resume is Receive for an output that an earlier transfer has begun. If the
// sender's file starts with the same bytes, by their SHA-256, only the rest is sent.
// Otherwise dst is emptied when the first packet arrives.
func Resume(ctx context.Context, radio Radio, dst PartialFile, c Config) (Stats, error) {
	return run(ctx, radio, c, func(s arq.Settings) (end, error) { return arq.NewResumer(s, dst) })
}

// An end is a station of a file transfer.
type end interface {
	air.Station
	Result(cause error) (arq.Stats, error)
}

func run(ctx context.Context, radio Radio, c Config, newEnd func(arq.Settings) (end, error)) (Stats, error) {
	var e end
	settings, err := c.settings(radio.Config.Waveform, radio.pace(), freshRand())
	if err == nil {
		e, err = newEnd(settings)
	}
	if err != nil {
		radio.Source.Close()
		return Stats{}, err
	}
	stats, err := e.Result(air.Run(ctx, air.Radio(radio), e, nil))
	return Stats(stats), err
}

// A Simulation is two half-duplex radios with a channel in each direction. Each
// is deaf while it transmits, and for half of Config.Turnaround after.
type Simulation struct {
	// Config is that of both receivers, and must give both rates. Its Antennas
	// are the channels' outputs; their inputs are those that the mode needs.
	Config modem.ReceiverConfig

	Forward, Back *channel.Channel
	Seed          uint64 // of the protocol's own random choices

	// SamePower gives every mode the mean power of the transfer's Config.Mode, so
	// that all meet the same Es/N0. Otherwise they have the same peak, as on a
	// radio; see [modem.Mode.Level].
	SamePower bool

	// Both signals are weaker by Swing dB during every second SwingEvery, if that is set.
	Swing      float64
	SwingEvery time.Duration
}

// loss returns the dB by which signals are weakened at a time.
func (s Simulation) loss(now time.Duration, mode *modem.Mode) (dB float64) {
	if s.SwingEvery > 0 && now/s.SwingEvery%2 == 1 {
		dB = s.Swing
	}
	if s.SamePower {
		dB -= mode.Level()
	}
	return dB
}

// Transfer is Send and Receive together on a virtual clock, so that it gives the
// same result on any computer. Config.Progress follows the sender.
func (s Simulation) Transfer(ctx context.Context, dst io.WriteCloser, src io.Reader, c Config) (sent, received Stats, err error) {
	if s.Forward == nil || s.Back == nil || s.Forward == s.Back {
		return sent, received, errors.New("a simulation needs a channel of its own in each direction")
	}
	w := s.Config.Waveform
	w.Antennas = c.Mode.Shape().Antennas
	settings, err := c.settings(w, pace{turnaround: defaultTurnaround}, rand.New(rand.NewPCG(s.Seed, 0)))
	if err != nil {
		return sent, received, err
	}
	settings.SamePower = s.SamePower
	sender := arq.NewSender(settings, readInStep(src), -1)
	settings.Progress = func(arq.Stats) {}
	receiver := arq.NewReceiver(settings, dst)

	sim := air.Simulation{Receiver: s.Config, Antennas: w.Antennas, Channels: [2]*channel.Channel{s.Forward, s.Back}, Deaf: settings.Turnaround / 2, SamePower: s.SamePower}
	sim.Loss = func(now time.Duration) float64 { return s.loss(now, c.Mode) }
	cause := sim.Run(ctx, [2]air.Station{sender, receiver})
	a, sendErr := sender.Result(cause)
	b, receiveErr := receiver.Result(cause)
	if errors.Is(sendErr, ErrPeer) {
		sendErr = cmp.Or(receiveErr, sendErr) // the end that failed knows why
	}
	return Stats(a), Stats(b), cmp.Or(sendErr, receiveErr)
}
