package arq

import "github.com/pilotless-sdr/pilotless/modem/link/internal/policy"

// An exchange is the sender's side of a question and its answer. It takes a stronger
// control with every second try, and a weaker one after an answer to the first.
type exchange struct {
	open    bool // a question is waiting for its answer
	control policy.Control
	level   int // of the control in its list
	usual   int // the level of a first try
	tries   int
	heard   int // copies of the answer since the last try

	failed combiner // the copies of the answer that did not decode
}

// ask chooses the control for a try. Past the last it starts over, since the
// slowest mode is not the best on every channel.
func (e *exchange) ask(controls []policy.Control) {
	tries := e.tries
	if e.usual == 0 && tries > 0 && controls[0].Quick() {
		tries++
	}
	e.level = (min(e.usual, len(controls)-1) + tries/2) % len(controls)
	e.control = controls[e.level]
	e.open, e.heard = true, 0
	e.tries++
}

// hear counts a copy of the answer and returns how many may still come.
func (e *exchange) hear() int {
	e.heard++
	return max(e.control.Copies-e.heard, 0)
}

func (e *exchange) answered() {
	switch {
	case e.failed.evidence != nil:
		e.usual = max(e.level, 1) // one copy was not enough
	case e.tries == 1:
		e.usual = max(e.level-1, 0)
	default:
		e.usual = e.level
	}
	*e = exchange{usual: e.usual, control: e.control}
}
