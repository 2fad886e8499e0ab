// Package text puts numbers and foreign text into messages.
package text

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Plural returns "1 packet" or "2 packets".
func Plural[N int | int64](n N, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// Printable escapes whatever in text could steer a terminal. Newlines and tabs
// pass.
func Printable(text string) string {
	var b strings.Builder
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		if r == '\n' || r == '\t' || r != utf8.RuneError && unicode.IsGraphic(r) {
			b.WriteRune(r)
		} else {
			b.WriteString(strings.Trim(strconv.QuoteToASCII(text[:size]), `"`))
		}
		text = text[size:]
	}
	return b.String()
}

// SI returns a value to three digits, with a prefix for its unit: "12.5 kbit/s".
func SI(value float64, unit string) string {
	value = ThreeDigits(value)
	prefix := ""
	for _, next := range []string{"k", "M", "G"} {
		if value >= 1000 || value <= -1000 {
			value, prefix = value/1000, next
		}
	}
	return fmt.Sprintf("%.3g %s%s", value, prefix, unit)
}
