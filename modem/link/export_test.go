package link

import (
	"context"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
)

// WiredStations returns two stations on the wall clock whose bursts cross at once
// and without samples, so that a test can afford megabytes.
func WiredStations(c Config) (pair [2]*Station) {
	wires := [2]chan air.Burst{make(chan air.Burst, 4*MaxWindow), make(chan air.Burst, 4*MaxWindow)}
	for i := range pair {
		settings, _ := c.settings(modem.Waveform{SampleRate: 2e8, SymbolRate: 1e8}, pace{}, freshRand())
		pair[i] = start(c, settings, func(ctx context.Context, s air.Station, nudge <-chan struct{}) error {
			for began, interrupt, wake := time.Now(), ctx.Done(), time.Duration(0); !s.Done(); {
				select {
				case <-interrupt:
					s.Interrupt(time.Since(began), ctx.Err())
					interrupt = nil
				case b := <-wires[i]:
					s.Hear(time.Since(began), air.Heard{Packet: b.Packet, OK: true, SNR: 30})
				case <-nudge:
				case <-time.After(wake - time.Since(began)):
				}
				var turn []air.Burst
				if turn, wake = s.Step(time.Since(began), len(wires[i]) > 0); len(turn) > 0 {
					for _, b := range turn {
						select {
						case wires[1-i] <- b:
						default: // nobody listens
						}
					}
					s.Sent(time.Since(began), 0)
				}
			}
			return nil
		})
	}
	return pair
}
