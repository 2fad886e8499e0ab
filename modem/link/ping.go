package link

import (
	"cmp"
	"context"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/arq"
)

// An Echo is what the answer to a ping shows of the path.
type Echo struct {
	There, Here float64       // dB: the SNR at the other station, and at this one
	RoundTrip   time.Duration // from the start of the ping to the end of its answer
	Mode        *modem.Mode   // that the path could carry towards the other station
	BitRate     float64       // of that mode's packets
}

// Ping asks the station named to how well it hears this one. Any that listens for
// that name answers, with or without a key, unless it is in a connection. One that
// goes unanswered fails with ErrTimeout, and then every second one is sent in the slowest mode.
func (s *Station) Ping(ctx context.Context, from, to string) (Echo, error) {
	if err := cmp.Or(checkNames(from, to), ctx.Err()); err != nil {
		return Echo{}, err
	}
	var ping *arq.Ping
	var err error
	s.order(func() {
		switch {
		case s.closed:
			err = s.closedError()
		case s.port.Connection() != nil || s.port.Occupied():
			err = ErrBusy
		default:
			ping = s.port.Ping(from, to, s.strongPing)
		}
	})
	if err != nil {
		return Echo{}, err
	}
	err = s.await(ctx, func() bool { return ping.Done })
	s.update(func() {
		ping.Fail(err)
		if ping.Err != nil {
			s.strongPing = !s.strongPing
		} else if ping.Mode.Incremental() {
			s.strongPing = false
		}
	})
	if ping.Err != nil {
		return Echo{}, ping.Err
	}
	return Echo{ping.There.SNR, ping.Here.SNR, ping.RoundTrip, ping.Mode, ping.Waveform.BitRate(ping.Mode, ping.Packet)}, nil
}
