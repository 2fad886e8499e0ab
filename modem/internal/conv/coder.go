// Package conv is the outer code of the word modes and of every header: a convolutional
// code with its puncturing, interleaver and BCJR decoder.
//
// Bits are held one to a byte. A log-likelihood ratio (LLR) is ln P(0)/P(1).
package conv

// A Coder is the outer code, puncturing and interleaver for messages of one
// length. It is immutable.
type Coder struct {
	outer    *Outer
	dataBits int
	source   []int32 // for each bit sent, which coded bit it is
}

// NewCoder returns the coder that turns dataBits bits into a whole number of
// inner words of wordBits bits, and at least minWords of them. Room left over
// is filled by starting the coded bits again.
func NewCoder(outer *Outer, dataBits, wordBits, minWords int) *Coder {
	var source []int32
	for i := range outer.codedBits(dataBits) {
		if outer.keeps(i) {
			source = append(source, int32(i))
		}
	}
	sent := wordBits * max(minWords, (len(source)+wordBits-1)/wordBits)
	for i := 0; len(source) < sent; i++ {
		source = append(source, source[i])
	}
	interleave(source)
	return &Coder{outer: outer, dataBits: dataBits, source: source}
}

// SentBits returns the length of what Encode gives.
func (c *Coder) SentBits() int { return len(c.source) }

// Encode returns the bits of the inner words, word after word.
func (c *Coder) Encode(data []byte) []byte {
	coded := c.outer.encode(data)
	sent := make([]byte, len(c.source))
	for j, i := range c.source {
		sent[j] = coded[i]
	}
	return sent
}
