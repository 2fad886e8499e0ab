package soundcard

import (
	"cmp"
	"math"
	"time"

	"github.com/pilotless-sdr/pilotless/frontend/internal/audio"
	"github.com/pilotless-sdr/pilotless/frontend/internal/pcm"
	"github.com/pilotless-sdr/pilotless/frontend/internal/ptt"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// Together, the turnaround and the answer's lead-in leave 0.7 s between two
// stations' bursts, or 1 s with VOX, which trips late and hangs on.
const (
	defaultLeadIn, voxLeadIn         = 200 * time.Millisecond, 300 * time.Millisecond
	defaultTurnaround, voxTurnaround = 500 * time.Millisecond, 700 * time.Millisecond
	defaultTail                      = 50 * time.Millisecond
	maxGuard                         = 10 * time.Second // of lead-in or tail

	// A transmission waits in memory until it is whole: 58 MB at this limit
	// and 48k samples/s.
	defaultLimit, maxLimit = 2 * time.Minute, 10 * time.Minute

	defaultGain, minGain = -6, -60 // dB; at 0 the peaks nearly reach full scale
	minRate, maxRate     = 4e3, 384e3
	maxPPM               = 20e3
)

// settings are the options of a sound card, checked and complete.
type settings struct {
	options iq.Options
	ptt     ptt.Spec
	gain    float32
	tracks  int // in a frame
	track   int // the one in use, from 0

	leadIn, tail, turnaround, limit time.Duration
}

func newSettings(o iq.Options) (s settings, err error) {
	s = settings{options: o, tracks: 1}
	s.ptt, err = ptt.Parse(o.Keying.PTT)
	if err != nil {
		return s, err
	}
	s.leadIn, s.turnaround = defaultLeadIn, defaultTurnaround
	if s.ptt.VOX() {
		s.leadIn, s.turnaround = voxLeadIn, voxTurnaround
	}
	k, r := o.Keying, o.Radio
	s.leadIn, s.tail, s.limit = cmp.Or(k.LeadIn, s.leadIn), cmp.Or(k.Tail, defaultTail), cmp.Or(k.Limit, defaultLimit)
	if o.Track > 0 {
		s.tracks, s.track = max(o.Track, 2), o.Track-1
	}
	dB := float64(defaultGain)
	if r.TxGain != nil {
		dB = *r.TxGain
	}
	s.gain = float32(math.Pow(10, dB/20))

	switch format, _ := pcm.Parse(cmp.Or(o.Format, pcm.S16.String())); {
	case min(s.leadIn, s.tail) < 0 || max(s.leadIn, s.tail) > maxGuard:
		return s, iq.Usagef("--lead-in and --tail must be between 0 and %v", maxGuard)
	case s.limit < 0 || s.limit > maxLimit:
		return s, iq.Usagef("--tx-limit %v is not between 0 and %v", s.limit, maxLimit)
	case !(dB >= minGain && dB <= 0):
		return s, iq.Usagef("--tx-gain %g is not between %d and 0 dB, a sound card's full scale", dB, minGain)
	case !(math.Abs(r.PPM) <= maxPPM):
		return s, iq.Usagef("--ppm %g is not within ±%g", r.PPM, maxPPM)
	case o.Rate != 0 && (o.Rate < minRate || o.Rate > maxRate):
		return s, iq.Usagef("--rate %.10g is not between 4k and 384k samples/s, as a sound card's must be", o.Rate)
	case format != pcm.S16:
		return s, iq.Usagef("a sound card's samples are s16, not --format %s", o.Format)
	case o.Channels > 1:
		return s, iq.Usagef("a sound card serves one antenna, not %d", o.Channels)
	case r.RxGain != nil || len(r.Stages) > 0:
		return s, iq.Usagef("a sound card has no --rx-gain or --rx-stages: set its level in the system's mixer")
	case r.Amp || r.BiasTee || r.Antenna != "":
		return s, iq.Usagef("a sound card has no --amp, --bias-tee or --antenna")
	case o.Freq != 0:
		o.Warnf("--freq does not tune a transceiver: set its dial yourself")
	}
	return s, nil
}

// info describes the card when it is asked for so many samples/s. Its Rate is
// the true one, as far as the user has given the clock's error.
func (s settings) info(rate float64) (iq.Info, error) {
	info := iq.Info{Rate: rate + rate*s.options.Radio.PPM/1e6, Channels: 1, Format: pcm.S16.String(), Samples: -1, Real: true, Live: true}
	info = audio.Place(info, s.options)
	return info, audio.CheckFit(info)
}
