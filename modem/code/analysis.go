package code

// A Describer can list its properties and design tables.
type Describer interface {
	Describe() []Table
}

// A Table is a titled grid of text. Without Columns, each row is a name and
// its value.
type Table struct {
	Title   string     `json:"title"`
	Columns []string   `json:"columns,omitempty"`
	Rows    [][]string `json:"rows"`
}

// A Bounder knows analytic error rates on its own channel.
type Bounder interface {
	// Bounds evaluates them at a linear SNR: the mean received energy per
	// sample and antenna, guards included, over the noise variance.
	Bounds(snr float64, rxAntennas int) []Bound
}

// A Bound is one analytic error rate.
type Bound struct {
	Name   string  `json:"name"`
	PerBit bool    `json:"per_bit"` // a bit error rate, not a word error rate
	Value  float64 `json:"value"`
}
