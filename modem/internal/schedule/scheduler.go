// Package schedule runs a receiver over a stream: it tunes the samples, keeps
// the recent ones, searches them for headers and hands each burst to a
// [Decoder], on one goroutine or on many. It knows nothing of modes or payloads.
package schedule

import (
	"math"
	"sync/atomic"

	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/burst"
	"github.com/pilotless-sdr/pilotless/modem/internal/measure"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
	"github.com/pilotless-sdr/pilotless/modem/internal/tuner"
)

// blockSamples is how many input samples are tuned and searched at a time.
const blockSamples = 1 << 14

// A Decoder turns the samples of one burst into a result of type R. Each is used
// by one goroutine at a time.
type Decoder[R any] interface {
	// ReadHeader tries for a header where the scanner saw sync words. The
	// samples cover the preamble with acquire.Margin to spare on both sides.
	ReadHeader(samples [][]complex64, t acquire.Timing, preamble *phy.Preamble) (burst.Lock, bool)

	// Symbols returns the length of the burst that a header announces.
	Symbols(lock burst.Lock) int

	// Decode reads the payload.
	Decode(job Job) Outcome[R]

	// Subtract follows a Decode that succeeded, and takes the burst out of an
	// untouched copy of that Job's samples.
	Subtract(samples [][]complex64)
}

// A Job is one burst to decode.
type Job struct {
	Samples   [][]complex64 // the burst, with acquire.Margin to spare on both sides
	First     int64         // the position of Samples in the tuned stream
	Lock      burst.Lock    // with Origin as an index of Samples
	Truncated bool          // the stream ends before the burst does

	// Hurry, if not nil, reports whether a live receiver is falling behind.
	Hurry func() bool

	SyncOnly int // the count of Stats when the burst was found
}

// An Outcome is what came of a Job.
type Outcome[R any] struct {
	Result   R
	Decoded  bool   // the payload passed its CRC
	Checksum uint32 // of that payload
	Intact   int    // symbols from the start that are known to hold no other burst

	Residual measure.Residual // zero unless the payload passed its CRC
}

// Stats counts what a Scheduler has met.
type Stats struct {
	Samples, BadSamples        int64
	SyncOnly, Headers, Packets int
}

// A Scheduler finds the bursts of a stream and gives their results in order.
// They do not depend on how the stream is cut up, or on how many workers run.
type Scheduler[R any] struct {
	config    tuner.Config
	tuner     *tuner.Tuner
	history   history
	remainder remainder
	floor     noiseFloor
	decoders  decoderStack[R]
	headers   Decoder[R]  // for the searches
	hurry     func() bool // set while a live source is read

	search       *searcher
	resumed      int64   // where it last went on
	lastEnd      float64 // of the last burst that it found
	found        *job[R] // by it, and waiting for samples
	review       review[R]
	queue        []*job[R]
	maxQueue     int
	jobs         chan<- *job[R]  // to the workers, if there are any
	spareSamples [][][]complex64 // of the jobs delivered

	recent  []delivery // the results that a search may find again
	results []R
	stats   Stats
	busy    atomic.Bool

	raw   [][]complex64
	tuned *tuner.Block
}

// New returns a scheduler at the start of a stream.
func New[R any](c tuner.Config, newDecoder func() Decoder[R]) (*Scheduler[R], error) {
	t, err := tuner.New(c)
	if err != nil {
		return nil, err
	}
	s := &Scheduler[R]{config: c, tuner: t, tuned: t.NewBlock(), headers: newDecoder()}
	s.history.rows, s.raw = make([][]complex64, c.Antennas), make([][]complex64, c.Antennas)
	s.remainder.history = &s.history
	s.decoders.new = newDecoder
	s.search = newSearcher(c, &s.history, s.headers.ReadHeader, s.hurried)
	s.restart()
	return s, nil
}

// restart readies the scheduler for a new stream.
func (s *Scheduler[R]) restart() {
	s.remainder.reset()
	s.busy.Store(false)
	s.resumed, s.lastEnd = -s.symbols(sameBurst), math.Inf(-1)
	s.search.seek(s.resumed)
	s.review = review[R]{searcher: s.review.searcher}
	s.found = nil
	s.floor = 0
	s.queue = s.queue[:0]
	s.maxQueue = 1
	s.jobs = nil
	s.hurry = nil
	s.recent, s.results = s.recent[:0], nil
}

// Append consumes src, one slice of equal length per antenna, and appends to dst
// the results now complete.
func (s *Scheduler[R]) Append(dst []R, src [][]complex64) []R {
	s.results = dst
	for done := 0; done < len(src[0]); done += blockSamples {
		for a, x := range src {
			s.raw[a] = append(s.raw[a][:0], x[done:min(done+blockSamples, len(x))]...)
		}
		s.tuner.Tune(s.tuned, s.raw)
		s.take(s.tuned)
		s.advance()
	}
	dst, s.results = s.results, nil
	return dst
}

// Flush ends the stream, appends its last results to dst and starts afresh.
func (s *Scheduler[R]) Flush(dst []R) []R {
	defer s.restart()
	s.tuner.Flush(s.tuned)
	s.take(s.tuned)
	s.results, s.history.ended = dst, true
	s.advance()
	return s.results
}

// hurried reports whether a live source is ahead of the receiver.
func (s *Scheduler[R]) hurried() bool { return s.hurry != nil && s.hurry() }

func (s *Scheduler[R]) take(b *tuner.Block) {
	s.history.append(b.Rows)
	s.stats.Samples += int64(b.Taken)
	s.stats.BadSamples += int64(b.Bad)
}

// Busy reports whether a header has been read whose result is not out yet. Any
// goroutine may call it.
func (s *Scheduler[R]) Busy() bool { return s.busy.Load() }

// Stats returns the totals over all streams so far.
func (s *Scheduler[R]) Stats() Stats {
	stats := s.stats
	stats.SyncOnly = s.search.unread.count
	return stats
}
