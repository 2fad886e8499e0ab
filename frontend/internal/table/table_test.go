package table

import (
	"io"
	"slices"
	"strings"
	"testing"
)

func readAll(text string, want int) (values []float32, err error) {
	r, err := NewReader(strings.NewReader(text), want, func(string, ...any) {})
	for err == nil {
		if values, err = r.Append(values); len(values)%r.Values() != 0 {
			panic("a part of a row")
		}
	}
	if err == io.EOF {
		err = nil
	}
	return values, err
}

// Each of these holds 0.5−2j and −3+4.25j.
var goodTables = []string{
	"0.5, -2\n-3, 4.25\n",
	"\uFEFF0.5,-2,\r\n\r\n-3,4.25,\r\n,,\r\n\x1a",
	"0.5\t-2\r-3\t+425e-2",
	"\xff\xfe.\x005\x00,\x00-\x002\x00\n\x00-\x003\x00,\x004\x00.\x002\x005\x00",
	"sep=;\nI;Q\n0,5;−2\n-3;4,25\n",
	`"0,5","-2"` + "\n" + `"-3","4,25"`,
	"# I Q\n 5.0e-01  -2.0e+00 # first\n# a note\n-3.0e+00   4.25e+00\n",
	"Roof, 31 January\nRate,1e6\nTime (s),Q (V),I (V)\n0,-2,0.5\nTime (s),Q (V),I (V)\n1e-6,4.25,-3\n",
	",real,imag\n0,0.5,-2\n1,-3,4.25\n",
	" (5.0e-01-2.0e+00j)\n (-3.0e+00+4.25e+00j)\n",
	"0.5-2i,-3+4.25i\n",
}

func TestSpellings(t *testing.T) {
	for _, text := range goodTables {
		if got, err := readAll(text, 0); err != nil || !slices.Equal(got, []float32{0.5, -2, -3, 4.25}) {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
	if got, err := readAll("1, 2, 3, 4\n", 4); err != nil || len(got) != 4 {
		t.Errorf("two antennas: got %v, %v", got, err)
	}
}

func TestDoubtIsAnError(t *testing.T) {
	for text, want := range map[string]string{
		"Dear all,\nhello\n":      "no rows",
		"1\n2\n":                  "--audio",
		"0,1,2\n1,3,4\n":          "which of 3 columns",
		"time,volts\n0,1\n":       "head two of them",
		"1,2\n3,x\n":              `line 2: "x"`,
		"1,2\n(3),4\n":            `"(3)"`,
		"1,2\n#N/A,4\n":           `"#N/A"`,
		"t,I,Q\n0,1,\n":           "3 are expected",
		"1,2\n\n3\n":              "line 3",
		"1,2\n3,4,5\n":            "3 columns",
		"1,234;5\n-17;2,000\n":    "thousands",
		strings.Repeat("1,", 4e4): "limit of 64 KiB",
	} {
		if _, err := readAll(text, 0); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %v, want %q", text, err, want)
		}
	}
}

func FuzzReader(f *testing.F) {
	for _, text := range goodTables {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if values, err := readAll(text, 0); err == nil && len(values) == 0 {
			t.Error("neither samples nor an error")
		}
	})
}
