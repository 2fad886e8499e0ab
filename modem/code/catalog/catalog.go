// Package catalog builds inner codes from spec strings.
package catalog

import (
	"fmt"
	"strings"

	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/code/internal/flat"
	"github.com/pilotless-sdr/pilotless/modem/code/internal/hadamard"
	"github.com/pilotless-sdr/pilotless/modem/code/internal/so"
	"github.com/pilotless-sdr/pilotless/modem/code/internal/sots"
	"github.com/pilotless-sdr/pilotless/modem/code/internal/spacetime"
	"github.com/pilotless-sdr/pilotless/modem/code/internal/stbc"
	"github.com/pilotless-sdr/pilotless/modem/code/internal/trained"
)

// A Family is one kind of inner code.
type Family struct {
	Name    string
	Example string // a spec that works
	Summary string
	build   func(code.Spec) (code.Code, error)
}

var families = []Family{
	// Binary tree codes (Wu, Chang).
	{Name: "so", Example: "so:n=22,k=11", Summary: "self-orthogonal tree code for channels with echoes", build: so.New},
	{Name: "flat", Example: "flat:n=36,k=6,block=12", Summary: "tree code for flat fading that changes within a word", build: flat.New},
	{Name: "stbc", Example: "stbc:k=12", Summary: "tree code for two transmit antennas", build: stbc.New},
	{Name: "sots", Example: "sots:n=22,k=11,states=512", Summary: "self-orthogonal tree code merged into a trellis", build: sots.New},

	// Hadamard codes (Spyrou).
	{Name: "hadamard", Example: "hadamard:k=5,blocks=4", Summary: "Hadamard rows for weak signals, in 1, 2 or 4 blocks that fade apart", build: hadamard.New},

	// Unitary space-time modulation (Sun).
	{Name: "ustm", Example: "ustm:t=4,m=2,l=32", Summary: "unitary space-time constellation, for one antenna or several", build: spacetime.NewUSTM},
	{Name: "dustm", Example: "dustm:m=2,l=8", Summary: "differential unitary space-time constellation", build: spacetime.NewDUSTM},
	{Name: "tcustm", Example: "tcustm:t=2,m=1,l=8,states=8", Summary: "trellis-coded ustm", build: spacetime.NewTCUSTM},
	{Name: "mtcustm", Example: "mtcustm:t=2,m=1,l=8,k=2", Summary: "trellis-coded ustm with k signals on a branch", build: spacetime.NewMTCUSTM},
	{Name: "tcdustm", Example: "tcdustm:m=2,l=8,states=4", Summary: "trellis-coded dustm, interleaved", build: spacetime.NewTCDUSTM},

	// For comparison.
	{Name: "trained", Example: "trained:n=22,k=11", Summary: "the conventional way: training symbols, then a linear code", build: trained.New},
}

// Families lists every family.
func Families() []Family { return append([]Family(nil), families...) }

// Parse returns the code that text names, such as "so:n=22,k=11".
func Parse(text string) (code.Code, error) {
	c, err := build(text)
	if err != nil {
		return nil, fmt.Errorf("code %.80q: %w", text, err)
	}
	return c, nil
}

func build(text string) (code.Code, error) {
	spec, err := code.ParseSpec(text)
	if err != nil {
		return nil, err
	}
	var names []string
	for _, f := range families {
		if f.Name == spec.Family {
			return f.build(spec)
		}
		names = append(names, f.Name)
	}
	return nil, fmt.Errorf("no such family; choose from %s", strings.Join(names, ", "))
}
