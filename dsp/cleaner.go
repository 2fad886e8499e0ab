package dsp

import "slices"

// cleanBlock is how many samples a Cleaner works on at a time.
const cleanBlock = 64

// A Cleaner removes DC, up to eight steady carriers, and impulses from a stream,
// and passes all else as it is. Samples keep their positions. It holds back the
// first 4096 samples until it has seen them all, and at most 128 after that.
//
// A carrier that is there from the start is removed from the start, and a later
// one within 8192 samples. The input must be finite: see [Sanitize].
type Cleaner struct {
	held     []complex64 // input short of a block, or of the first survey
	started  bool
	recent   []complex64 // the residue since the last survey
	survey   survey
	carriers carriers
	blanker  blanker
}

// NewCleaner returns a cleaner for signals of 2 to 8 samples per symbol.
func NewCleaner(samplesPerSymbol int) *Cleaner {
	return &Cleaner{survey: newSurvey(), carriers: make(carriers, 0, maxCarriers), blanker: newBlanker(samplesPerSymbol)}
}

// Append consumes src and appends the samples now clean to dst.
func (c *Cleaner) Append(dst, src []complex64) []complex64 {
	for len(src) > 0 {
		want := cleanBlock
		if !c.started {
			want = surveySamples
		}
		n := min(len(src), want-len(c.held))
		c.held, src = append(c.held, src[:n]...), src[n:]
		if len(c.held) == want {
			dst = c.cleanHeld(dst)
		}
	}
	return dst
}

// Flush appends the samples held back, and readies c for a new stream.
func (c *Cleaner) Flush(dst []complex64) []complex64 {
	dst = c.blanker.flush(c.cleanHeld(dst))
	c.started = false
	c.recent = c.recent[:0]
	c.carriers = c.carriers[:0]
	return dst
}

func (c *Cleaner) cleanHeld(dst []complex64) []complex64 {
	if !c.started {
		c.recent = append(c.recent, c.held...)
		c.carriers = c.survey.find(c.carriers, c.recent, 0)
		c.started, c.recent = true, c.recent[:0]
	}
	for block := range slices.Chunk(c.held, cleanBlock) {
		c.carriers.cancel(block)
		c.carriers = c.carriers.withoutKeyed()
		dst = c.blanker.append(dst, block)
		c.recent = append(c.recent, block...)
		if len(c.recent) == surveySamples {
			c.carriers = c.survey.find(c.carriers.withoutFaded(), c.recent, surveySamples)
			c.recent = c.recent[:0]
			for i := range c.carriers {
				c.carriers[i].misses = 0
			}
		}
	}
	c.held = c.held[:0]
	return dst
}
