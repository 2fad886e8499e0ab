package assembly

import (
	"fmt"
	"strings"
)

// A Gap is bytes of a transmission that did not arrive.
type Gap struct {
	Stream int   // the transmission, counted from 0 in the order of the output
	From   int64 // the first byte, counted from 0
	To     int64 // the byte after the last, or −1 if the end was not heard
}

func (g Gap) String() string {
	if g.To < 0 {
		return fmt.Sprintf("bytes %d to the end", g.From)
	}
	return fmt.Sprintf("bytes %d-%d", g.From, g.To-1)
}

// maxGapsNamed bounds the length of a message.
const maxGapsNamed = 1000

// Gaps counts gaps, and keeps the first of them.
type Gaps struct {
	Count int
	first []Gap
}

func (g *Gaps) add(gap Gap) {
	g.Count++
	if g.Count <= maxGapsNamed {
		g.first = append(g.first, gap)
	}
}

func (g Gaps) String() string {
	var names []string
	for _, gap := range g.first {
		name := gap.String()
		if g.first[len(g.first)-1].Stream > 0 {
			name += fmt.Sprintf(" of transmission %d", gap.Stream+1)
		}
		names = append(names, name)
	}
	if more := g.Count - len(g.first); more > 0 {
		names = append(names, fmt.Sprintf("and %d more", more))
	}
	return strings.Join(names, ", ")
}
