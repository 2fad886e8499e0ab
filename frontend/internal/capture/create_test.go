package capture

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

func write(t *testing.T, name string, o iq.Options, x ...[]complex64) {
	t.Helper()
	o.Channels = len(x)
	s, err := Create(t.Context(), name, o)
	if err == nil {
		err = errors.Join(s.Write(x), s.Flush(), s.Close())
	}
	if err != nil {
		t.Fatal(err)
	}
}

func listing() []string {
	names, _ := filepath.Glob("*")
	return names
}

func TestRoundTrip(t *testing.T) {
	o := iq.Options{Rate: 1e6 / 3, Freq: 5.8e9, SymbolRate: 50e3, Offset: -20e3}
	mirror := scaled(ramp, -1)
	for _, name := range []string{
		"x.sigmf-meta", "x.sigmf-data", "x.sigmf-data.zst", "x.sigmf", "x.wav", "x.wav.gz", "x%d.sigmf-meta", "a.wav,b.wav",
		"x.raw", "x%d.raw", "a.raw,b.raw", "x.raw.zst",
	} {
		for _, o.Format = range []string{"cf32", "cs16", "cs8", "cu8", "cs32"} {
			files{}.enter(t)
			write(t, name, o, ramp, mirror)
			if want := slices.Sorted(slices.Values(SinkFiles(name, 2))); !slices.Equal(listing(), want) {
				t.Errorf("%s: wrote %q, want %q", name, listing(), want)
			}
			if got := slices.Sorted(slices.Values(SourceFiles(name))); !slices.Equal(listing(), got) {
				t.Errorf("%s: would read %q of %q", name, got, listing())
			}
			var flags iq.Options
			if strings.Contains(name, "raw") {
				flags, flags.Channels = o, 2
			}
			r, err := read(name, flags)
			if err != nil || r.warnings != "" || r.Rate != o.Rate || r.Freq != o.Freq || r.SymbolRate != o.SymbolRate || r.Offset != o.Offset {
				t.Fatalf("%s as %s: got %+v, warnings %q, error %v", name, o.Format, r.Info, r.warnings, err)
			}
			r.expect(t, ramp, mirror)
		}
	}
}

func TestSinkHeedsItsName(t *testing.T) {
	files{}.enter(t)
	var warnings string
	o := iq.Options{Warn: func(text string) { warnings += text }}
	write(t, "x_2Msps.cs8", o, ramp)
	if got, _ := os.ReadFile("x_2Msps.cs8"); string(got) != rampCS8 || warnings != "" {
		t.Errorf("wrong bytes, or warnings %q", warnings)
	}
	o.Rate = 3e6
	write(t, "x_2Msps.cs8", o, []complex64{2})
	if !strings.Contains(warnings, "--rate 3000000") || !strings.Contains(warnings, "clipped") {
		t.Errorf("warnings %q", warnings)
	}
}

func TestFailedSinkLeavesOldFiles(t *testing.T) {
	pairOf("old", "old").enter(t)
	s, err := Create(t.Context(), "x.sigmf-meta", iq.Options{})
	if err != nil {
		t.Fatal(err)
	}
	s.Write([][]complex64{ramp})
	s.Abort()
	for name, format := range map[string]string{
		"x.sigmf-meta": "cs24", "x.wav": "cu16", "x.sdriq": "", "x.sigmf.gz": "", "a.cs8,b.cs8": "", "no/x.cs8": "", ".": "", "x": "mp3",
	} {
		if _, err := Create(t.Context(), name, iq.Options{Format: format}); err == nil {
			t.Errorf("%s as %q: no error", name, format)
		}
	}
	if got, _ := os.ReadFile("x.sigmf-data"); string(got) != "old" || len(listing()) != 2 {
		t.Errorf("left %q, with samples %.9q", listing(), got)
	}
}

func TestFullDisk(t *testing.T) {
	if !exists("/dev/full") {
		t.Skip("there is no /dev/full")
	}
	s, err := Create(t.Context(), "/dev/full", iq.Options{})
	if err != nil {
		t.Fatal(err)
	}
	if s.Write([][]complex64{ramp}) == nil || !strings.Contains(s.Close().Error(), "no space") {
		t.Error("the error is lost")
	}
}

func TestSoxAgrees(t *testing.T) {
	if _, err := exec.LookPath("sox"); err != nil && os.Getenv("CI") == "" {
		t.Skip("sox is not installed")
	}
	sox := func(args string) {
		if out, err := exec.Command("sox", strings.Fields("-D "+args)...).CombinedOutput(); err != nil || len(out) > 0 {
			t.Fatalf("sox %s: %v: %s", args, err, out)
		}
	}
	files{"in.s8": rampCS8}.enter(t)
	for format, encoding := range map[string]string{
		"cu8": "unsigned -b 8", "cs16": "signed -b 16", "cs24": "signed -b 24", "cs32": "signed -b 32", "cf32": "float -b 32", "cf64": "float -b 64",
	} {
		sox("-r 1000000 -c 2 in.s8 -e " + encoding + " theirs.wav")
		r, err := read("theirs.wav", iq.Options{})
		if err != nil || r.Format != format || r.Rate != 1e6 || !slices.Equal(r.x[0], ramp) {
			t.Errorf("reading %s: got %+v, %v", format, r.Info, err)
		}
		write(t, "ours.wav", iq.Options{Format: format, Freq: 433e6}, ramp)
		sox("ours.wav out.s8")
		if got, _ := os.ReadFile("out.s8"); string(got) != rampCS8 {
			t.Errorf("sox reads other samples from our %s", format)
		}
	}
}

func TestRecordingKeepsTimeAndRadio(t *testing.T) {
	files{}.enter(t)
	noon := time.Date(2024, 1, 31, 13, 0, 0, 250e6, time.FixedZone("", 3600))
	s, err := Create(t.Context(), "x.sigmf-meta", iq.Options{Hardware: "HackRF, LNA 16 dB", Started: noon})
	if err != nil || s.Close() != nil {
		t.Fatal(err)
	}
	text, _ := os.ReadFile("x.sigmf-meta")
	for _, want := range []string{`"core:hw": "HackRF, LNA 16 dB"`, `"core:datetime": "2024-01-31T12:00:00.25Z"`} {
		if !strings.Contains(string(text), want) {
			t.Errorf("%s lacks %s", text, want)
		}
	}
}
