package main

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/sim"
)

// A curve is the results of one setup, by rising level.
type curve []sim.Result

// A rate picks one error rate of a result.
type rate func(sim.Result) float64

func wer(r sim.Result) float64 { return r.WER }
func ber(r sim.Result) float64 { return r.BER }

// shortest is the bit error rate that the shortest error events predict.
func shortest(r sim.Result) float64 {
	return r.Bounds[slices.IndexFunc(r.Bounds, func(b code.Bound) bool { return b.Name == "shortest" })].Value
}

func (c curve) at(level float64) sim.Result {
	return c[slices.IndexFunc(c, func(r sim.Result) bool { return r.Level() == level })]
}

// fallsTo returns the last level at which the rate falls through target,
// interpolated in its logarithm, or NaN if it never does.
func (c curve) fallsTo(of rate, target float64) float64 {
	for i := len(c) - 1; i > 0; i-- {
		if above, below := of(c[i-1]), of(c[i]); above > target && target >= below && below > 0 {
			return c[i-1].Level() + (c[i].Level()-c[i-1].Level())*math.Log(above/target)/math.Log(above/below)
		}
	}
	return math.NaN()
}

// gain returns how many dB less than other c needs for the target rate.
func (c curve) gain(other curve, of rate, target float64) string {
	return decibels(other.fallsTo(of, target) - c.fallsTo(of, target))
}

// overtakes returns the level from which c has a lower rate than other.
func (c curve) overtakes(other curve, of rate) string {
	return decibels(c.fallsTo(func(r sim.Result) float64 { return of(r) / of(other.at(r.Level())) }, 1))
}

// diversity returns the least-squares d in rate ∝ SNR^−d.
func (c curve) diversity(of rate) string {
	var x, y []float64
	for _, r := range c {
		x, y = append(x, r.SNR), append(y, -10*math.Log10(of(r)))
	}
	_, slope := stat.LinearRegression(x, y, nil, false)
	return fmt.Sprintf("%.2f", slope)
}

// rateRows gives each curve's code and its word error rate at the levels.
func rateRows(curves []curve, levels ...float64) (rows []row) {
	for _, c := range curves {
		r := row{"`" + c[0].Code + "`"}
		for _, level := range levels {
			r = append(r, twoDigits(c.at(level).WER))
		}
		rows = append(rows, r)
	}
	return rows
}

// twoDigits writes a rate to two significant digits, without an exponent.
func twoDigits(rate float64) string {
	if rate == 0 {
		return "no errors"
	}
	return fmt.Sprintf("%.*f", 1-int(math.Floor(math.Log10(rate))), rate)
}

func decibels(dB float64) string {
	if math.IsNaN(dB) {
		return "not reached"
	}
	return fmt.Sprintf("%.1f dB", math.Round(10*dB)/10+0) // never −0
}
