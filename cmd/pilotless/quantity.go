package main

import (
	"errors"
	"math"
	"strconv"
	"strings"
)

var siPrefixes = []struct {
	letter string
	factor float64
}{{"G", 1e9}, {"M", 1e6}, {"k", 1e3}, {"K", 1e3}}

// parseQuantity reads a finite number with an optional k, M or G.
func parseQuantity(text string) (float64, error) {
	factor := 1.0
	for _, p := range siPrefixes {
		if digits, ok := strings.CutSuffix(text, p.letter); ok {
			text, factor = digits, p.factor
			break
		}
	}
	v, err := strconv.ParseFloat(text, 64)
	if v *= factor; err != nil || math.IsNaN(v) || math.IsInf(v, 0) {
		return 0, errors.New("want a number such as 1200, 250k or 433.92M")
	}
	return v, nil
}

// A quantity is a real number that reads and prints with k, M or G.
type quantity float64

func (q *quantity) Type() string { return "number" }

func (q *quantity) Set(text string) error {
	v, err := parseQuantity(text)
	*q = quantity(v)
	return err
}

func (q quantity) String() string {
	for _, p := range siPrefixes {
		if math.Abs(float64(q)) >= p.factor {
			return strconv.FormatFloat(float64(q)/p.factor, 'g', 10, 64) + p.letter
		}
	}
	return strconv.FormatFloat(float64(q), 'g', 10, 64)
}

// A count is a whole number from 0 upward that reads with k, M or G.
type count int

func (c *count) Type() string { return "count" }

func (c *count) Set(text string) error {
	v, err := parseQuantity(text)
	if err != nil || v < 0 || v > min(1<<53, math.MaxInt) || math.Abs(v-math.Round(v)) > 1e-6 {
		return errors.New("want a whole number from 0 upward, such as 128 or 20k")
	}
	*c = count(math.Round(v))
	return nil
}

func (c count) String() string { return strconv.Itoa(int(c)) }
