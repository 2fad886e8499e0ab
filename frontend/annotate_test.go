package frontend

import (
	"encoding/json"
	"errors"
	"os"
	"slices"
	"testing"

	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// annotate adds 1000 annotations, in swapped pairs, to a source of four samples.
func annotate(t *testing.T, path, name string, o iq.Options) (samples []complex64) {
	source, err := OpenSource(t.Context(), name, o)
	if err != nil {
		t.Fatal(err)
	}
	defer source.Close()
	a, err := Annotate(t.Context(), path, name, o, source.Info())
	if err != nil {
		t.Fatal(err)
	}
	block := [][]complex64{make([]complex64, 4)}
	_, err = source.Read(block)
	for i := range int64(1000) {
		err = errors.Join(err, a.Add(Annotation{Sample: i ^ 1, Samples: 2, Offset: 100, Bandwidth: 50, Label: `"<b>`}))
	}
	if err := errors.Join(err, a.Write(block), a.Close()); err != nil {
		t.Fatal(err)
	}
	return block[0]
}

func TestAnnotate(t *testing.T) {
	t.Chdir(t.TempDir())
	const name = "x_7MHz_1Msps.cs8"
	os.WriteFile(name, []byte{1, 2, 3, 4, 5, 6, 7, 8}, 0o666)
	for _, swap := range []bool{false, false, true} {
		want := annotate(t, "out.sigmf-meta", name, iq.Options{SwapIQ: swap})
		original, _ := os.Stat(name)
		data, _ := os.Stat("out.sigmf-data")
		if os.SameFile(original, data) == swap {
			t.Errorf("swapped %v: the samples should be linked only if they are unchanged", swap)
		}
		if got := annotate(t, "alone.json", "out", iq.Options{}); !slices.Equal(got, want) {
			t.Errorf("swapped %v: the recording holds %v, want %v", swap, got, want)
		}
	}
	if left, _ := os.ReadDir("."); len(left) != 4 {
		t.Errorf("the folder holds %v", left)
	}
	if kept, _ := os.ReadFile(name); kept[0] != 1 {
		t.Error("the source has changed")
	}

	var meta struct{ Annotations []map[string]any }
	text, _ := os.ReadFile("out.sigmf-meta")
	if err := json.Unmarshal(text, &meta); err != nil || len(meta.Annotations) != 1000 {
		t.Fatalf("%d annotations, %v", len(meta.Annotations), err)
	}
	for i, a := range meta.Annotations {
		if i == 999 && a["core:sample_count"] != 0.0 {
			t.Errorf("%v runs past the samples", a)
		}
		if a["core:sample_start"] != float64(i) || a["core:freq_lower_edge"] != 7000075.0 || a["core:freq_upper_edge"] != 7000125.0 {
			t.Fatalf("annotation %d is %v", i, a)
		}
	}
}
