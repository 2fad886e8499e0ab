package capture

import (
	"bufio"
	"fmt"
	"math"
	"os"
	"strconv"
	"strings"

	"github.com/pilotless-sdr/pilotless/internal/textfile"
)

const maxSidecar = 1 << 20 // bytes

// detachedExt is added to a file's name for GNU Radio's detached headers.
const detachedExt = ".hdr"

// sidecarPath returns the file that a PortaPack or GNU Radio wrote beside path,
// or "".
func sidecarPath(path string) string {
	if stem, ext, _ := splitName(path); ext == ".c16" || ext == ".c8" {
		return sibling(stem, ".txt")
	}
	return sibling(path, detachedExt)
}

func readSidecar(path string) (facts, error) {
	file, err := os.Open(path)
	if err != nil {
		return facts{}, err
	}
	defer file.Close()
	if strings.HasSuffix(strings.ToLower(path), detachedExt) {
		headers := bufio.NewReader(file)
		if !startsSegment(headers) {
			return facts{}, nil // some other program's
		}
		h, err := readSegment(headers)
		return h.facts(), err
	}
	text, err := textfile.Read(file, maxSidecar)
	if err != nil {
		return facts{}, err
	}
	return parseSettings(string(text))
}

// settings gives the keys of a sidecar, and of the notes in our WAV files.
func (f *facts) settings() []setting {
	return []setting{
		{"sample_rate", &f.rate}, {"center_frequency", &f.freq}, {"symbol_rate", &f.symbolRate}, {"offset", &f.offset},
		{"pilotless_bandwidth", &f.bandwidth}, // to other programs, "bandwidth" is the radio's filter
	}
}

type setting struct {
	key   string
	value *float64
}

// parseSettings reads lines of key=value, and ignores those it does not know.
func parseSettings(text string) (facts, error) {
	var f facts
	for line := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == '\n' || r == '\r' }) {
		line, _, _ = strings.Cut(line, "#")
		key, value, _ := strings.Cut(line, "=")
		value = strings.Trim(strings.TrimSpace(value), `"'`)
		for _, s := range f.settings() {
			if !strings.EqualFold(strings.TrimSpace(key), s.key) || value == "" {
				continue
			}
			v, err := strconv.ParseFloat(value, 64)
			if err != nil || math.IsNaN(v) || math.IsInf(v, 0) {
				return facts{}, fmt.Errorf("the line %.60q needs a plain number such as 500000", line)
			}
			if *s.value != 0 && *s.value != v {
				return facts{}, fmt.Errorf("%s has two values", s.key)
			}
			*s.value = v
		}
	}
	return f, nil
}

func formatSettings(f facts) string {
	var text strings.Builder
	for _, s := range f.settings() {
		if *s.value != 0 {
			fmt.Fprintf(&text, "%s=%s\n", s.key, strconv.FormatFloat(*s.value, 'f', -1, 64))
		}
	}
	return text.String()
}
