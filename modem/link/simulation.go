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
	"github.com/pilotless-sdr/pilotless/modem/link/internal/files"
)

// A Simulation is two half-duplex radios with a channel in each direction. Each
// is deaf while it transmits, and for half of Config.Turnaround after.
type Simulation struct {
	// Config is that of both receivers, and must give both rates. Its Antennas
	// are the channels' outputs.
	Config modem.ReceiverConfig

	// Antennas is the channels' inputs: by default those that the transfer's Config.Mode needs.
	Antennas int

	Forward, Back *channel.Channel
	Seed          uint64 // of the protocol's own random choices

	// SamePower gives every mode the mean power of the transfer's Config.Mode, so
	// that all meet the same Es/N0. Otherwise they have the same peak, as on a
	// radio; see [modem.Waveform.Level].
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
		dB -= s.Config.Level(mode)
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
	w.Antennas = cmp.Or(s.Antennas, c.Mode.Shape().Antennas)
	settings, err := c.settings(w, pace{turnaround: defaultTurnaround}, rand.New(rand.NewPCG(s.Seed, 0)))
	if err != nil {
		return sent, received, err
	}
	settings.SamePower = s.SamePower
	settings.Entropy = rand.NewChaCha8([32]byte{byte(s.Seed)}) // nothing leaves the computer

	var sendErr, receiveErr error
	receiver := c.receiver()
	receiver.Name, receiver.Wait = c.To, settings.Wait
	called := files.NewScript(arq.NewPort(settings), func(station files.Station) {
		receiveErr = receiver.ReceiveOne(station, files.Output{WriteCloser: dst})
	})
	sender := &files.Sender{From: c.Call, To: c.To, Compress: !c.Uncompressed, Inputs: []files.Input{{Size: -1, Reader: filling{src}}}}
	if c.Progress != nil {
		settings.Progress = func(arq.Stats) { c.Progress(Stats(sender.Stats())) }
	}
	caller := files.NewScript(arq.NewPort(settings), func(station files.Station) { sendErr = sender.Run(station) })

	sim := air.Simulation{Receiver: s.Config, Antennas: w.Antennas, Channels: [2]*channel.Channel{s.Forward, s.Back}, Deaf: settings.Turnaround / 2, SamePower: s.SamePower}
	sim.Loss = func(now time.Duration) float64 { return s.loss(now, c.Mode) }
	cause := sim.Run(ctx, [2]air.Station{caller, called})
	caller.Stop(cause)
	called.Stop(cause)
	if errors.Is(sendErr, ErrPeer) {
		sendErr = cmp.Or(receiveErr, sendErr) // the end that failed knows why
	}
	return Stats(sender.Stats()), Stats(receiver.Stats()), cmp.Or(sendErr, receiveErr, cause)
}

// A filling reader fills each buffer, so that a result does not depend on how its source is cut up.
type filling struct{ src io.Reader }

func (f filling) Read(p []byte) (n int, err error) {
	for n < len(p) && err == nil {
		var more int
		more, err = f.src.Read(p[n:])
		n += more
	}
	return n, err
}
