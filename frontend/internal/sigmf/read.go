// Package sigmf reads and writes the metadata of SigMF 1.2 recordings.
package sigmf

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// The extensions of a recording's two files, and of an archive.
const (
	MetaExt    = ".sigmf-meta"
	DataExt    = ".sigmf-data"
	ArchiveExt = ".sigmf"
)

// Limits on a metadata file.
const (
	MaxBytes    = 32 << 20
	maxMended   = 4 << 20 // bytes; mending is slow
	maxElements = 100_000 // captures, or extensions
)

// extension is the namespace of the keys that this program adds.
const extension = "pilotless"

// Metadata is what a reader needs of a metadata file. A missing value is zero.
type Metadata struct {
	Global   *Global       `json:"global"`
	Captures list[Capture] `json:"captures"`

	Bytes int `json:"-"` // of its text that count against MaxBytes
}

// Global holds what is true of the whole recording.
type Global struct {
	Datatype      string          `json:"core:datatype"`
	Rate          Number          `json:"core:sample_rate"`
	Channels      Count           `json:"core:num_channels"`
	FirstSample   Count           `json:"core:offset"`
	Dataset       string          `json:"core:dataset"`
	TrailingBytes Count           `json:"core:trailing_bytes"`
	MetadataOnly  Flag            `json:"core:metadata_only"`
	Extensions    json.RawMessage `json:"core:extensions"`
	SymbolRate    Number          `json:"pilotless:symbol_rate"`
	Bandwidth     Number          `json:"pilotless:bandwidth"`
	Offset        Number          `json:"pilotless:offset"`
}

// A Capture is a stretch of samples taken with one setting.
type Capture struct {
	Start       Count  `json:"core:sample_start"` // after Read, counted from the file's first sample
	Freq        Number `json:"core:frequency"`
	HeaderBytes Count  `json:"core:header_bytes"`

	// Datetime is kept raw, since a bad one does not spoil the samples.
	Datetime json.RawMessage `json:"core:datetime"`
}

// Time returns when the capture's first sample was taken, if it says so in RFC 3339.
func (c Capture) Time() (t time.Time, ok bool) {
	err := json.Unmarshal(c.Datetime, &t)
	return t, err == nil && !t.IsZero()
}

// Read parses a metadata file. Unknown keys are ignored.
func Read(r io.Reader) (*Metadata, error) {
	var m Metadata
	size, err := decode(r, &m, ignore)
	if err != nil {
		return nil, err
	}
	m.Bytes = size
	g := m.Global
	if g == nil {
		return nil, errors.New(`it is not SigMF metadata: there is no "global" object`)
	}
	g.Datatype = strings.TrimSpace(g.Datatype)
	if strings.ContainsAny(g.Dataset, "/\\:\x00") || g.Dataset == "." || g.Dataset == ".." {
		return nil, fmt.Errorf("core:dataset %.80q points outside the folder: it must be a bare file name", g.Dataset)
	}
	// Indices count from core:offset, though some writers count from 0.
	if len(m.Captures) > 0 && m.Captures[0].Start >= g.FirstSample {
		for i := range m.Captures {
			m.Captures[i].Start -= g.FirstSample
		}
	}
	return &m, checkExtensions(g.Extensions)
}

// decode reads a JSON file into v, and returns the length of what it kept in memory.
// See [readText] for annotation.
func decode[T any](r io.Reader, v *T, annotation func(json.RawMessage) error) (bytesKept int, err error) {
	text, err := readText(r, annotation)
	if err != nil {
		return 0, err
	}
	if len(bytes.TrimSpace(text)) == 0 {
		return 0, errors.New("it is empty")
	}
	if len(text) <= maxMended && !json.Valid(text) {
		text = mend(text)
	}
	return len(text), explain(json.Unmarshal(text, v), text)
}

func ignore(json.RawMessage) error { return nil }

var stringOrSlip = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|NaN|-?Infinity|,\s*[\]}]`)

// mend removes two slips that leave the meaning plain: a comma after the last
// element, and the NaN and Infinity that Python writes, which become null.
func mend(text []byte) []byte {
	return stringOrSlip.ReplaceAllFunc(text, func(match []byte) []byte {
		switch match[0] {
		case '"':
			return match
		case ',':
			return match[1:]
		}
		return []byte("null")
	})
}

// explain puts an error of package json in a user's terms.
func explain(err error, text []byte) error {
	if e, ok := errors.AsType[*json.SyntaxError](err); ok {
		line := 1 + bytes.Count(text[:min(int(e.Offset), len(text))], []byte("\n"))
		if strings.Contains(e.Error(), "max depth") {
			return fmt.Errorf("line %d is nested deeper than the limit of 10000 levels", line)
		}
		return fmt.Errorf("it is not valid JSON: line %d: %w", line, e)
	}
	if e, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		if e.Field == "" {
			return errors.New("it is not SigMF metadata: that is one JSON object")
		}
		return fmt.Errorf("%s cannot be %s", e.Field, e.Value)
	}
	return err
}

// checkExtensions refuses a recording that cannot be understood without an
// extension that is unknown here.
func checkExtensions(text json.RawMessage) error {
	if !bytes.HasPrefix(text, []byte("[")) {
		return nil // before SigMF 1.0 this was an object
	}
	var extensions list[struct {
		Name     string `json:"name"`
		Optional *Flag  `json:"optional"`
	}]
	if err := json.Unmarshal(text, &extensions); err != nil {
		return fmt.Errorf("core:extensions: %w", explain(err, text))
	}
	for _, e := range extensions {
		if e.Optional != nil && !*e.Optional && e.Name != extension {
			return fmt.Errorf(`it requires the unknown extension %.80q: if the samples are plain IQ, set its "optional" to true`, e.Name)
		}
	}
	return nil
}

// A list is a JSON array of bounded length.
type list[T any] []T

func (l *list[T]) UnmarshalJSON(text []byte) error {
	d := json.NewDecoder(bytes.NewReader(text))
	if open, _ := d.Token(); open != nil && open != json.Delim('[') {
		return wrongValue(text, "a list")
	}
	for *l = nil; d.More(); {
		if len(*l) == maxElements {
			return wrongValue(text, fmt.Sprint("at most ", maxElements, " elements"))
		}
		var element T
		if err := d.Decode(&element); err != nil {
			return err
		}
		*l = append(*l, element)
	}
	return nil
}

// wrongValue returns the type of error to which package json adds the key.
func wrongValue(text []byte, want string) error {
	return &json.UnmarshalTypeError{Value: fmt.Sprintf("%.40s: want %s", text, want)}
}

// unquote returns a scalar that may stand in quotes; null becomes "".
func unquote(text []byte) string {
	if string(text) == "null" {
		return ""
	}
	return strings.TrimSpace(strings.Trim(string(text), `"`))
}

// A Number is a finite number, in quotes or not.
type Number float64

// UnmarshalJSON implements json.Unmarshaler.
func (n *Number) UnmarshalJSON(text []byte) error {
	digits := unquote(text)
	if digits == "" {
		return nil
	}
	v, err := strconv.ParseFloat(digits, 64)
	if err != nil || math.IsNaN(v) || math.IsInf(v, 0) {
		return wrongValue(text, "a plain number such as 2400000 or 2.4e6")
	}
	*n = Number(v)
	return nil
}

// A Count is a whole Number from 0 to 2^53.
type Count int64

// UnmarshalJSON implements json.Unmarshaler.
func (c *Count) UnmarshalJSON(text []byte) error {
	var n Number
	if err := n.UnmarshalJSON(text); err != nil || n < 0 || n > 1<<53 || n != Number(Count(n)) {
		return wrongValue(text, "a whole number from 0 to 2^53")
	}
	*c = Count(n)
	return nil
}

// A Flag is true or false, in quotes or not.
type Flag bool

// UnmarshalJSON implements json.Unmarshaler.
func (f *Flag) UnmarshalJSON(text []byte) error {
	v, err := strconv.ParseBool(unquote(text))
	if err != nil && unquote(text) != "" {
		return wrongValue(text, "true or false")
	}
	*f = Flag(v)
	return nil
}
