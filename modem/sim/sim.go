// Package sim measures error rates by Monte Carlo simulation: of an inner code's
// words on block Rayleigh fading, or of packets through the whole modem.
//
// The counts depend on the seed alone, never on the number of cores. Every level
// of one seed meets the same data, fading and noise, so curves come out smooth.
package sim

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/pilotless-sdr/pilotless/internal/numeric"
)

const (
	lowestLevel, highestLevel = -50, 100 // dB
	maxShards                 = 1 << 20
	progressEvery             = 200 * time.Millisecond
)

// An Experiment is a transmitter, a channel and a receiver, ready to be run at
// any level of noise. It is safe for concurrent use.
type Experiment struct {
	setup         Setup
	bitsPerSymbol float64 // turns Eb/N0 into SNR
	batchSize     int64
	// start returns the empty result at a linear SNR.
	start     func(snr float64) Result
	newWorker func(snr float64) (worker, error)
}

// A worker runs a numbered batch of n trials and returns their counts.
type worker func(ctx context.Context, rng *rand.Rand, batch int64, n int) (Result, error)

// A Plan says at what level to run, and for how long.
type Plan struct {
	Level  float64 // dB: the SNR, from −50 to 100
	PerBit bool    // Level is Eb/N0 instead

	// The run ends after Trials words or packets, or with the batch (64 words or
	// one packet) that brings the errors to Errors, if that is positive. Shards
	// share both limits between them.
	Trials, Errors int64

	Draw  Draw
	Cores int // 0 for all

	// Progress, if set, gets the result so far a few times a second, with the
	// fraction of the run that is done. Calls do not overlap.
	Progress func(soFar Result, done float64)
}

// A Draw names a sequence of random trials: those of a seed, or share Shard of
// Shards of them, counted from 1. Shards of 0 means all.
type Draw struct {
	Seed   uint64 `json:"seed"`
	Shard  int    `json:"shard"`
	Shards int    `json:"shards"`
}

func (d Draw) check() error {
	if d.Shard < 1 || d.Shard > d.Shards || d.Shards > maxShards {
		return fmt.Errorf("shard %d/%d is not i/n with 1 ≤ i ≤ n ≤ %d", d.Shard, d.Shards, maxShards)
	}
	return nil
}

// Check returns the error that Run would give for p before starting.
func (p Plan) Check() error {
	switch {
	case !(p.Level >= lowestLevel && p.Level <= highestLevel):
		return fmt.Errorf("a level of %g dB is outside %d to %d dB", p.Level, lowestLevel, highestLevel)
	case p.Trials < 1 || p.Trials > maxCount || p.Errors > maxCount:
		return errors.New("a run needs from 1 to 2^53 words or packets")
	case p.Draw.Shards == 0:
		return nil
	}
	return p.Draw.check()
}

// Run simulates one point of a curve. If ctx ends first, it returns the result
// so far, marked Interrupted, and the error of ctx.
func (e *Experiment) Run(ctx context.Context, p Plan) (Result, error) {
	if err := p.Check(); err != nil {
		return Result{}, err
	}
	if p.Draw.Shards == 0 {
		p.Draw.Shard, p.Draw.Shards = 1, 1
	}
	snrDB := p.Level
	ebn0DB := roundLevel(p.Level - numeric.Decibels(e.bitsPerSymbol))
	axis := AxisSNR
	if p.PerBit {
		snrDB = p.Level + numeric.Decibels(e.bitsPerSymbol)
		ebn0DB = p.Level
		axis = AxisEbN0
	}
	snr := numeric.Ratio(snrDB)
	r := &run{plan: p, batchSize: e.batchSize, total: e.start(snr), early: map[int64]Result{}, reported: time.Now()}
	r.total.Setup, r.total.Draws = e.setup, []Draw{p.Draw}
	r.total.SNR = roundLevel(snrDB)
	r.total.EbN0 = ebn0DB
	r.total.Axis = axis

	working, stop := context.WithCancel(ctx)
	defer stop()
	group, working := errgroup.WithContext(working)
	for range min(cmp.Or(max(p.Cores, 0), math.MaxInt), runtime.GOMAXPROCS(0)) {
		group.Go(func() error {
			w, err := e.newWorker(snr)
			if err != nil {
				return err
			}
			return r.work(working, w, stop)
		})
	}
	err := group.Wait()
	if r.finished() {
		err = nil
	}
	r.total.Interrupted = err != nil
	return r.total.derived(), err
}

// roundLevel drops the last digits, in which machines differ, so that shards
// from all of them merge.
func roundLevel(dB float64) float64 { return math.Round(dB*1e6) / 1e6 }

// A run deals numbered batches to workers and adds up their counts in order, so
// that it stops at the same batch however many workers there are.
type run struct {
	plan      Plan
	batchSize int64

	mu           sync.Mutex
	dealt, added int64            // batches of this shard
	early        map[int64]Result // done ahead of their turn
	total        Result
	reported     time.Time
}

// batch returns the number, over all shards, of this shard's i-th batch, and
// its trials: none beyond the end of the run.
func (r *run) batch(i int64) (number, trials int64) {
	number = i*int64(r.plan.Draw.Shards) + int64(r.plan.Draw.Shard-1)
	return number, min(max(r.plan.Trials-number*r.batchSize, 0), r.batchSize)
}

func (r *run) work(ctx context.Context, w worker, stop func()) error {
	for ctx.Err() == nil {
		r.mu.Lock()
		i := r.dealt
		r.dealt++
		r.mu.Unlock()
		number, trials := r.batch(i)
		if trials == 0 {
			return nil
		}
		var seed [32]byte
		binary.LittleEndian.PutUint64(seed[:], r.plan.Draw.Seed)
		binary.LittleEndian.PutUint64(seed[8:], uint64(number))
		mixer := rand.NewChaCha8(seed) // PCG streams from neighbouring seeds are related
		counts, err := w(ctx, rand.New(rand.NewPCG(mixer.Uint64(), mixer.Uint64())), number, int(trials))
		if err != nil {
			return err
		}
		if r.add(i, counts) {
			stop()
		}
	}
	return ctx.Err()
}

// add takes the counts of batch i, and reports whether the run is finished.
func (r *run) add(i int64, counts Result) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.early[i] = counts
	for next, ok := r.early[r.added]; ok && !r.finished(); next, ok = r.early[r.added] {
		delete(r.early, r.added)
		r.total.addCounts(next)
		r.added++
	}
	if r.plan.Progress != nil && time.Since(r.reported) >= progressEvery {
		r.reported = time.Now()
		r.plan.Progress(r.total.derived(), r.done())
	}
	return r.finished()
}

func (r *run) finished() bool {
	_, left := r.batch(r.added)
	_, failures := r.total.Counts()
	return left == 0 || r.plan.Errors > 0 && failures*int64(r.plan.Draw.Shards) >= r.plan.Errors
}

func (r *run) done() float64 {
	trials, failures := r.total.Counts()
	done := float64(trials) / float64(r.plan.Trials)
	if r.plan.Errors > 0 {
		done = max(done, float64(failures)/float64(r.plan.Errors))
	}
	return min(done*float64(r.plan.Draw.Shards), 1)
}
