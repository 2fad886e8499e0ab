package oneway

import (
	"context"
	"errors"
	"fmt"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/internal/numeric"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/skim"
)

// A burstHandler takes a burst, with the name of its signal if there may be several.
type burstHandler func(signal string, b modem.Burst) error

// decodeAll passes on the bursts of every signal in a source, and names each as it is found.
func (r *rxCommand) decodeAll(ctx context.Context, name string, info iq.Info, source modem.Source, handle burstHandler) (modem.Stats, error) {
	receiver, err := skim.New(skim.Config{
		SampleRate: info.Rate, Antennas: info.Channels, Audio: info.Real,
		Custom: r.custom, Decoder: r.decoder, Glimpse: r.con.Page.Glimpse(), Known: r.knownReceivers(info),
	})
	if err != nil {
		return modem.Stats{}, cli.AsUsage(fmt.Errorf("%s: %w", name, err))
	}
	pipe := &padded{source: source}
	defer pipe.wait()
	if isPipe(name) {
		source = pipe
	}
	named := 0
	err = receiver.Receive(ctx, source, func(s skim.Signal, b modem.Burst) error {
		b.Sample = pipe.unpadded(b.Sample)
		signal := signalName(info, s.Waveform)
		if s.Number > named {
			named = s.Number
			r.con.Sayf("signal %s, from %.3f s: %s, SNR %.1f dB", signal, float64(b.Sample)/info.Rate, modeName(b), b.SNR)
		}
		return handle(signal, b)
	})
	r.out.signals += named
	if named == 0 && (err == nil || errors.Is(err, context.Canceled)) {
		narrowest, widest := receiver.Widths()
		r.con.Sayf("%s: searched all of it for %v to %v symbols/s", name, cli.Quantity(numeric.RoundWithin(narrowest, narrowest/20)), cli.Quantity(widest))
	}
	stats := receiver.Stats()
	stats.Samples = pipe.unpadded(stats.Samples)
	return stats, err
}

// knownReceivers returns those that run beside the search: the one of rx without --all, if
// its signal was stated and fits the source, and those for a passband of brief bursts.
func (r *rxCommand) knownReceivers(info iq.Info) (known []modem.ReceiverConfig) {
	usual := r.config(info)
	// The default waveform says nothing of the source, and is costly among other signals.
	stated := info.SymbolRate != iq.DefaultSymbolRate || info.Offset != 0 || r.stream.Given("symbol-rate") || len(usual.Brief) > 0
	if _, err := modem.NewReceiver(usual); err == nil && stated {
		known = append(known, usual)
	}
	if usual.Brief != nil && len(usual.Brief) == 0 {
		return known
	}
	const widestCrowd = 1000 // Hz
	widths := []float64{skim.BeaconWidth}
	if !info.Assumed && info.Bandwidth > 0 && info.Bandwidth <= widestCrowd && info.Bandwidth != skim.BeaconWidth {
		widths = append(widths, info.Bandwidth)
	}
	for _, width := range widths {
		w := usual.Waveform
		w.Bandwidth = width
		crowd, ok := skim.BriefPassband(w, info.Real)
		if ok {
			known = append(known, crowd)
		}
	}
	return known
}

// signalName gives a signal's frequency, or its offset if the centre is unknown, and its
// width: 433.92MHz_100ksym for --symbol-rate 100k, or +20kHz_bw2.4k for --bandwidth 2400.
func signalName(info iq.Info, w modem.Waveform) string {
	place := cli.Quantity(info.Freq+w.Offset).String() + "Hz"
	if info.Freq == 0 && !info.Real && w.Offset > 0 {
		place = "+" + place
	}
	if w.Bandwidth != 0 {
		return fmt.Sprintf("%s_bw%v", place, cli.Quantity(w.Bandwidth))
	}
	return fmt.Sprintf("%s_%vsym", place, cli.Quantity(w.SymbolRate))
}

func modeName(b modem.Burst) string {
	if b.Mode == nil {
		return "unknown mode"
	}
	return b.Mode.Name()
}
