package iterate

// progress tells when more passes are of no use.
type progress struct {
	certainty, conflict float32 // the best so far
	idle                int     // passes since either improved
}

const (
	// A run ends after patience passes that add less than leastGain to the decoder's
	// certainty. Far below the noise that starts near 0 and grows by factors, so
	// there half as much again is progress too.
	patience  = 3
	leastGain = 0.004

	// Where echoes and not noise make the errors, every bit seems sure from the
	// start. Above this certainty, progress is that demodulator and decoder
	// contradict each other less, by a factor.
	seemsSure, easing = 0.85, 0.9
	surePatience      = 5
)

// stalls takes the results of a pass, and reports whether to give up.
func (p *progress) stalls(certainty float32, fromDemodulator, fromDecoder []float32) bool {
	if p.idle++; certainty > p.certainty+min(leastGain, p.certainty/2) {
		p.certainty, p.idle = certainty, 0
	}
	if certainty < seemsSure {
		return p.idle >= patience
	}
	var conflict float32
	for i, a := range fromDemodulator {
		if b := fromDecoder[i]; a*b < 0 {
			conflict += min(max(a, -a), max(b, -b))
		}
	}
	if p.conflict == 0 || conflict < easing*p.conflict {
		p.conflict, p.idle = conflict, 0
	}
	return p.idle >= surePatience
}

// Certainty returns a cheap stand-in for the information per bit in some LLRs:
// 0 if they say nothing, 1 if they are sure.
func Certainty(llrs []float32) float32 {
	const half = 5 // the square of the LLR that carries about half a bit
	var sum float32
	for _, l := range llrs {
		sum += l * l / (l*l + half)
	}
	return sum / float32(max(len(llrs), 1))
}
