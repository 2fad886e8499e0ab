package main

import (
	"math/rand/v2"
	"testing"
)

func TestEachFaultAloneIsNamed(t *testing.T) {
	for i, f := range faults {
		s := newScene(rand.New(rand.NewPCG(uint64(i), 1)), settings[0], []fault{f})
		report, err := s.inspect(t.Context(), 2, false)
		if err != nil {
			t.Fatal(err)
		}
		if kinds := named(report); len(kinds) != 1 || !s.has(kinds[0]) {
			t.Errorf("%v: %v", s, report.Findings)
		}
	}
}
