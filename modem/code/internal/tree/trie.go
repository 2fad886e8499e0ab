package tree

import "github.com/pilotless-sdr/pilotless/modem/code/internal/ranked"

// maxTrieNodes is the size, about 4 MB, beyond which a trie starts afresh. It
// holds all of a code of 13 bits.
const maxTrieNodes = 1 << 15

// A trie is the trees of a code laid over one another, so that a prefix that
// both have is visited once. It is built as far as searches go, and kept from
// word to word.
type trie struct {
	*Code
	nodes  []trieNode
	ranges [][maxTrees]ranked.Node // by node: its words in each tree
}

// A trieNode is a prefix that leads to one word at least.
type trieNode struct {
	signs    uint64 // the prefix at its place in a word, or the whole of a single word
	index    uint32 // of its first word
	children int32  // the first; 0 until they are built
	count    uint8  // of children
	depth    uint8
	single   bool // only one word is left
}

// root returns the empty prefix. Nodes from before the call are void.
func (t *trie) root() int32 {
	if len(t.nodes) == 0 || len(t.nodes) > maxTrieNodes {
		var all [maxTrees]ranked.Node
		for i, tree := range t.design.Trees {
			all[i] = tree.Words.Root()
		}
		t.nodes, t.ranges = t.nodes[:0], t.ranges[:0]
		t.add(all, 0)
	}
	return 0
}

// children returns the range of nodes below one that is not single.
func (t *trie) children(id int32) (first, end int32) {
	if t.nodes[id].children == 0 {
		t.grow(id)
	}
	n := &t.nodes[id]
	return n.children, n.children + int32(n.count)
}

func (t *trie) grow(id int32) {
	var minus [maxTrees]ranked.Node
	plus, first := t.ranges[id], len(t.nodes)
	for i, tree := range t.design.Trees {
		if plus[i].Size() > 0 {
			tree.Words.Split(&plus[i], &minus[i])
		}
	}
	t.add(minus, t.nodes[id].depth+1)
	t.add(plus, t.nodes[id].depth+1)
	t.nodes[id].children, t.nodes[id].count = int32(first), uint8(len(t.nodes)-first)
}

// add appends the node of some words, unless there are none.
func (t *trie) add(words [maxTrees]ranked.Node, depth uint8) {
	for i, tree := range t.design.Trees {
		if w := &words[i]; w.Size() > 0 {
			n := trieNode{signs: w.Prefix << (t.design.Signs - int(depth)), index: uint32(uint64(i)<<t.treeBits | w.First), depth: depth}
			n.single = words[0].Size()+words[1].Size() == 1
			if n.single {
				n.signs = tree.Words.First(w)
			}
			t.nodes, t.ranges = append(t.nodes, n), append(t.ranges, words)
			return
		}
	}
}
