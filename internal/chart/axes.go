package chart

import (
	"fmt"
	"math"

	"gonum.org/v1/plot"
)

// roundTicks labels the multiples of 1, 2 or 5 times a power of ten.
func roundTicks(from, to float64) (ticks []plot.Tick) {
	const mostSteps = 9
	step := math.Pow(10, math.Floor(math.Log10((to-from)/mostSteps)))
	for _, factor := range []float64{2, 2.5, 2} {
		if (to-from)/step > mostSteps {
			step *= factor
		}
	}
	for i := range mostSteps + 1 {
		if v := (math.Ceil(from/step) + float64(i)) * step; v <= to+step/1e6 {
			ticks = append(ticks, plot.Tick{Value: v, Label: fmt.Sprintf("%.10g", v+0)}) // −0 + 0 is 0
		}
	}
	return ticks
}

// Decades makes an axis logarithmic, and widens it to whole powers of ten.
func Decades(a *plot.Axis) {
	a.Scale, a.Tick.Marker = plot.LogScale{}, plot.TickerFunc(decadeTicks)
	a.Max = math.Pow(10, math.Ceil(math.Log10(a.Max)))
	a.Min = min(math.Pow(10, math.Floor(math.Log10(a.Min))), a.Max/10)
}

// decadeTicks labels each power of ten between two of them.
func decadeTicks(from, to float64) (ticks []plot.Tick) {
	for exponent := int(math.Round(math.Log10(from))); ; exponent++ {
		decade := plot.Tick{Value: min(max(math.Pow10(exponent), from), to), Label: fmt.Sprintf("1e%d", exponent)}
		if exponent >= -2 {
			decade.Label = fmt.Sprint(math.Pow10(exponent))
		}
		ticks = append(ticks, decade)
		if decade.Value > to/2 {
			return ticks
		}
		for factor := 2.0; factor < 10; factor++ {
			ticks = append(ticks, plot.Tick{Value: factor * decade.Value})
		}
	}
}
