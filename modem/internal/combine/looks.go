package combine

import (
	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/modem/internal/demod/rake"
	"github.com/pilotless-sdr/pilotless/modem/internal/layout"
)

// looks is the Buffer of a word mode. It keeps samples, since a word's parts must be
// detected together.
type looks struct {
	scheme *layout.Words
	header framing.Header
	words  *rake.Kept
}

func (l *looks) Header() framing.Header { return l.header }

func (l *looks) Reliability() []float32 { return l.words.Reliability() }

func (l *looks) Add(word, part int, repair Buffer, i int) {
	l.words.Add(word, part, repair.(*looks).words, i)
}

func (l *looks) Merge(again Buffer) { l.words.Merge(again.(*looks).words) }

// Lacks counts the words that have told less than half of their bits.
func (l *looks) Lacks() (n int) {
	for _, r := range l.Reliability() {
		if r < 0.5 {
			n++
		}
	}
	return max(n, 1)
}

func (l *looks) Decode() (body []byte, ok bool) {
	t := spareTools.Get().(*tools)
	defer spareTools.Put(t)
	result := l.words.Decode(&t.Scratch, t.convolutional.Open(l.scheme.Coder(l.header.Length), l.header.ParsePayload))
	return result.Message, result.Done
}
