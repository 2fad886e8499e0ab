package sigmf

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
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
	MetadataOnly          bool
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
}

// NewWriter starts a metadata file. Errors of w surface in Add and Close.
func NewWriter(w io.Writer, r Recording) (*Writer, error) {
	type declaration struct {
		Name     string `json:"name"`
		Version  string `json:"version"`
		Optional bool   `json:"optional"`
	}
	type global struct {
		Datatype     string        `json:"core:datatype"`
		Version      string        `json:"core:version"`
		Rate         float64       `json:"core:sample_rate"`
		Channels     int           `json:"core:num_channels"`
		Description  string        `json:"core:description,omitempty"`
		Hardware     string        `json:"core:hw,omitempty"`
		Recorder     string        `json:"core:recorder"`
		MetadataOnly bool          `json:"core:metadata_only,omitempty"`
		Extensions   []declaration `json:"core:extensions"`
		SymbolRate   float64       `json:"pilotless:symbol_rate,omitempty"`
		Bandwidth    float64       `json:"pilotless:bandwidth,omitempty"`
		Offset       float64       `json:"pilotless:offset,omitempty"`
	}
	type capture struct {
		Start int       `json:"core:sample_start"`
		Freq  float64   `json:"core:frequency,omitempty"`
		Time  time.Time `json:"core:datetime,omitzero"`
	}
	datatype, ok := Datatype(r.Format)
	if !ok {
		return nil, iq.Usagef("SigMF has no type for %s: give --format cs32 or cf32", r.Format)
	}
	head, err := json.MarshalIndent(struct {
		Global   global    `json:"global"`
		Captures []capture `json:"captures"`
	}{
		global{
			Datatype: datatype, Version: "1.2.5", Rate: r.Info.Rate, Channels: r.Info.Channels,
			Description: r.Description, Hardware: r.Hardware, Recorder: "pilotless", MetadataOnly: r.MetadataOnly,
			Extensions: []declaration{{Name: extension, Version: "1.0.0", Optional: true}},
			SymbolRate: r.Info.SymbolRate, Bandwidth: r.Info.Bandwidth, Offset: r.Info.Offset,
		},
		[]capture{{Freq: r.Info.Freq, Time: r.Started.UTC().Round(time.Millisecond)}},
	}, "", "  ")
	if err != nil {
		return nil, err
	}
	out := bufio.NewWriter(w)
	fmt.Fprintf(out, "%s,\n  \"annotations\": [", strings.TrimSuffix(string(head), "\n}"))
	return &Writer{out: out}, nil
}

// Add appends an annotation. SigMF wants them in the order of their starts.
func (w *Writer) Add(a Annotation) error {
	line, err := json.Marshal(a)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(w.out, "%s\n    %s", w.separator, line)
	w.separator = ","
	return err
}

// Close ends the text. It does not close the underlying writer.
func (w *Writer) Close() error {
	if w.separator != "" {
		w.out.WriteString("\n  ")
	}
	w.out.WriteString("]\n}\n")
	return w.out.Flush()
}
