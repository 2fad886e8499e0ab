package ranked

import (
	"math/bits"
	"slices"
)

// Words is a list of sequences of one length, in dictionary order.
type Words interface {
	// Root returns the node above all the words.
	Root() Node
	// Split turns n, which is neither empty nor at full depth, into its child
	// with the sign +1, and sets minus to the other. Either may be empty.
	Split(n, minus *Node)
	// Word returns the word with the given index.
	Word(index uint64) uint64
	// First returns the first word below n.
	First(n *Node) uint64
	// Fixed returns a mask of signs that all words share.
	Fixed() uint64
}

// A Node is the words that start with Prefix, which has Depth signs. They have
// the indices from First up to, but not including, End.
type Node struct {
	Prefix, First, End uint64
	Depth              int32

	state int32  // in a Set's automaton
	rank  uint64 // in the Set, of the first sequence that starts with Prefix
}

// Size returns the number of words below n.
func (n *Node) Size() uint64 { return n.End - n.First }

// split divides n before the word with index middle.
func (n *Node) split(minus *Node, middle uint64) {
	middle = min(middle, n.End)
	minus.Prefix = n.Prefix << 1
	minus.First = n.First
	minus.End = middle
	minus.Depth = n.Depth + 1
	n.Prefix = minus.Prefix | 1
	n.First = middle
	n.Depth = minus.Depth
}

// boundary returns the first sequence of the given length below n's plus child.
func (n *Node) boundary(signs int) uint64 { return (n.Prefix<<1 | 1) << (signs - 1 - int(n.Depth)) }

// All returns every word of w.
func All(w Words) []uint64 {
	words := make([]uint64, w.Root().End)
	for i := range words {
		words[i] = w.Word(uint64(i))
	}
	return words
}

// A pick is evenly spaced sequences of a Set: word i has rank ⌊i·Δ⌋.
type pick struct {
	set      *Set
	count    uint64
	num, den uint64 // Δ = num/den ≥ 1
}

// Spread picks count sequences from the first to the last: Wu's (3.10).
func (s *Set) Spread(count uint64) Words {
	return &pick{set: s, count: count, num: max(s.Size()-1, 1), den: max(count-1, 1)}
}

func (p *pick) Root() Node    { return Node{End: p.count, state: start} }
func (p *pick) Fixed() uint64 { return p.set.fixed() }

func (p *pick) Word(index uint64) uint64 { return p.First(&Node{First: index, state: start}) }

func (p *pick) First(n *Node) uint64 {
	hi, lo := bits.Mul64(n.First, p.num)
	rank, _ := bits.Div64(hi, lo, p.den)
	return p.set.complete(n, rank-n.rank)
}

func (p *pick) Split(n, minus *Node) {
	at := &p.set.states[n.state]
	minus.state, minus.rank = at.next[0], n.rank
	n.state, n.rank = at.next[1], n.rank+at.minuses
	hi, lo := bits.Mul64(n.rank, p.den)
	middle, rest := bits.Div64(hi, lo, p.num)
	n.split(minus, middle+min(rest, 1)) // ⌈rank/Δ⌉
}

// A Progression is the Count words Start + i·Step, of Signs signs each.
type Progression struct {
	Signs              int
	Start, Step, Count uint64
}

// Root implements [Words].
func (p Progression) Root() Node { return Node{End: p.Count} }

// Word implements [Words].
func (p Progression) Word(index uint64) uint64 { return p.Start + index*p.Step }

// First implements [Words].
func (p Progression) First(n *Node) uint64 { return p.Word(n.First) }

// Fixed implements [Words].
func (p Progression) Fixed() uint64 {
	varying := bits.Len64(p.Start ^ p.Word(p.Count-1))
	return (1<<p.Signs - 1) >> varying << varying
}

// Split implements [Words].
func (p Progression) Split(n, minus *Node) {
	middle := n.First
	if b := n.boundary(p.Signs); b > p.Start {
		middle = (b-p.Start-1)/p.Step + 1
	}
	n.split(minus, middle)
}

// A List is words of Signs signs that are all stored.
type List struct {
	Signs int
	Words []uint64
}

// Root implements [Words].
func (l List) Root() Node { return Node{End: uint64(len(l.Words))} }

// Word implements [Words].
func (l List) Word(index uint64) uint64 { return l.Words[index] }

// First implements [Words].
func (l List) First(n *Node) uint64 { return l.Words[n.First] }

// Fixed implements [Words].
func (l List) Fixed() uint64 {
	mask := uint64(1)<<l.Signs - 1
	for _, word := range l.Words {
		mask &^= word ^ l.Words[0]
	}
	return mask
}

// Split implements [Words].
func (l List) Split(n, minus *Node) {
	before, _ := slices.BinarySearch(l.Words[n.First:n.End], n.boundary(l.Signs))
	n.split(minus, n.First+uint64(before))
}
