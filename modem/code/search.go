package code

// A Searchable code can take its soft decisions from a priority-first search of
// its tree, which on a strong word visits few of the other words.
type Searchable interface {
	// NewSearchDemodulator takes one of the names of [Code.Decoders].
	NewSearchDemodulator(name string) (SearchDemodulator, error)
}

// A SearchDemodulator is a Demodulator that counts its work.
type SearchDemodulator interface {
	Demodulator

	// Effort returns what the last call of Demodulate cost over all its words.
	// Abandoned means that some word's outputs come from an unfinished list.
	Effort() Effort
}
