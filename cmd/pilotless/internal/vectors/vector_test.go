package vectors

import (
	"slices"
	"testing"
)

func TestEveryModeAndFamilyHasVectors(t *testing.T) {
	recipes, err := standardVectors()
	if err != nil {
		t.Fatal(err)
	}
	recorded, err := listVectors("../../../../testvectors")
	if err != nil {
		t.Fatal(err)
	}
	for _, r := range recipes {
		if !slices.Contains(recorded, r.name) {
			t.Errorf("%s is absent: run 'pilotless vectors testvectors --record'", r.name)
		}
	}
}
