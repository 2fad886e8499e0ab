package stream

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/pflag"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/frontend"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// GuardCommand is the hidden command that holds the PTT for the others.
const GuardCommand = "ptt-guard"

const (
	// audioTuningError, in Hz, is how far apart two dials may be at any symbol rate.
	audioTuningError = 250

	maxSoundRate = 192e3 // samples/s

)

// registerAudio adds the flags that make any stream audio.
func registerAudio(flags *pflag.FlagSet, o *iq.Options) {
	flags.BoolVar(&o.Real, "audio", false, "the samples are real audio, not IQ: mono s16 unless a file says otherwise")
	flags.Var((*cli.Count)(&o.Track), "track", "audio: the track of a stereo source or sound card, 1 for left or 2 for right")
}

// RegisterKeying adds the flags of a transceiver behind a sound card.
func RegisterKeying(flags *pflag.FlagSet, k *iq.Keying) {
	flags.StringVar(&k.PTT, "ptt", "", "sound card: `how` to key: rigctld[:HOST:PORT][,data], rts:PORT, dtr:PORT, cm108[:DEVICE] or vox (default: not at all)")
	flags.Var((*cli.Duration)(&k.LeadIn), "lead-in", "sound card: from keying to the first burst (default 200ms; 300ms of tone for vox)")
	flags.Var((*cli.Duration)(&k.Tail), "tail", "sound card: from the last burst's leaving the card to unkeying (default 50ms)")
	flags.Var((*cli.Duration)(&k.Limit), "tx-limit", "sound card: the longest transmission, up to 10m (default 2m)")
	if self, err := os.Executable(); err == nil {
		k.Guard = []string{self, GuardCommand}
	}
}

// takesAudio reports whether a sink is a capture whose name does not ask for IQ.
func takesAudio(name string) bool {
	return frontend.SinkFiles(name, 1) != nil && frontend.FormatOf(name) == ""
}

// mayBeStereo reports whether a sound file was taken for IQ that is too slow to
// hold the signal.
func mayBeStereo(name string, info iq.Info) bool {
	ext := strings.ToLower(filepath.Ext(name))
	return (ext == ".wav" || ext == ".flac") && !info.Real && info.Rate < 2*info.SymbolRate && info.Rate <= maxSoundRate
}

// describeClock returns the end of the live line for a source that is timed.
func describeClock(source iq.Source) string {
	if meter, ok := source.(iq.RateMeter); ok && meter.MeasuredRate() > 0 {
		return fmt.Sprintf("  rate %.0f", meter.MeasuredRate())
	}
	return ""
}

func clippingAdvice(info iq.Info) string {
	if info.Real {
		return "lower the radio's volume, or the input's level in the system's mixer"
	}
	return "lower --rx-gain, or add attenuation"
}
