package brief

import "iter"

// Costs are log-likelihoods below that of the best codeword, in whole steps.
const (
	costPerNat = 16
	maxCost    = 32 * costPerNat
	forbidden  = 1 << 24
)

// A lister lists codewords, the likeliest first. It cuts the circle of the trellis
// open at one state, so that every path from there to there is a codeword. One
// Viterbi pass gives the exact cost of every detour from the surviving paths, and
// a priority-first search then takes the detours in order of cost.
type lister struct {
	// margins holds, for each state after each step, by how much the path from
	// the low state is better than that from the high one.
	margins [blockBits][states]int32
	queue   [maxCost][]detour // by cost
}

// A detour is a path whose later steps are settled. It follows the survivors back
// from a state.
type detour struct {
	block block // right for the settled steps
	steps uint8 // still open, counted from the cut
	state uint8 // after those steps
}

// list yields the blocks of the likeliest codewords through a cut, at most size of
// them. A block is valid until the next is asked for.
func (l *lister) list(llr *[codedBits]float32, from cut, size int) iter.Seq[*block] {
	return func(yield func(*block) bool) {
		l.viterbi(llr, from)
		for cost := range l.queue {
			l.queue[cost] = l.queue[cost][:0]
		}
		l.queue[0] = append(l.queue[0], detour{steps: uint8(blockBits), state: from.state})
		limit := maxCost // no detour of this cost or more can make the list
		queued := 1      // below the limit, so far
		listed := 0
		var d detour
		for cost := 0; cost < limit; cost++ {
			for i := 0; i < len(l.queue[cost]) && listed < size; i++ {
				d = l.queue[cost][i]
				queued += l.trace(&d, from.step, cost, limit)
				for queued-len(l.queue[limit-1]) >= size {
					limit--
					queued -= len(l.queue[limit])
				}
				listed++
				if !yield(&d.block) {
					return
				}
			}
		}
	}
}

// trace completes the block of d, queues each further detour that costs less than
// limit, and returns their number.
func (l *lister) trace(d *detour, first, cost, limit int) (queued int) {
	state := d.state
	for step := int(d.steps) - 1; step >= 0; step-- {
		d.block.setBit((first+step)%blockBits, state)
		margin := l.margins[step][state]
		high := margin >> 31 // −1 if the high state survived, and else 0
		state = state>>1 | uint8(high)&(states/2)
		total := cost + int(margin^high-high)
		if total < limit {
			l.queue[total] = append(l.queue[total], detour{block: d.block, steps: uint8(step), state: state ^ states/2})
			queued++
		}
	}
	return queued
}

// viterbi fills the margins of the paths that start at a cut.
func (l *lister) viterbi(llr *[codedBits]float32, from cut) {
	metrics, next := new([states]int32), new([states]int32)
	for s := range metrics {
		metrics[s] = -forbidden
	}
	metrics[from.state] = 0
	for step := range blockBits {
		var gains [labels]int32
		for i, v := range llr[(from.step+step)%blockBits*outputs:][:outputs] {
			gain := gainOf(v)
			for label := range 1 << i {
				gains[label|1<<i] = gains[label]
				gains[label] += gain
			}
		}
		margins := &l.margins[step]
		for j, label := range &butterflies {
			straight, crossed := gains[label%labels], gains[^label%labels]
			low, high := metrics[j], metrics[j+states/2]
			next[2*j] = max(low+straight, high+crossed)
			next[2*j+1] = max(low+crossed, high+straight)
			margins[2*j] = low + straight - high - crossed
			margins[2*j+1] = low + crossed - high - straight
		}
		metrics, next = next, metrics
	}
}

// gainOf returns by how many steps of cost a coded 0 is better than a 1.
func gainOf(llr float32) int32 { return int32(min(max(llr, -maxLLR), maxLLR) * costPerNat) }
