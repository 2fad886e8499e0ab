package cli

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

var siPrefixes = []struct {
	letter string
	factor float64
}{{"G", 1e9}, {"M", 1e6}, {"k", 1e3}, {"K", 1e3}}

// ParseQuantity reads a finite number with an optional k, M or G.
func ParseQuantity(text string) (float64, error) {
	factor := 1.0
	for _, p := range siPrefixes {
		if digits, ok := strings.CutSuffix(text, p.letter); ok {
			text, factor = digits, p.factor
			break
		}
	}
	v, err := strconv.ParseFloat(text, 64)
	v *= factor
	if err != nil || math.IsNaN(v) || math.IsInf(v, 0) {
		return 0, errors.New("want a number such as 1200, 250k or 433.92M")
	}
	return v, nil
}

// A Quantity is a real number that reads and prints with k, M or G.
type Quantity float64

func (q *Quantity) Type() string { return "number" }

func (q *Quantity) Set(text string) error {
	v, err := ParseQuantity(text)
	*q = Quantity(v)
	return err
}

func (q Quantity) String() string {
	for _, p := range siPrefixes {
		if math.Abs(float64(q)) >= p.factor {
			return strconv.FormatFloat(float64(q)/p.factor, 'g', 10, 64) + p.letter
		}
	}
	return strconv.FormatFloat(float64(q), 'g', 10, 64)
}

// A Count is a whole number from 0 upward that reads with k, M or G.
type Count int

func (c *Count) Type() string { return "count" }

func (c *Count) Set(text string) error {
	v, err := ParseQuantity(text)
	if err != nil || v < 0 || v > min(1<<53, math.MaxInt) || math.Abs(v-math.Round(v)) > 1e-6 {
		return errors.New("want a whole number from 0 upward, such as 128 or 20k")
	}
	*c = Count(math.Round(v))
	return nil
}

func (c Count) String() string { return strconv.Itoa(int(c)) }

// A Duration is a time above 0, or 0 if not given.
type Duration time.Duration

func (d *Duration) Type() string { return "time" }

func (d *Duration) Set(text string) error {
	v, err := time.ParseDuration(text)
	if err != nil || v < 0 || v > 365*24*time.Hour {
		return errors.New("want a time with its unit, such as 20ms, 5s or 10m, of at most a year")
	}
	*d = Duration(max(v, 1)) // to the library 0 means not given
	return nil
}

func (d Duration) String() string {
	if d == 0 {
		return ""
	}
	return time.Duration(d).String()
}

// Decibels is a flag in dB that may be absent.
type Decibels struct {
	dB    float64
	Given bool
}

func (d *Decibels) Type() string { return "dB" }

func (d *Decibels) Set(text string) error {
	v, err := strconv.ParseFloat(text, 64)
	if err != nil || !(math.Abs(v) <= 150) {
		return errors.New("want a number of dB from -150 to 150")
	}
	*d = Decibels{v, true}
	return nil
}

func (d Decibels) String() string {
	if !d.Given {
		return ""
	}
	return fmt.Sprint(d.dB)
}

func (d Decibels) Ratio() float64 { return math.Pow(10, d.dB/10) }

// DB returns a level that was given.
func DB(level float64) Decibels { return Decibels{dB: level, Given: true} }
