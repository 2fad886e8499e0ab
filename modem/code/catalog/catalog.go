// Package catalog builds inner codes from spec strings.
package catalog

import (
	"fmt"
	"strings"

	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/code/internal/hadamard"
	"github.com/pilotless-sdr/pilotless/modem/code/internal/so"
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

	// Hadamard codes (Spyrou).
	{Name: "hadamard", Example: "hadamard:k=5,blocks=4", Summary: "Hadamard rows for weak signals, in 1, 2 or 4 blocks that fade apart", build: hadamard.New},

	// Unitary space-time modulation (Sun).

	// For comparison.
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
