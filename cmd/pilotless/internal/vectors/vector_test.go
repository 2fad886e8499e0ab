package vectors

import (
	"slices"
	"testing"

	"github.com/pilotless-sdr/pilotless/internal/vector"
)

func TestEveryModeAndFamilyHasVectors(t *testing.T) {
	recipes, err := standardVectors()
	if err != nil {
		t.Fatal(err)
	}
	recorded, _, err := vector.List(t.Context(), "../../../../testvectors")
	if err != nil {
		t.Fatal(err)
	}
	for _, r := range recipes {
		if !slices.Contains(recorded, r.name) {
			t.Errorf("%s is absent: run 'pilotless vectors testvectors --record'", r.name)
		}
	}
}
