package frontend

import (
	"context"
	"io"

	"github.com/pilotless-sdr/pilotless/frontend/internal/audio"
	"github.com/pilotless-sdr/pilotless/frontend/internal/capture"
	"github.com/pilotless-sdr/pilotless/frontend/internal/pcm"
	"github.com/pilotless-sdr/pilotless/frontend/internal/ptt"
	"github.com/pilotless-sdr/pilotless/frontend/internal/soundcard"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// openCapture opens a recording, and makes it analytic if it is audio.
func openCapture(ctx context.Context, name string, o iq.Options) (iq.Source, error) {
	placed := o
	if o.Retune != nil {
		placed.Retune = func(sample int64, part iq.Info) {
			if part.Real {
				part = audio.Place(part, o)
			}
			o.Retune(sample, part)
		}
	}
	source, err := capture.Open(ctx, name, placed)
	if err != nil || !source.Info().Real {
		return source, err
	}
	if offset := source.Info().Offset; offset < 0 {
		source.Close()
		return nil, iq.Usagef("%s is audio, which has nothing at %.6g Hz: give an --offset above 0", name, offset)
	}
	return audio.NewSource(source, o), nil
}

// createCapture starts a recording, with audio's defaults if it is audio.
func createCapture(ctx context.Context, name string, o iq.Options) (iq.Sink, error) {
	if format, _ := pcm.Parse(o.Format); !o.Real && o.Track == 0 && !format.Real {
		return capture.Create(ctx, name, o)
	}
	placed := audio.Place(iq.Info{}, o)
	o.SymbolRate, o.Bandwidth, o.Offset = placed.SymbolRate, placed.Bandwidth, placed.Offset
	sink, err := capture.Create(ctx, name, o)
	if err != nil {
		return nil, err
	}
	if err := audio.CheckFit(sink.Info()); err != nil {
		sink.Abort()
		return nil, err
	}
	return audio.NewSink(sink), nil
}

// checkAudio refuses audio's options where they would have no effect.
func (s scheme) checkAudio(name string, o iq.Options, transmits bool) error {
	switch k := o.Keying; {
	case s.prefix == soundcard.Prefix:
	case transmits && (k.PTT != "" || k.LeadIn != 0 || k.Tail != 0 || k.Limit != 0):
		return iq.Usagef("--ptt, --lead-in, --tail and --tx-limit are for a sound card, audio:, and not for %s", name)
	case s.prefix != "" && (o.Real || o.Track != 0):
		return iq.Usagef("--audio and --track are for files, pipes and audio:, and %s carries IQ", name)
	}
	return nil
}

// SoundCards lists the sound cards that PortAudio finds.
func SoundCards() ([]iq.Device, error) { return soundcard.Devices() }

// GuardPTT is the work of the process that [iq.Keying.Guard] starts. Give it the
// standard input and output. It ignores signals, and returns with the
// transmitter unkeyed when the input ends.
func GuardPTT(in io.Reader, out io.Writer) error { return ptt.Serve(in, out) }
