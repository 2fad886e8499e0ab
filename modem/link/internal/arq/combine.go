package arq

import "github.com/pilotless-sdr/pilotless/modem/link/internal/air"

// maxMerged copies are combined, before starting afresh in case one of them was a stranger's.
const maxMerged = 8

// A combiner adds up the soft bits of the copies of one frame (Chase combining).
type combiner struct {
	evidence air.Evidence
	tag      int
	merged   int
}

// add takes a copy that failed, and returns the payload if all so far decode together.
// A burst with another header starts afresh.
func (c *combiner) add(h air.Heard) (payload []byte, ok bool) {
	if h.Evidence == nil {
		return nil, false
	}
	c.merged++
	if c.evidence == nil || c.tag != h.Tag || c.merged > maxMerged || c.evidence.Merge(h.Evidence) != nil {
		*c = combiner{evidence: h.Evidence, tag: h.Tag, merged: 1}
		return nil, false
	}
	return c.evidence.Decode()
}
