package iterate

// progress tells when more passes are of no use.
type progress struct {
	certainty, conflict float32 // the best so far
	idle                int     // passes since either improved
}

const (
	// A run ends after idlePasses passes that add less than leastGain to the decoder's
	// certainty. Far below the noise that starts near 0 and grows by factors, so
	// there half as much again is progress too.
	idlePasses = 3
	leastGain  = 0.004

	// Where echoes and not noise make the errors, every bit seems sure from the
	// start. Above this certainty, progress is that detector and decoder
	// contradict each other less, by a factor.
	seemsSure, easing = 0.85, 0.9
	sureIdlePasses    = 5
)

// stalls takes the results of a pass, and reports whether to give up.
func (p *progress) stalls(certainty float32, fromDetector, fromDecoder []float32) bool {
	p.idle++
	if certainty > p.certainty+min(leastGain, p.certainty/2) {
		p.certainty, p.idle = certainty, 0
	}
	if certainty < seemsSure {
		return p.idle >= idlePasses
	}
	var conflict float32
	for i, a := range fromDetector {
		if b := fromDecoder[i]; a*b < 0 {
			conflict += min(max(a, -a), max(b, -b))
		}
	}
	if p.conflict == 0 || conflict < easing*p.conflict {
		p.conflict, p.idle = conflict, 0
	}
	return p.idle >= sureIdlePasses
}
