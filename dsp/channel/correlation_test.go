package channel

import (
	"math/cmplx"
	"slices"
	"testing"
)

// In the Kronecker model two gains correlate by ρ for each end at which their antennas differ.
func TestAntennasCorrelateAsAsked(t *testing.T) {
	const n, rho = 40_000, 0.8
	var gains [][]complex64 // by input, then output
	for input := range 2 {
		c, err := New(Config{Inputs: 2, Outputs: 2, Block: 1, Correlation: rho, Seed: 5})
		if err != nil {
			t.Fatal(err)
		}
		x := [][]complex64{make([]complex64, n), make([]complex64, n)}
		x[input] = slices.Repeat([]complex64{1}, n)
		gains = append(gains, c.Flush(c.Append(nil, x))...)
	}
	for other, want := range []complex128{1, rho, rho, rho * rho} {
		var got complex128
		for k, g := range gains[0][:n] {
			got += complex128(g) * cmplx.Conj(complex128(gains[other][k])) / n
		}
		if cmplx.Abs(got-want) > 0.02 {
			t.Errorf("gain %d correlates with the first by %.3f, want %.2f", other, got, want)
		}
	}
}
