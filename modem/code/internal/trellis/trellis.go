// Package trellis encodes, decodes and analyses trellis-coded modulation.
//
// It knows signals only by their indices, and a channel only by a metric for
// each signal in each block. Uncoded modulation is the trellis of one state.
package trellis

// A Branch leads to state Next and carries one tuple of its Subset.
type Branch struct {
	Next, Subset int
}

// A Trellis takes CodedBits+ParallelBits bits a step. The coded bits come
// first and pick a branch; the parallel bits pick a tuple of Width signals
// from the branch's subset. Branch 0 must lead from state 0 to state 0.
type Trellis struct {
	CodedBits, ParallelBits int
	Width                   int
	Signals                 int      // size of the signal set
	Branches                []Branch // by state, then coded bits
	Tuples                  []int    // signals, by subset, parallel bits and place in the tuple
}

// Uncoded returns the trellis that sends signal labels[bits] at each step.
func Uncoded(bits int, labels []int) Trellis {
	return Trellis{ParallelBits: bits, Width: 1, Signals: len(labels), Branches: []Branch{{}}, Tuples: labels}
}

// States returns the number of states.
func (t *Trellis) States() int { return len(t.Branches) >> t.CodedBits }

// Subsets returns the number of subsets.
func (t *Trellis) Subsets() int { return len(t.Tuples) / t.Width >> t.ParallelBits }

// StepBits returns the bits that one step carries.
func (t *Trellis) StepBits() int { return t.CodedBits + t.ParallelBits }

// From returns the branches that leave state, by coded bits.
func (t *Trellis) From(state int) []Branch {
	return t.Branches[state<<t.CodedBits:][:1<<t.CodedBits]
}

// Tuple returns the signals that the parallel bits pick from subset.
func (t *Trellis) Tuple(subset, parallel int) []int {
	return t.Tuples[(subset<<t.ParallelBits|parallel)*t.Width:][:t.Width]
}

// subset returns the signals of all the tuples of subset j.
func (t *Trellis) subset(j int) []int {
	n := t.Width << t.ParallelBits
	return t.Tuples[j*n:][:n]
}

// A Run is a trellis terminated: it starts in state 0, takes Steps steps that
// carry bits, and then a tail that carries none and ends in state 0.
type Run struct {
	Trellis
	Steps, Tail int
	homeward    []int // for each state, the coded bits that bring it nearer state 0
}

// Terminate returns the run of t over steps steps. Every state must have a
// path to state 0.
func (t Trellis) Terminate(steps int) *Run {
	r := &Run{Trellis: t, Steps: steps, homeward: make([]int, t.States())}
	distance := map[int]int{0: 0}
	for ; len(distance) < t.States(); r.Tail++ {
		if r.Tail == t.States() {
			panic("trellis: a state has no path to state 0")
		}
		for state := range t.States() {
			for coded, b := range t.From(state) {
				_, done := distance[state]
				if d, ok := distance[b.Next]; ok && d == r.Tail && !done {
					distance[state], r.homeward[state] = d+1, coded
				}
			}
		}
	}
	return r
}

// Bits returns the bits that the run carries.
func (r *Run) Bits() int { return r.Steps * r.StepBits() }

// Blocks returns the signals that the run sends, tail included.
func (r *Run) Blocks() int { return (r.Steps + r.Tail) * r.Width }

// AppendSignals appends the Blocks signals that carry bits to dst.
func (r *Run) AppendSignals(dst []int, bits []byte) []int {
	state := 0
	for step := range r.Steps + r.Tail {
		coded, parallel := r.homeward[state], 0
		if step < r.Steps {
			own := bits[step*r.StepBits():][:r.StepBits()]
			coded, parallel = pack(own[:r.CodedBits]), pack(own[r.CodedBits:])
		}
		b := r.From(state)[coded]
		dst, state = append(dst, r.Tuple(b.Subset, parallel)...), b.Next
	}
	return dst
}

func pack(bits []byte) int {
	v := 0
	for _, b := range bits {
		v = v<<1 | int(b&1)
	}
	return v
}

func unpack(bits []byte, v int) {
	for i := range bits {
		bits[i] = byte(v >> (len(bits) - 1 - i) & 1)
	}
}
