package capture

import (
	"fmt"
	"math"
	"strings"

	"github.com/pilotless-sdr/pilotless/frontend/internal/limits"
	"github.com/pilotless-sdr/pilotless/frontend/internal/pcm"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// facts are what one witness says about a recording. A zero field is unknown.
type facts struct {
	from string // the witness, as in "rate from the name"

	format                         pcm.Format
	channels                       int // antennas, or tracks if the format is real
	rate, freq, symbolRate, offset float64
	bandwidth                      float64 // implies the symbol rate

	// noFormat and noRate say why a value that was there cannot be used.
	noFormat, noRate string
}

func flagFacts(o iq.Options) (facts, error) {
	f := facts{from: "flags", channels: o.Channels, rate: o.Rate, freq: o.Freq, symbolRate: o.SymbolRate, bandwidth: o.Bandwidth, offset: o.Offset}
	var ok bool
	f.format, ok = pcm.Parse(o.Format)
	if !ok && o.Format != "" {
		return f, iq.Usagef("--format %q is unknown: give %s", o.Format, pcm.Names)
	}
	return f, nil
}

// asksForAudio reports whether the options say that the samples are real.
func asksForAudio(o iq.Options) bool {
	format, _ := pcm.Parse(o.Format)
	return o.Real || o.Track > 0 || format.Real
}

// audioDefaults is the last witness for audio.
var audioDefaults = facts{from: "the defaults for audio", format: pcm.S16, rate: iq.DefaultAudioRate}

// asAudio takes each I and each Q for a track of its own.
func (f facts) asAudio() facts {
	if f.format != (pcm.Format{}) && !f.format.Real {
		f.format.Real, f.channels = true, 2*f.channels
	}
	return f
}

// merge takes each fact from the first witness that knows it. The result's from
// says which gave what.
func merge(witnesses ...facts) facts {
	var f facts
	var origins []string
	for _, w := range witnesses {
		var taken []string
		take(&f.format, w.format, "format", &taken)
		take(&f.rate, w.rate, "rate", &taken)
		// A better witness that gives another symbol rate speaks of the wide pulse.
		if f.symbolRate == 0 || f.symbolRate == iq.SymbolRateFor(w.bandwidth) {
			take(&f.bandwidth, w.bandwidth, "bandwidth", &taken)
		}
		if f.bandwidth != 0 {
			f.symbolRate = iq.SymbolRateFor(f.bandwidth)
		}
		take(&f.symbolRate, w.symbolRate, "symbol rate", &taken)
		take(&f.freq, w.freq, "centre", &taken)
		take(&f.offset, w.offset, "offset", &taken)
		if f.channels == 0 {
			f.channels = w.channels
			if f.channels > 1 {
				taken = append(taken, "channels")
			}
		}
		if len(taken) > 0 {
			origins = append(origins, strings.Join(taken, ", ")+" from "+w.from)
		}
		// A lesser witness must not fill in for a better one that is unusable.
		if f.format == (pcm.Format{}) && f.noFormat == "" {
			f.noFormat = w.noFormat
		}
		if f.rate == 0 && f.noRate == "" {
			f.noRate = w.noRate
		}
	}
	f.from, f.channels = strings.Join(origins, "; "), max(f.channels, 1)
	return f
}

func take[T comparable](fact *T, claim T, name string, taken *[]string) {
	var unknown T
	if *fact == unknown && claim != unknown {
		*fact, *taken = claim, append(*taken, name)
	}
}

// check says what is missing or absurd, and which flag would put it right.
func (f facts) check() error {
	const giveFormat = "give --format cs8 (hackrf_transfer), cu8 (rtl_sdr), cs16 or cf32 (GNU Radio)"
	isRate := func(r float64) bool { return r >= limits.MinRate && r <= limits.MaxRate }
	switch {
	case f.noFormat != "":
		return iq.UsageError(f.noFormat)
	case f.format == pcm.Format{} && f.rate == 0:
		return iq.Usagef("the sample rate and type are unknown: give --rate, and %s", giveFormat)
	case f.format == pcm.Format{}:
		return iq.Usagef("the sample type is unknown: %s", giveFormat)
	case f.noRate != "":
		return iq.Usagef("%s: give --rate", f.noRate)
	case f.rate == 0:
		return iq.Usagef("the sample rate is unknown: give --rate, as it was recorded (tx writes 1M unless told otherwise)")
	case !isRate(f.rate):
		return fmt.Errorf("its sample rate, %g, is not between 1 and 100G: give --rate", f.rate)
	case f.bandwidth != 0 && !isRate(f.symbolRate):
		return fmt.Errorf("its bandwidth, %g, is not between 1.07 and 100G: give --bandwidth", f.bandwidth)
	case f.symbolRate != 0 && !isRate(f.symbolRate):
		return fmt.Errorf("its symbol rate, %g, is not between 1 and 100G: give --symbol-rate", f.symbolRate)
	case f.channels > limits.MaxChannels:
		return fmt.Errorf("its %d channels are more than the limit of %d", f.channels, limits.MaxChannels)
	case !(math.Abs(f.freq) <= limits.MaxFreq):
		return fmt.Errorf("its centre frequency, %g Hz, is beyond 1000G: give --freq", f.freq)
	case math.Abs(f.offset) > limits.MaxRate/2:
		return fmt.Errorf("its offset, %g Hz, is beyond 50G: give --offset", f.offset)
	}
	return nil
}

// frame returns the bytes that one sample of every channel takes.
func (f facts) frame() int { return f.format.Size() * f.channels }

// antennas returns how many channels are delivered: of audio, one track.
func (f facts) antennas() int {
	if f.format.Real {
		return 1
	}
	return f.channels
}

func (f facts) info() iq.Info {
	return iq.Info{
		Rate: f.rate, Freq: max(f.freq, 0), Channels: f.antennas(), Format: f.format.String(), Samples: -1,
		SymbolRate: f.symbolRate, Bandwidth: f.bandwidth, Offset: f.offset, Real: f.format.Real, Origin: f.from,
	}
}
