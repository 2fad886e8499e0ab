package modem

import (
	"cmp"
	"fmt"
	"sync/atomic"

	"github.com/pilotless-sdr/pilotless/modem/internal/burst"
)

// ReceiverConfig is the settings of a Receiver. The zero value suits the zero
// Waveform.
type ReceiverConfig struct {
	Waveform

	// MaxCFO is how far the carrier may be from where it is expected, in Hz: by
	// default a quarter of the symbol rate, and at most 2.5 times it.
	MaxCFO float64

	// Custom is the mode of bursts that use a code outside the table; see [ModeFor].
	Custom *Mode

	// Live makes Receive try less hard on each burst while it is behind the
	// source. Results then depend on the speed of the computer.
	Live bool

	// Trace adds a Trace to each burst.
	Trace bool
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
	config           ReceiverConfig
	samplesPerSymbol int // after the tuner
	filter           *burst.Filter
	tuner            *tuner
	history          history
	decoders         decoderStack

	search, second *searcher
	reviewing      bool // the second search is under way
	found, hidden  *job // from each search, and waiting for samples
	queue          []*job
	maxQueue       int
	jobs           chan<- *job // to the workers, if there are any
	spareJobs      []*job

	last    burst.Lock // of the last result
	results []Burst
	stats   Stats
	busy    atomic.Bool

	raw   [][]complex64
	tuned block
}

// NewReceiver returns a receiver at the start of a stream.
func NewReceiver(c ReceiverConfig) (*Receiver, error) {
	var err error
	if c.Waveform, err = c.Waveform.complete(); err != nil {
		return nil, err
	}
	c.MaxCFO = cmp.Or(c.MaxCFO, c.SymbolRate/4)
	r := &Receiver{config: c, history: history{rows: newRows(c.Antennas, 0)}, raw: newRows(c.Antennas, 0)}
	limit := 0.0
	for _, rate := range searchRates {
		if limit = rate.maxCFO * c.SymbolRate; c.MaxCFO > 0 && c.MaxCFO <= limit {
			r.samplesPerSymbol = rate.samplesPerSymbol
			break
		}
	}
	if r.samplesPerSymbol == 0 {
		return nil, fmt.Errorf("a carrier search of %.10g Hz is not between 0 and %.10g Hz: for a wider one raise the symbol rate", c.MaxCFO, limit)
	}
	if r.tuner, err = newTuner(c, r.samplesPerSymbol); err != nil {
		return nil, err
	}
	r.filter = burst.NewFilter(r.samplesPerSymbol)
	r.tuned.rows = newRows(c.Antennas, 0)
	r.search = r.newSearcher()
	r.restart()
	return r, nil
}

// restart readies the receiver for a new stream.
func (r *Receiver) restart() {
	r.history.reset()
	r.busy.Store(false)
	r.search.seek(-r.symbols(sameBurst))
	r.reviewing, r.found, r.hidden = false, nil, nil
	r.queue, r.maxQueue, r.jobs = r.queue[:0], 1, nil
	r.last, r.results = burst.Lock{}, nil
}

// Append consumes src, one slice of equal length per antenna, and appends to dst
// the bursts now complete. A burst is complete about 500 symbols after its end.
func (r *Receiver) Append(dst []Burst, src [][]complex64) []Burst {
	if len(src) != len(r.raw) {
		panic(fmt.Sprintf("modem: %d antennas given to a receiver for %d", len(src), len(r.raw)))
	}
	r.results = dst
	for done := 0; done < len(src[0]); done += blockSamples {
		for a, x := range src {
			r.raw[a] = append(r.raw[a][:0], x[done:min(done+blockSamples, len(src[0]))]...)
		}
		r.tuner.tune(&r.tuned, r.raw)
		r.take(&r.tuned)
		r.advance()
	}
	dst, r.results = r.results, nil
	return dst
}

// Flush ends the stream and appends its last bursts to dst. The next sample
// given to the receiver is sample 0 of a new stream.
func (r *Receiver) Flush(dst []Burst) []Burst {
	defer r.restart()
	r.tuner.flush(&r.tuned)
	r.take(&r.tuned)
	r.results, r.history.ended = dst, true
	r.advance()
	return r.results
}

func (r *Receiver) take(b *block) {
	r.history.append(b.rows)
	r.stats.Samples += int64(b.taken)
	r.stats.BadSamples += int64(b.bad)
}

// Busy reports whether a burst is under way: its header has been read, and its
// result is not out yet. Unlike the other methods, any goroutine may call it.
func (r *Receiver) Busy() bool { return r.busy.Load() }

// Stats returns the totals over all streams so far.
func (r *Receiver) Stats() Stats {
	s := r.stats
	s.SyncOnly = r.search.unread.count
	return s
}
