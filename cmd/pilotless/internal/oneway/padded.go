package oneway

import (
	"slices"
	"sync"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
)

const (
	// A pipe that gives nothing for padAfter, after leastSilence equal samples, has paused
	// between bursts. Anywhere else it may have stalled within one.
	padAfter, leastSilence = 200 * time.Millisecond, 4096

	padSamples = 1 << 19 // more than the search for all signals holds in its transforms
	maxPads    = 1024    // that are remembered: far more than that search looks back
)

// A padded is a pipe whose silence goes on for a while when it pauses. That pushes the
// last bursts through a receiver that works in long blocks. Defer wait.
type padded struct {
	source modem.Source

	level  []complex64  // the latest sample of each antenna
	silent int          // how many have equalled it
	ahead  chan reading // a read that is under way, or nil
	held   reading      // what that gave, less what has been passed on
	owed   int          // samples of the present pad
	given  int64        // samples, pads included

	mu     sync.Mutex
	starts []int64 // of the latest pads, among those samples
	added  int64   // samples in all pads
}

type reading struct {
	samples [][]complex64
	err     error
}

func (p *padded) Read(dst [][]complex64) (n int, err error) {
	if p.owed == 0 && p.held.samples == nil && (p.ahead != nil || p.silent >= leastSilence) {
		p.await(len(dst), len(dst[0]))
	}
	switch {
	case p.owed > 0:
		n = min(p.owed, len(dst[0]))
		p.pad(dst, n)
	case p.held.samples != nil:
		n, err = p.takeHeld(dst)
		p.watch(dst, n)
	default:
		n, err = p.source.Read(dst)
		p.watch(dst, n)
	}
	p.given += int64(n)
	return n, err
}

// await reads ahead, and begins a pad if that takes long. One pause gets one pad.
func (p *padded) await(antennas, length int) {
	var patience <-chan time.Time
	if p.ahead == nil {
		patience = time.After(padAfter)
		ahead := make(chan reading, 1)
		p.ahead = ahead
		go func() { ahead <- readNew(p.source, antennas, length) }()
	}
	select {
	case p.held = <-p.ahead:
		p.ahead = nil
	case <-patience:
		p.owed = padSamples
		p.mu.Lock()
		defer p.mu.Unlock()
		p.starts = append(p.starts[max(len(p.starts)+1-maxPads, 0):], p.given)
		p.added += padSamples
	}
}

func readNew(source modem.Source, antennas, length int) reading {
	samples := make([][]complex64, antennas)
	for a := range samples {
		samples[a] = make([]complex64, length)
	}
	n, err := source.Read(samples)
	for a := range samples {
		samples[a] = samples[a][:n]
	}
	return reading{samples, err}
}

func (p *padded) pad(dst [][]complex64, n int) {
	for a, x := range dst {
		for i := range n {
			x[i] = p.level[a]
		}
	}
	p.owed -= n
}

func (p *padded) takeHeld(dst [][]complex64) (n int, err error) {
	for a, x := range p.held.samples {
		n = copy(dst[a], x)
		p.held.samples[a] = x[n:]
	}
	if len(p.held.samples[0]) == 0 {
		err, p.held = p.held.err, reading{}
	}
	return n, err
}

// watch counts the equal samples with which the stream now ends.
func (p *padded) watch(block [][]complex64, n int) {
	if n == 0 {
		return
	}
	var level []complex64
	run := n
	for a, x := range block {
		level = append(level, x[n-1])
		equal := 0
		for equal < run && x[n-1-equal] == level[a] {
			equal++
		}
		run = equal
	}
	if run == n && slices.Equal(level, p.level) {
		run = min(run+p.silent, leastSilence)
	}
	p.level, p.silent = level, run
}

// unpadded returns the pipe's own number for a sample. Any goroutine may call it.
func (p *padded) unpadded(sample int64) int64 {
	p.mu.Lock()
	defer p.mu.Unlock()
	added := p.added
	for _, start := range slices.Backward(p.starts) {
		added -= min(max(start+padSamples-sample, 0), padSamples)
	}
	return sample - added
}

// wait returns once nothing reads the source.
func (p *padded) wait() {
	if p.ahead != nil {
		<-p.ahead
	}
}
