package modem

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pilotless-sdr/pilotless/modem/internal/schedule"
	"github.com/pilotless-sdr/pilotless/modem/internal/tuner"
)

// ReceiverConfig is the settings of a Receiver. The zero value suits the zero
// Waveform.
type ReceiverConfig struct {
	Waveform

	// MaxCFO is how far the carrier may be from where it is expected, in Hz: by
	// default a quarter of the symbol rate, and at most 2.5 times it.
	MaxCFO float64

	// Others are further waveforms to listen for, such as other widths, in the same stream.
	// They take its SampleRate and Antennas, and MaxCFO as far as it can go. With any, the
	// receiver keeps to one core and ignores Live. [Burst.Waveform] says which was heard.
	Others []Waveform

	// Brief lists the brief modes to listen for. If it is nil, they are all heard at widths
	// up to [BriefWidth], and else only one that is Custom. They keep the receiver to one
	// core, as Others do.
	Brief []*Mode

	// BriefOnly leaves out all other modes, so that MaxCFO can span a passband of senders.
	BriefOnly bool

	// Custom is the mode of bursts that use a code outside the table; see [ModeFor] and [NewMode].
	Custom *Mode

	// Live makes Receive try less hard on each burst while it is behind the
	// source. Results then depend on the speed of the computer.
	Live bool

	// Decoder names the decoder of the words, for every code that has one of that
	// name; see [code.Code.Decoders]. By default a strong burst is detected by the
	// priority-first search, and weak bursts and later passes score every word.
	Decoder string

	// Trace adds a Trace to each burst.
	Trace bool

	// Glimpse, if set, is asked on any goroutine whether to add a Glimpse to a burst.
	Glimpse func() bool
}

// searchRates holds the samples per symbol that leave room for a carrier offset,
// given in symbol rates.
var searchRates = []struct {
	maxCFO           float64
	samplesPerSymbol int
}{{0.3, 2}, {1.1, 4}, {2.5, 8}}

// A Receiver finds and decodes the bursts in a stream of samples. Either feed
// it with Append and Flush, or let Receive read a source on all cores. Both
// give the same bursts, in order, however the stream is cut up, and neither
// uses more memory on a longer stream. It is not safe for concurrent use.
type Receiver struct {
	config   ReceiverConfig
	listener listener
}

// NewReceiver returns a receiver at the start of a stream.
func NewReceiver(c ReceiverConfig) (*Receiver, error) {
	var err error
	if c.Waveform, err = c.Waveform.Complete(); err != nil {
		return nil, err
	}
	c.MaxCFO = cmp.Or(c.MaxCFO, c.SymbolRate/4)
	if err := c.Custom.check(); err != nil {
		return nil, err
	}
	if c.Custom.IsBrief() {
		if !slices.Contains(c.briefModes(), c.Custom) {
			c.Brief = append(slices.Clone(c.briefModes()), c.Custom)
		}
		c.Custom = nil
	}
	if err := c.checkDecoder(); err != nil {
		return nil, err
	}
	members, err := c.newMembers()
	if err != nil {
		return nil, err
	}
	heard := []Waveform{c.Waveform}
	for _, w := range c.Others {
		other, err := c.other(w)
		if err != nil {
			return nil, err
		}
		if slices.Contains(heard, other.Waveform) {
			continue
		}
		more, err := other.newMembers()
		if err != nil {
			return nil, err
		}
		heard = append(heard, other.Waveform)
		members = append(members, more...)
	}
	if len(members) == 0 {
		return nil, errors.New("the receiver has no mode to listen for")
	}
	if only, ok := members[0].(tuned); ok && len(members) == 1 {
		return &Receiver{c, only}, nil
	}
	return &Receiver{c, newBank(c.Waveform, members)}, nil
}

// newMembers returns the listeners for c.Waveform, which must be complete.
func (c ReceiverConfig) newMembers() (members []member, err error) {
	if !c.BriefOnly {
		first, err := c.newTuned()
		if err != nil {
			return nil, err
		}
		members = append(members, first)
	}
	for _, m := range c.briefModes() {
		l, err := c.newBriefListener(m)
		if err != nil {
			return nil, err
		}
		members = append(members, l)
	}
	return members, nil
}

// newTuned returns the listener for c.Waveform, which must be complete.
func (c ReceiverConfig) newTuned() (tuned, error) {
	tuning, err := c.tuning()
	if err != nil {
		return tuned{}, err
	}
	scheduler, err := schedule.New(tuning, newDecoders(c, tuning.SamplesPerSymbol))
	return tuned{scheduler, c.Waveform}, err
}

// other returns the settings for one of c.Others.
func (c ReceiverConfig) other(w Waveform) (ReceiverConfig, error) {
	w.SampleRate, w.Antennas = c.SampleRate, c.Antennas
	w, err := w.Complete()
	widest := searchRates[len(searchRates)-1].maxCFO
	c.Waveform, c.MaxCFO = w, min(c.MaxCFO, widest*w.SymbolRate)
	return c, err
}

// checkDecoder refuses a name that neither the default code nor the custom one has.
func (c ReceiverConfig) checkDecoder() error {
	if c.Decoder == "" {
		return nil
	}
	var names []string
	for _, m := range []*Mode{nil, c.Custom} {
		for _, name := range m.innerCode().Decoders() {
			if !slices.Contains(names, name) {
				names = append(names, name)
			}
		}
	}
	if !slices.Contains(names, c.Decoder) {
		return fmt.Errorf("no decoder is called %.40q: choose from %s", c.Decoder, strings.Join(names, ", "))
	}
	return nil
}

// tuning picks the lowest rate that has room for the carrier search.
func (c ReceiverConfig) tuning() (tuner.Config, error) {
	t := tuner.Config{Pulse: c.pulse(), SampleRate: c.SampleRate, SymbolRate: c.SymbolRate, Offset: c.Offset, MaxCFO: c.MaxCFO, Antennas: c.Antennas}
	limit := 0.0
	for _, rate := range searchRates {
		limit = rate.maxCFO * c.SymbolRate
		if c.MaxCFO > 0 && c.MaxCFO <= limit {
			t.SamplesPerSymbol = rate.samplesPerSymbol
			return t, nil
		}
	}
	return t, fmt.Errorf("a carrier search of %.10g Hz is not between 0 and %.10g Hz: for a wider one raise the symbol rate", c.MaxCFO, limit)
}

// Append consumes src, one slice of equal length per antenna, and appends to dst
// the bursts now complete. A burst is complete about 500 symbols after its end.
//
// Append panics, before it takes any sample, unless src has as many slices as
// the receiver has antennas, all of one length.
func (r *Receiver) Append(dst []Burst, src [][]complex64) []Burst {
	if len(src) != r.config.Antennas {
		panic(fmt.Sprintf("modem: Receiver.Append takes one slice of samples per antenna: got %d, but ReceiverConfig.Antennas is %d", len(src), r.config.Antennas))
	}
	for a, x := range src {
		if len(x) != len(src[0]) {
			panic(fmt.Sprintf("modem: Receiver.Append takes slices of one length: antenna 0 has %d samples, but antenna %d has %d", len(src[0]), a, len(x)))
		}
	}
	return r.listener.Append(dst, src)
}

// Flush ends the stream and appends its last bursts to dst. The next sample
// given to the receiver is sample 0 of a new stream.
func (r *Receiver) Flush(dst []Burst) []Burst { return r.listener.Flush(dst) }

// Receive reads src to its end and calls handle with each burst, in order and on
// the caller's goroutine. It returns nil at the end of src, or else the first
// error of src, handle or ctx. Samples read before src fails or ctx ends are
// still decoded. Receive returns only once src.Read has, so give a source that
// can block the same ctx, and cancel that if handle fails.
func (r *Receiver) Receive(ctx context.Context, src Source, handle func(Burst) error) error {
	return r.listener.Receive(ctx, src, r.config.Live, handle)
}

// Busy reports whether a burst is under way: its header has been read, and its
// result is not out yet. Unlike the other methods, any goroutine may call it.
func (r *Receiver) Busy() bool { return r.listener.Busy() }

// Stats returns the totals over all streams so far.
func (r *Receiver) Stats() Stats { return Stats(r.listener.Stats()) }
