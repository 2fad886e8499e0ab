package numeric

import "testing"

func TestRoundWithinKeepsTheFewestDigits(t *testing.T) {
	for _, c := range []struct {
		v, tolerance, want float64
		digits             int
	}{
		{249_987, 20, 250_000, 2},
		{249_987, 5, 249_990, 5},
		{-0.01234, 0.001, -0.012, 2},
		{3, 4, 0, 1},
	} {
		got := RoundWithin(c.v, c.tolerance)
		if got != c.want || Digits(got) != c.digits {
			t.Errorf("%v within %v: got %v, of %d digits", c.v, c.tolerance, got, Digits(got))
		}
	}
}
