package cli

import (
	"errors"
	"fmt"
	"math"
	"strings"
)

const maxLevels = 1000

// Levels is a list of values in dB, each item a number or FROM:TO:STEP.
type Levels []float64

func (l *Levels) Type() string { return "levels" }

func (l *Levels) String() string { return strings.Trim(fmt.Sprint([]float64(*l)), "[]") }

func (l *Levels) Set(text string) error {
	for item := range strings.SplitSeq(text, ",") {
		fields, v := strings.Split(item, ":"), [3]float64{2: 1}
		for i, field := range fields {
			number, err := ParseQuantity(strings.TrimSpace(field))
			if err != nil || i >= len(v) {
				return errors.New("want dB as a list such as 5,10 or as FROM:TO:STEP such as 0:15:1")
			}
			v[i] = number
		}
		from, to, step := v[0], v[min(len(fields)-1, 1)], v[2]
		steps := (to - from) / step
		if step == 0 || steps < 0 {
			return fmt.Errorf("steps of %g do not lead from %g to %g; the order is FROM:TO:STEP", step, from, to)
		}
		if float64(len(*l))+steps >= maxLevels {
			return fmt.Errorf("at most %d levels fit in one run", maxLevels)
		}
		for i := range int(steps+1e-9) + 1 {
			*l = append(*l, math.Round((from+float64(i)*step)*1e6)/1e6)
		}
	}
	return nil
}
