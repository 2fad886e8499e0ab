package sigmf

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/pilotless-sdr/pilotless/frontend/internal/pcm"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// Datatype returns SigMF's name for a format. It has none for 24 bits.
func Datatype(f pcm.Format) (name string, ok bool) {
	name = strings.Replace(f.String(), "s", "i", 1)
	if f.Real {
		name = "r" + name
	}
	if f.Bits > 8 && !f.BigEndian {
		name += "_le"
	}
	return name, f.Bits != 24
}

// A Recording is what a Writer says of its samples.
type Recording struct {
	Info                  iq.Info
	Format                pcm.Format
	Description, Hardware string
	Started               time.Time // zero if unknown
	Marks                 []iq.Mark // if any, they beat Started, and each starts a capture
	MetadataOnly          bool
	Inherited             Inheritance
}

// An Annotation marks a box in time and frequency. The edges are in Hz, at RF
// if the centre frequency is known.
type Annotation struct {
	Start   int64   `json:"core:sample_start"`
	Count   int64   `json:"core:sample_count"`
	Lower   float64 `json:"core:freq_lower_edge"`
	Upper   float64 `json:"core:freq_upper_edge"`
	Label   string  `json:"core:label,omitempty"`
	Comment string  `json:"core:comment,omitempty"`
}

// A Writer writes a metadata file, one annotation at a time.
type Writer struct {
	out       *bufio.Writer
	separator string
	inherited []note // not yet written
}

// NewWriter starts a metadata file. Errors of w surface in Add, Flush and Close.
func NewWriter(w io.Writer, r Recording) (*Writer, error) {
	global, err := r.global()
	if err != nil {
		return nil, err
	}
	head, err := json.MarshalIndent(struct {
		Global   object   `json:"global"`
		Captures []object `json:"captures"`
	}{global, r.captures()}, "", "  ")
	if err != nil {
		return nil, err
	}
	out := bufio.NewWriter(w)
	fmt.Fprintf(out, "%s,\n  \"annotations\": [", strings.TrimSuffix(string(head), "\n}"))
	return &Writer{out: out, inherited: r.Inherited.notes}, nil
}

func (r Recording) global() (object, error) {
	datatype, ok := Datatype(r.Format)
	if !ok {
		return nil, iq.Usagef("SigMF has no type for %s: give --format cs32 or cf32", r.Format)
	}
	own := objectOf(struct {
		Datatype     string   `json:"core:datatype"`
		Version      string   `json:"core:version"`
		Rate         float64  `json:"core:sample_rate"`
		Channels     int      `json:"core:num_channels"`
		Description  string   `json:"core:description,omitempty"`
		Hardware     string   `json:"core:hw,omitempty"`
		MetadataOnly bool     `json:"core:metadata_only,omitempty"`
		Extensions   []object `json:"core:extensions"`
		SymbolRate   float64  `json:"pilotless:symbol_rate,omitempty"`
		Bandwidth    float64  `json:"pilotless:bandwidth,omitempty"`
		Offset       float64  `json:"pilotless:offset,omitempty"`
	}{
		Datatype: datatype, Version: "1.2.5", Rate: r.Info.Rate, Channels: r.Info.Channels,
		Description: r.Description, Hardware: r.Hardware, MetadataOnly: r.MetadataOnly, Extensions: r.extensions(),
		SymbolRate: r.Info.SymbolRate, Bandwidth: r.Info.Bandwidth, Offset: r.Info.Offset,
	})
	recorder := object{"core:recorder": []byte(`"pilotless"`)}
	return overlay(overlay(recorder, r.Inherited.global), own), nil
}

// extensions declares the inherited ones, and ours.
func (r Recording) extensions() []object {
	ours := object{"name": []byte(`"` + extension + `"`), "version": []byte(`"1.0.0"`), "optional": []byte("true")}
	var declared []object
	json.Unmarshal(r.Inherited.global["core:extensions"], &declared) // before SigMF 1.0 this was no list
	declared = slices.DeleteFunc(declared, func(e object) bool { return e == nil || bytes.Equal(e["name"], ours["name"]) })
	return append(declared, ours)
}

// captures returns the inherited ones, with what is known of the first sample.
func (r Recording) captures() []object {
	segment := func(m iq.Mark) object {
		return objectOf(struct {
			Start int64     `json:"core:sample_start"`
			Freq  float64   `json:"core:frequency,omitempty"`
			Time  time.Time `json:"core:datetime,omitzero"`
		}{m.Sample, r.Info.Freq, m.Time.UTC().Round(time.Microsecond)})
	}
	var timed []object
	for _, m := range r.Marks {
		timed = append(timed, segment(m))
	}
	if len(timed) > 0 {
		return timed
	}
	first := segment(iq.Mark{Time: r.Started})
	later := r.Inherited.captures
	if len(later) > 0 && later[0].start() == 0 {
		first, later = overlay(later[0], first), later[1:]
	}
	return append([]object{first}, later...)
}

// objectOf converts a struct of strings and finite numbers, which cannot fail.
func objectOf[T any](fields T) (o object) {
	text, _ := json.Marshal(fields)
	json.Unmarshal(text, &o)
	return o
}

// Add appends an annotation. SigMF wants them in the order of their starts.
func (w *Writer) Add(a Annotation) error {
	line, err := json.Marshal(a)
	if err != nil {
		return err
	}
	w.addInherited(a.Start)
	return w.addLine(line)
}

// addInherited writes those that start no later than a sample.
func (w *Writer) addInherited(sample int64) {
	for ; len(w.inherited) > 0 && w.inherited[0].start <= sample; w.inherited = w.inherited[1:] {
		w.addLine(w.inherited[0].text)
	}
}

func (w *Writer) addLine(line []byte) error {
	_, err := fmt.Fprintf(w.out, "%s\n    %s", w.separator, line)
	w.separator = ","
	return err
}

// Flush writes all that was added. It returns the text that would end the file
// there, with some more annotations.
func (w *Writer) Flush(more []Annotation) (ending []byte, err error) {
	var text bytes.Buffer
	trial := Writer{out: bufio.NewWriter(&text), separator: w.separator}
	for _, a := range more {
		trial.Add(a)
	}
	trial.Close()
	return text.Bytes(), w.out.Flush()
}

// Close ends the text. It does not close the underlying writer.
func (w *Writer) Close() error {
	w.addInherited(math.MaxInt64)
	if w.separator != "" {
		w.out.WriteString("\n  ")
	}
	w.out.WriteString(BareEnding)
	return w.out.Flush()
}

// BareEnding ends the file after any Flush.
const BareEnding = "]\n}\n"
