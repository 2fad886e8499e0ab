package soundcard

import (
	"errors"
	"fmt"
	"runtime"
	"time"

	"github.com/pilotless-sdr/pilotless/frontend/internal/live"
)

// closePatience is how long a stream may take to close before it is left behind.
const closePatience = 2 * time.Second

// A worker makes a stream's calls on a thread of its own, so that whoever must
// unkey the radio is never stuck inside the sound library.
type worker struct {
	stream
	calls   chan func() error
	results chan error // closed with the stream
}

func newWorker(s stream) *worker {
	w := &worker{stream: s, calls: make(chan func() error, 1), results: make(chan error, 1)}
	go func() {
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		for call := range w.calls {
			w.results <- call()
		}
		s.close()
		close(w.results)
	}()
	return w
}

// do makes a call and waits for it, unless the life ends. A call that fails or
// stalls ends the life.
func (w *worker) do(life *live.Life, call func() error) error {
	if err := life.Err(); err != nil {
		return err
	}
	w.calls <- call
	poll := time.NewTicker(live.PollEvery)
	defer poll.Stop()
	var watchdog live.Watchdog
	for {
		select {
		case err := <-w.results:
			if err != nil {
				return life.Fail(lost(err))
			}
			return nil
		case <-life.Done():
			return life.Err()
		case <-poll.C:
			if watchdog.Stalled(false) {
				return life.Fail(lost(errors.New("its samples have stopped")))
			}
		}
	}
}

func lost(cause error) error { return fmt.Errorf("the sound card is lost: %w", cause) }

// retire closes the stream, if there is one. No do may be running, or follow.
func (w *worker) retire() {
	if w == nil {
		return
	}
	close(w.calls)
	giveUp := time.After(closePatience)
	for open := true; open; {
		select {
		case _, open = <-w.results:
		case <-giveUp:
			return
		}
	}
}
