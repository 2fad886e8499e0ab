package capture

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pilotless-sdr/pilotless/frontend/internal/limits"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// checkPromises reads a capture and, if that works, holds it to its Info.
func checkPromises(t *testing.T, name string) {
	r, err := read(name, iq.Options{})
	if err != nil {
		return
	}
	if err := limits.Check(iq.Options{Rate: r.Rate, Freq: r.Freq, Offset: r.Offset, SymbolRate: r.SymbolRate, Channels: r.Channels}); err != nil || r.Rate == 0 {
		t.Errorf("%+v is beyond the limits: %v", r.Info, err)
	}
	if n := int64(len(r.x[0])); n == 0 || r.Samples >= 0 && n != r.Samples && n < 1<<20 {
		t.Errorf("got %d samples of %d promised", n, r.Samples)
	}
}

// seeds yields the files of the other tests that are short enough to mutate.
func seeds(add func(name, content string)) {
	offer := func(f files) {
		for name, content := range f {
			if len(content) < 8<<10 {
				add(name, content)
			}
		}
	}
	for _, c := range goodCaptures {
		offer(c.files.named(c.name))
	}
	for _, c := range badCaptures {
		offer(c.files.named(c.name))
	}
}

// FuzzContainer covers every kind of file that is told by its content.
func FuzzContainer(f *testing.F) {
	seeds(func(name, content string) { f.Add([]byte(content), strings.HasSuffix(name, ".sdriq")) })
	folder := f.TempDir()
	f.Fuzz(func(t *testing.T, content []byte, isSDRIQ bool) {
		name := filepath.Join(folder, map[bool]string{true: "x.sdriq", false: "x_1Msps.cs8"}[isSDRIQ])
		os.WriteFile(name, content, 0o666)
		checkPromises(t, name)
	})
}

func FuzzMetadata(f *testing.F) {
	seeds(func(name, content string) {
		if strings.HasSuffix(name, "-meta") {
			f.Add([]byte(content))
		}
	})
	stem := filepath.Join(f.TempDir(), "x")
	os.WriteFile(stem+".sigmf-data", []byte(rampCS16), 0o666)
	os.WriteFile(stem+".bin", []byte(gz(headedData)), 0o666)
	f.Fuzz(func(t *testing.T, text []byte) {
		os.WriteFile(stem+".sigmf-meta", text, 0o666)
		checkPromises(t, stem)
	})
}

func FuzzCollection(f *testing.F) {
	f.Add(`{"collection": {"core:streams": [{"name": "x", "hash": ""}, ["x.sigmf-meta", ""]]}}`)
	stem := filepath.Join(f.TempDir(), "x")
	os.WriteFile(stem+".sigmf-data", []byte(rampCS16), 0o666)
	os.WriteFile(stem+".sigmf-meta", []byte(`{"global": {"core:datatype": "ci16_le", "core:sample_rate": 1e6}}`), 0o666)
	f.Fuzz(func(t *testing.T, text string) {
		os.WriteFile(stem+".sigmf-collection", []byte(text), 0o666)
		checkPromises(t, stem+".sigmf-collection")
	})
}

func FuzzName(f *testing.F) {
	for _, c := range fileNames {
		f.Add(c.name)
	}
	f.Fuzz(func(t *testing.T, name string) {
		got := nameFacts(name)
		if math.IsNaN(got.rate+got.freq) || got.rate < 0 || got.freq < 0 || got != nameFacts(strings.ToLower(name)) {
			t.Errorf("got %+v", got)
		}
	})
}

func FuzzSidecar(f *testing.F) {
	f.Add("sample_rate=500000\r\ncenter_frequency=433920000\r\n")
	f.Add("# mine\noffset = '-1e3'\nsymbol_rate=1,5")
	f.Fuzz(func(t *testing.T, text string) {
		got, _ := parseSettings(text)
		if again, err := parseSettings(formatSettings(got)); err != nil || again != got {
			t.Errorf("%+v came back as %+v, %v", got, again, err)
		}
	})
}
