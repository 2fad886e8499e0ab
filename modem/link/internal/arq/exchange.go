package arq

import "github.com/pilotless-sdr/pilotless/modem/link/internal/air"

// maxMerged copies of a report are combined, before starting afresh in case one
// of them was a stranger's.
const maxMerged = 8

// An exchange is the sender's side of a question and its answer. It raises its
// voice with every second try, and lowers it after an answer to the first.
type exchange struct {
	open  bool // a question is waiting for its answer
	voice voice
	level int // of the voice in its list
	usual int // the level of a first try
	tries int
	heard int // copies of the answer since the last try

	evidence air.Evidence // of the copies that failed
	merged   int
}

// ask chooses the voice for a try. Past the last it starts over, since the
// slowest mode is not the best on every channel.
func (e *exchange) ask(voices []voice) {
	tries := e.tries
	if e.usual == 0 && tries > 0 && voices[0].brief {
		tries++ // what was safe for a brief voice no longer holds
	}
	e.level = (min(e.usual, len(voices)-1) + tries/2) % len(voices)
	e.open, e.voice, e.tries, e.heard = true, voices[e.level], e.tries+1, 0
}

// hear counts a copy of the answer and returns how many may still come.
func (e *exchange) hear() int {
	e.heard++
	return max(e.voice.copies-e.heard, 0)
}

// combine adds a copy that failed to the earlier ones.
func (e *exchange) combine(more air.Evidence) (frame, bool) {
	if more == nil {
		return frame{}, false
	}
	if e.merged++; e.evidence == nil || e.merged > maxMerged || e.evidence.Merge(more) != nil {
		e.evidence, e.merged = more, 1
		return frame{}, false
	}
	data, _ := e.evidence.Decode()
	return parse(data)
}

func (e *exchange) answered() {
	if e.usual = e.level; e.tries == 1 && e.evidence == nil {
		e.usual = max(e.level-1, 0)
	} else if e.evidence != nil {
		e.usual = max(e.level, 1) // one copy was not enough
	}
	e.open, e.tries, e.evidence = false, 0, nil
}
