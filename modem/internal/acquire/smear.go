package acquire

// A Smear is the power of the echoes that notches make of symbols which were not known, over the
// power of those. The zero value is none.
type Smear struct {
	Mean float32

	// Shape is how it varies about its mean: at the sample First, and at every Hop after that.
	Shape      []float32
	First, Hop int
}

// Over returns the smear at a sample, over its mean.
func (s *Smear) Over(sample float64) float32 {
	i := int((sample-float64(s.First))/float64(s.Hop) + 0.5)
	return s.Shape[min(max(i, 0), len(s.Shape)-1)]
}
