package frontend

import (
	"archive/tar"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

func must(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

// countSamples reads a capture to its end.
func countSamples(t *testing.T, name string, o iq.Options) (samples int) {
	t.Helper()
	source, err := OpenSource(t.Context(), name, o)
	must(t, err)
	defer source.Close()
	for block := [][]complex64{make([]complex64, 1000)}; ; {
		n, err := source.Read(block)
		if err == io.EOF {
			return samples
		}
		must(t, err)
		samples += n
	}
}

// What a killed process leaves is what lies there between two writes.
func TestRecordingIsReadableBeforeItIsClosed(t *testing.T) {
	for _, name := range []string{"a.sigmf-meta", "a.sigmf-data.zst", "a.sigmf", "a.wav", "a.wav.gz", "a_1Msps.cs8"} {
		t.Chdir(t.TempDir())
		o := iq.Options{Rate: 1e6, Recording: true}
		unused, err := CreateSink(t.Context(), name, o)
		must(t, err, unused.Close())
		if left, _ := os.ReadDir("."); len(left) > 0 {
			t.Errorf("%s: with no samples it leaves %v", name, left)
		}
		sink, err := CreateSink(t.Context(), name, o)
		must(t, err)
		for writes := 1; writes <= 2; writes++ {
			must(t, sink.Write([][]complex64{make([]complex64, 333)}))
			if got := countSamples(t, name, iq.Options{}); got != 333*writes {
				t.Errorf("%s: %d samples after %d writes", name, got, writes)
			}
		}
		must(t, sink.Close())
		if got := countSamples(t, name, iq.Options{}); got != 666 {
			t.Errorf("%s: %d samples in the end", name, got)
		}
	}
}

type metadata struct {
	Global                map[string]any
	Captures, Annotations []map[string]any
}

func readMeta(t *testing.T, path string) (m metadata) {
	t.Helper()
	text, err := os.ReadFile(path)
	must(t, err, json.Unmarshal(text, &m))
	return m
}

func TestLiveAnnotationsAreValidAtAllTimes(t *testing.T) {
	t.Chdir(t.TempDir())
	a, err := Annotate(t.Context(), "a.sigmf-meta", "udp://radio", iq.Options{}, iq.Info{Rate: 1e6, Channels: 1, Format: "cs8", Samples: -1})
	must(t, err, a.Write([][]complex64{make([]complex64, 50)}))
	for i := range 70 {
		if got := len(readMeta(t, "a.sigmf-meta").Annotations); got != i {
			t.Fatalf("%d annotations, want %d", got, i)
		}
		must(t, a.Add(Annotation{Sample: int64(i), Samples: 1000}))
	}
	must(t, a.Close())
	if got := len(readMeta(t, "a.sigmf-meta").Annotations); got != 70 || countSamples(t, "a", iq.Options{}) != 50 {
		t.Errorf("%d annotations in the end", got)
	}
}

// recordingText is the metadata of four samples of cs8.
func recordingText(symbolRate int, annotations string) string {
	return fmt.Sprintf(`{"global": {"core:datatype": "ci8", "core:sample_rate": 1e6, "core:author": "N0CALL", "core:sha512": "00", "core:offset": 100,
		"core:extensions": [{"name": "antenna", "version": "1", "optional": true}], "pilotless:symbol_rate": %d},
		"captures": [{"core:sample_start": 100, "core:datetime": "2026-01-02T03:04:05Z"}], "annotations": [%s]}`, symbolRate, annotations)
}

func writeArchive(t *testing.T, path string, members ...string) {
	var archive bytes.Buffer
	w := tar.NewWriter(&archive)
	for member := range slices.Chunk(members, 2) {
		must(t, w.WriteHeader(&tar.Header{Name: member[0], Size: int64(len(member[1]))}))
		io.WriteString(w, member[1])
	}
	must(t, w.Close(), os.WriteFile(path, archive.Bytes(), 0o666))
}

func TestPartsKeepTheirSettingsAndMetadata(t *testing.T) {
	t.Chdir(t.TempDir())
	const note = `{"core:sample_start": 101, "core:label": "mine"}`
	writeArchive(t, "two.sigmf", "a.sigmf-data", "12345678", "b.sigmf-meta", recordingText(2000, note), "a.sigmf-meta", recordingText(1000, note), "b.sigmf-data", "12345678")
	var parts []string
	o := iq.Options{Join: []string{"two.sigmf"}, Retune: func(sample int64, part iq.Info) { parts = append(parts, fmt.Sprint(sample, part.SymbolRate)) }}
	countSamples(t, "two.sigmf", o)
	if want := []string{"4 2000", "8 1000", "12 2000"}; !slices.Equal(parts, want) {
		t.Errorf("the parts are %q, want %q", parts, want)
	}

	sink, err := CreateSink(t.Context(), "copy.sigmf-meta", iq.Options{MadeFrom: []string{"two.sigmf", "two.sigmf"}})
	must(t, err, sink.Close())
	m := readMeta(t, "copy.sigmf-meta")
	var starts []any
	for _, a := range m.Annotations {
		starts = append(starts, a["core:sample_start"])
	}
	if fmt.Sprint(starts) != "[1 5 9 13]" || m.Captures[0]["core:datetime"] != "2026-01-02T03:04:05Z" {
		t.Errorf("annotations start at %v, and the captures are %v", starts, m.Captures)
	}
	if g := m.Global; g["core:author"] != "N0CALL" || g["core:sha512"] != nil || g["core:datatype"] != "cf32_le" || len(g["core:extensions"].([]any)) != 2 {
		t.Errorf("the global object is %v", g)
	}
}

func TestAnnotationsHaveNoLimit(t *testing.T) {
	t.Chdir(t.TempDir())
	note := `{"core:sample_start": 100, "core:label": "` + strings.Repeat("x", 1<<20) + `"}`
	must(t, os.WriteFile("a.sigmf-meta", []byte(recordingText(1000, strings.Repeat(note+",", 32)+note)), 0o666), os.WriteFile("a.sigmf-data", []byte("12345678"), 0o666))
	if got := countSamples(t, "a.sigmf-data", iq.Options{}); got != 4 {
		t.Errorf("%d samples", got)
	}
}
