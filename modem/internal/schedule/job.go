package schedule

import (
	"math"

	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/burst"
)

// A job is a Job on its way through the queue.
type job[R any] struct {
	lock     burst.Lock // with Origin as a position in the history
	symbols  int
	syncOnly int

	first     int64 // the position of its samples
	n         int
	samples   [][]complex64
	truncated bool

	searchedFrom int64   // where the search that found it began
	quiet, power float32 // per sample: the least in the pause before it, and its own
	tried        int     // the remainder's count when a review last decoded it

	done  chan struct{} // a worker sends once it has finished
	ready bool          // the Outcome is set
	Outcome[R]
}

// plan starts a job on what a header says.
func (s *Scheduler[R]) plan(lock burst.Lock) *job[R] {
	j := &job[R]{done: make(chan struct{}, 1), lock: lock, symbols: s.headers.Symbols(lock), syncOnly: s.search.unread.count}
	margin := s.symbols(acquire.Margin(s.config.Pulse, j.symbols))
	j.first, j.n = int64(math.Floor(lock.Origin))-margin, int(s.symbols(j.symbols)+2*margin)
	if lock.Interfered { // the lines of a comb part only over some time
		const lead = 512 // symbols
		j.first -= s.symbols(lead)
		j.n += int(s.symbols(lead))
	}
	return j
}

// position returns where one of the burst's symbols lies in the history.
func (j *job[R]) position(symbol int) int64 {
	return int64(j.lock.Origin + float64(symbol)*j.lock.Step)
}

// load copies a job's samples, if they have all arrived. Only then does it take
// storage, so a long burst can have that of the one before.
func (s *Scheduler[R]) load(j *job[R], h stream) bool {
	if !h.reaches(j.first + int64(j.n)) {
		return false
	}
	if top := len(s.spareSamples) - 1; j.samples == nil && top >= 0 {
		j.samples, s.spareSamples = s.spareSamples[top], s.spareSamples[:top]
	} else if j.samples == nil {
		j.samples = make([][]complex64, s.config.Antennas)
	}
	h.copyTo(j.samples, j.first, j.n)
	j.power = meanPower(j.samples, 0, j.n)
	j.truncated = j.position(j.symbols) > h.end()
	return true
}

// run does the job with a borrowed decoder, so any number may run at once.
func (s *Scheduler[R]) run(j *job[R]) {
	d := s.decoders.borrow()
	defer s.decoders.giveBack(d)
	j.Outcome = d.Decode(j.describe(s.hurry))
}

func (j *job[R]) describe(hurry func() bool) Job {
	lock := j.lock
	lock.Origin -= float64(j.first)
	return Job{Samples: j.samples, First: j.first, Lock: lock, Truncated: j.truncated, Hurry: hurry, SyncOnly: j.syncOnly}
}
