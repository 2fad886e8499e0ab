package capture

import (
	"cmp"
	"context"
	"errors"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

func utf16(text string, order unicode.Endianness, mark unicode.BOMPolicy) string {
	wide, _ := unicode.UTF16(order, mark).NewEncoder().String(text)
	return wide
}

func pairOf(metadata, data string) files {
	return files{"x.sigmf-meta": metadata, "x.sigmf-data": data}
}

var (
	plainMeta    = meta("", `{"core:sample_start": 0}`)
	plainWAV     = riff + fmtCS16 + chunk("data", rampCS16)
	kiwiWAV      = riff + fmtCS16 + chunk("kiwi", "0123456789") + chunk("data", rampCS16[:400]) + chunk("kiwi", "0123456789") + chunk("data", rampCS16[400:])
	plainArchive = tarOf("x.sigmf-meta", plainMeta, "x.sigmf-data", rampCS16)
	headedMeta   = meta(`, "core:dataset": "x.bin", "core:trailing_bytes": 5, "core:offset": 1000`,
		`{"core:sample_start": 1000, "core:header_bytes": 3}, {"core:sample_start": 1100, "core:header_bytes": 2},
		{"core:sample_start": 9999, "core:header_bytes": 7}`)
	headedData = "abc" + rampCS16[:400] + "de" + rampCS16[400:] + "trail"
	extensible = le(uint16(22), uint16(32), uint32(3), uint16(3)) + strings.Repeat("g", 14)
)

// Each of these holds ramp at 1 Msps.
var goodCaptures = []struct {
	about, name string
	files       files
	freq        float64
	warning     string
}{
	{about: "by metadata", name: "x.sigmf-meta", files: pairOf(plainMeta, rampCS16)},
	{about: "by data", name: "x.sigmf-data", files: pairOf(plainMeta, rampCS16)},
	{about: "by stem", name: "x", files: pairOf(plainMeta, rampCS16)},
	{about: "by completion", name: "x.sigmf-", files: pairOf(plainMeta, rampCS16)},
	{about: "upper case", name: "X.SIGMF-DATA", files: files{"X.SIGMF-META": plainMeta, "X.SIGMF-DATA": rampCS16}},
	{about: "packed data", name: "x", files: files{"x.sigmf-meta": plainMeta, "x.sigmf-data.zst": zst(rampCS16)}},
	{about: "mark and CRLF", name: "x", files: pairOf("\uFEFF"+strings.ReplaceAll(plainMeta, "\n", "\r\n"), rampCS16)},
	{about: "UTF-16", name: "x", files: pairOf(utf16(plainMeta, unicode.LittleEndian, unicode.UseBOM), rampCS16)},
	{about: "big-endian UTF-16", name: "x", files: pairOf(utf16(plainMeta, unicode.BigEndian, unicode.UseBOM), rampCS16)},
	{about: "quotes and unknown keys", name: "x", freq: 433.92e6, files: pairOf(
		meta(`, "core:num_channels": "1", "a:b": [{"c": null}], "core:extensions": [{"name": "a", "optional": "true"}]`,
			`{"core:sample_start": 0.0, "core:frequency": " 433.92e6"}`), rampCS16)},
	{about: "NaN and last commas", name: "x", files: files{"x.sigmf-meta": meta(`, "core:dataset": "NaN,]", "a:b": [NaN, -Infinity,],`, ""), "NaN,]": rampCS16}},
	{about: "retuned", name: "x", freq: 1e6, warning: "frequency changes", files: pairOf(
		meta("", `{"core:sample_start": 0, "core:frequency": 1e6}, {"core:sample_start": 9, "core:frequency": 2e6}`), rampCS16)},
	{about: "headers", name: "x", files: files{"x.sigmf-meta": headedMeta, "x.bin": headedData}},
	{about: "headers, by dataset", name: "x.bin", files: files{"x.sigmf-meta": headedMeta, "x.bin": headedData}},
	{about: "headers, packed", name: "x", files: files{"x.sigmf-meta": headedMeta, "x.bin": gz(headedData)}},
	{about: "metadata beats name", name: "x_2Msps", files: files{"x_2Msps.sigmf-meta": plainMeta, "x_2Msps.sigmf-data": rampCS16}},

	{about: "archive", name: "x", files: files{"x.sigmf": tarOf("a/a.sigmf-meta", plainMeta, "a/a.sigmf-data", rampCS16)}},
	{about: "archive, samples first", name: "x.sigmf.gz", files: files{"x.sigmf.gz": gz(tarOf(
		"README", "hello", "./a/._a.sigmf-meta", "junk", "./a/a.sigmf-data", rampCS16, "a/a.sigmf-meta", plainMeta))}},
	{about: "archive with headers", name: "x.tar", files: files{"x.tar": tarOf("x.bin", headedData, "x.sigmf-meta", headedMeta)}},
	{about: "archive of two", name: "x", warning: "cut short", files: files{"x.sigmf": tarOf(
		"a.sigmf-data", rampCS16[:401], "b.sigmf-data", rampCS16[400:], "b.sigmf-meta", plainMeta, "a.sigmf-meta", plainMeta)}},

	{about: "WAV", name: "baseband_7100000Hz_12-00-00_31-01-2024.wav", freq: 7.1e6, files: files{"": plainWAV}},
	{about: "WAV by content", name: "x.bin", files: files{"": plainWAV}},
	{about: "WAV with chunks", name: "X.WAV", freq: 144e6, files: files{"": riff + chunk("JUNK", "odd") + fmtCS16 +
		chunk("auxi", strings.Repeat("\x00", 32)+le(uint32(144e6))) + chunk("data", rampCS16) + chunk("LIST", "INFO")}},
	{about: "WAV with XML", name: "x.wav", files: files{"": riff + fmtCS16 + chunk("auxi", strings.Repeat("<?xml", 9)) + chunk("data", rampCS16)}},
	{about: "WAV of 8 bits", name: "x.wav", files: files{"": riff + fmtChunk(1, 2, 8, 1e6, "") + chunk("data", encode("cu8", ramp))}},
	{about: "extensible", name: "x.wav", files: files{"": riff + fmtChunk(0xFFFE, 2, 32, 1e6, extensible) + chunk("data", encode("cf32", ramp))}},
	{about: "RF64", name: "x.wav", files: files{"": "RF64\xff\xff\xff\xffWAVE" + chunk("ds64", le(uint64(0), uint64(1200), uint64(300), uint32(0))) +
		fmtCS16 + "data\xff\xff\xff\xff" + rampCS16 + chunk("id3 ", "x")}},
	{about: "length 0", name: "x.wav", warning: "promises 0", files: files{"": riff + fmtCS16 + chunk("data", "") + rampCS16}},
	{about: "length short", name: "x.wav", warning: "promises 40", files: files{"": riff + fmtCS16 + "data" + le(uint32(40)) + rampCS16}},
	{about: "length long", name: "x.wav", warning: "there are 1200", files: files{"": riff + fmtCS16 + "data" + le(uint32(0x7FFFF000)) + rampCS16}},
	{about: "packed WAV", name: "x.wav.zst", files: files{"": zst(plainWAV + chunk("LIST", "INFO"))}},
	{about: "packed WAV, length 0", name: "x.wav.gz", files: files{"": gz(riff + fmtCS16 + chunk("data", "") + rampCS16)}},

	{about: "KiwiSDR", name: "x.wav", files: files{"": kiwiWAV}},
	{about: "KiwiSDR, packed", name: "x.wav.gz", files: files{"": gz(kiwiWAV)}},
	{about: "two WAVs", name: "x.wav", files: files{"": riff + fmtCS16 + chunk("data", rampCS16[:400]) + riff + fmtCS16 + chunk("data", rampCS16[400:])}},
	{about: "another WAV", name: "x.wav", warning: "another type or rate", files: files{"": plainWAV + riff + fmtChunk(1, 2, 16, 2e6, "") + chunk("data", "1234")}},
	{about: "unknown chunk", name: "x.wav", warning: `"more", of 4 bytes`, files: files{"": plainWAV + chunk("more", "1234")}},
	{about: "bytes after chunks", name: "x.wav", warning: "1200 bytes after", files: files{"": plainWAV + chunk("LIST", "INFO") + rampCS16}},
	{about: "SDR Console", name: "x.wav", freq: 7.1e6, files: files{"": riff + fmtCS16 +
		chunk("auxi", utf16(`<?xml version="1.0"?><Definition RadioCenterFreq="7100000"/>`, unicode.LittleEndian, unicode.IgnoreBOM)) + chunk("data", rampCS16)}},

	{about: "zip", name: "x", files: files{"x.sigmf.zip": zipOf("a/", "", "a/a.sigmf-data", rampCS16, "a/a.sigmf-meta", plainMeta)}},
	{about: "xz", name: "x", files: files{"x.sigmf.xz": xzOf(plainArchive)}},
	{about: "two archives", name: "x.sigmf", warning: "after the end of the archive", files: files{"": plainArchive + plainArchive}},
	{about: "stray samples", name: "x.sigmf", warning: "b.sigmf-data", files: files{"": tarOf("a.sigmf-meta", plainMeta, "a.sigmf-data", rampCS16, "b.sigmf-data", "1234")}},
	{about: "collection", name: "d/all.sigmf-collection", files: files{"": collection(`{"name": "x", "hash": "00"}`), "d/x.sigmf-meta": plainMeta, "d/x.sigmf-data": rampCS16}},

	{about: "ZIQ", name: "x.ziq", files: files{"": ziq(0, 8) + rampCS8}},
	{about: "ZIQ in frames", name: "x.ziq", files: files{"": ziq(1, 16) + zst(rampCS16[:400]) + zst(rampCS16[400:])}},
	{about: "tagged FLAC", name: "x_1Msps.flac", files: files{"": id3 + flacOf(ramp) + "TAG" + strings.Repeat(" ", 125)}},
	{about: "FLAC", name: "x_1Msps.flac", files: files{"": flacOf(ramp)}},
	{about: "CSV", name: "x_1Msps.csv", files: files{"": csvOf(ramp)}},
	{about: "CSV, damaged", name: "x_1Msps.csv", warning: "start at line 2", files: files{"": "x5, 7\n" + csvOf(ramp)}},
	{about: "CSV by content", name: "x_1Msps.txt.gz", files: files{"": gz(csvOf(ramp))}},
	{about: "NumPy", name: "x_1Msps.npy", files: files{"": npy(">c16", "False", "1, 300") + encode("cf64_be", ramp)}},
	{about: "NumPy pairs", name: "x_1Msps.npy", files: files{"": npy("<i2", "False", "300, 2") + rampCS16}},
	{about: "NumPy planes", name: "x_1Msps.npy", files: files{"": npy("|i1", "False", "2, 300") + everyOther(rampCS8) + everyOther(rampCS8[1:])}},
	{about: "NumPy, Fortran", name: "x_1Msps.npy", files: files{"": npy("|i1", "True", "2, 300") + rampCS8}},
	{about: "NumPy, twice", name: "x_1Msps.npy", warning: "after the NumPy array", files: files{"": strings.Repeat(npy("<i2", "False", "300, 2")+rampCS16, 2)}},
	{about: "NumPy, cut", name: "x_1Msps.npy", warning: "there are 1200", files: files{"": npy("<i2", "False", "999, 2") + rampCS16}},
	{about: "GNU Radio", name: "x.dat", freq: 915e6, files: files{"": segmentOf(400) + rampCS16[:400] + segmentOf(0) + segmentOf(800) + rampCS16[400:] + segmentOf(0)}},
	{about: "GNU Radio, killed", name: "x.dat", freq: 915e6, files: files{"": segmentOf(400) + rampCS16[:400] + segmentOf(0) + rampCS16[400:]}},
	{about: "GNU Radio, detached", name: "x.dat", freq: 915e6, files: files{"": rampCS16, "x.dat.hdr": segmentOf(1200)}},

	{about: "sdriq", name: "x.sdriq", freq: 915e6, files: files{"": sdriq(16) + rampCS16}},
	{about: "early sdriq", name: "x.sdriq", freq: 915e6, warning: "checksum", files: files{"": sdriq(16)[:24] + rampCS16}},
	{about: "sdriq of 24 bits", name: "x.sdriq", freq: 915e6, files: files{"": sdriq(24) + encode("ci32", scaled(ramp, 1.0/256))}},

	{about: "PortaPack", name: "BBD_0001.C16", freq: 315e6, files: files{"": rampCS16, "BBD_0001.TXT": "sample_rate=1000000\r\ncenter_frequency=315000000\r\n"}},
	{about: "edited sidecar", name: "x_250k.c8", files: files{"": rampCS8,
		"x_250k.txt": utf16("# mine\rSample_Rate = \"1e6\"\rlatitude=1", unicode.LittleEndian, unicode.UseBOM)}},
	{about: "packed raw", name: "x_1Msps.CS8.GZ", files: files{"": gz(rampCS8)}},
	{about: "last sample cut", name: "x_1Msps.cs16", warning: "3 of its 4 bytes", files: files{"": rampCS16 + "abc"}},
	{about: "comma in name", name: "a,b_1Msps.cs8", files: files{"": rampCS8}},
	{about: "unrelated metadata", name: "x_1Msps.cs8", files: files{"": rampCS8, "x_1Msps.sigmf-meta": plainMeta}},
}

func scaled(x []complex64, gain complex64) []complex64 {
	x = slices.Clone(x)
	for i := range x {
		x[i] *= gain
	}
	return x
}

// named gives the file without a name this one.
func (f files) named(name string) files {
	renamed := files{}
	for key, content := range f {
		renamed[cmp.Or(key, name)] = content
	}
	return renamed
}

func TestOpen(t *testing.T) {
	for _, c := range goodCaptures {
		t.Run(c.about, func(t *testing.T) {
			c.files.named(c.name).enter(t)
			r, err := read(c.name, iq.Options{})
			if err != nil {
				t.Fatal(err)
			}
			r.expect(t, ramp)
			if r.Rate != 1e6 || r.Freq != c.freq {
				t.Errorf("rate %g and centre %g, want 1e6 and %g", r.Rate, r.Freq, c.freq)
			}
			if !strings.Contains(r.warnings, c.warning) || c.warning == "" && r.warnings != "" {
				t.Errorf("warnings %q, want %q", r.warnings, c.warning)
			}
		})
	}
}

func TestEverySigMFDatatype(t *testing.T) {
	datatypes := []string{"ci8", "cu8"}
	for _, kind := range []string{"cf32", "cf64", "ci32", "ci16", "cu32", "cu16"} {
		datatypes = append(datatypes, kind+"_le", kind+"_be")
	}
	for _, datatype := range datatypes {
		pairOf(strings.Replace(plainMeta, "ci16_le", datatype, 1), encode(datatype, ramp)).enter(t)
		r, err := read("x", iq.Options{})
		if err != nil {
			t.Fatal(datatype, err)
		}
		r.expect(t, ramp)
	}
}

func TestPipes(t *testing.T) {
	for about, content := range map[string]string{
		"WAV": plainWAV, "zstd WAV": zst(plainWAV), "sdriq": sdriq(16) + rampCS16,
		"KiwiSDR": kiwiWAV, "ZIQ": ziq(1, 16) + zst(rampCS16), "GNU Radio": segmentOf(1200) + rampCS16,
		"archive": plainArchive, "raw": rampCS16, "gzip raw": gz(rampCS16),
	} {
		t.Run(about, func(t *testing.T) {
			var o iq.Options
			if strings.HasSuffix(about, "raw") {
				o = iq.Options{Format: "cs16", Rate: 1e6}
			}
			pipeIn(t, content)
			r, err := read("-", o)
			if err != nil {
				t.Fatal(err)
			}
			r.expect(t, ramp)
		})
	}
}

func TestCancelEndsAWaitingRead(t *testing.T) {
	r, w, _ := os.Pipe()
	defer func(old *os.File) { os.Stdin = old; r.Close(); w.Close() }(os.Stdin)
	os.Stdin = r
	w.WriteString(rampCS8[:10])
	ctx, cancel := context.WithCancel(t.Context())
	s, err := Open(ctx, "-", iq.Options{Format: "cs8", Rate: 1e6})
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	block := [][]complex64{make([]complex64, 100)}
	if n, err := s.Read(block); n != 5 {
		t.Errorf("got %d samples and %v, want the 5 that are ready", n, err)
	}
	time.AfterFunc(10*time.Millisecond, cancel)
	if _, err := s.Read(block); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestFlagsBeatMetadata(t *testing.T) {
	files{"x_7MHz.sigmf-meta": meta(`, "pilotless:symbol_rate": 5e4`, ""), "x_7MHz.sigmf-data": rampCS8}.enter(t)
	r, err := read("x_7MHz", iq.Options{Rate: 3e6, Format: "cs8", SwapIQ: true})
	want := iq.Info{Rate: 3e6, Freq: 7e6, Channels: 1, Format: "cs8", Samples: 300, SymbolRate: 5e4,
		Origin: "format, rate from flags; symbol rate from SigMF metadata; centre from the name"}
	if err != nil || r.Info != want || r.x[0][0] != complex(imag(ramp[0]), real(ramp[0])) {
		t.Errorf("got %+v, %v", r.Info, err)
	}
}

func TestOneFileForEachChannel(t *testing.T) {
	files{"a0.cs8": rampCS8, "a1.cs8": rampCS8[200:], "b.cs16": rampCS16[:400]}.enter(t)
	for name, want := range map[string][][]complex64{
		"a%d.cs8":       {ramp[:200], ramp[100:]},
		"b.cs16,a1.cs8": {ramp[:100], ramp[100:200]},
	} {
		r, err := read(name, iq.Options{Rate: 1e6})
		if err != nil || strings.Count(r.warnings, "differ in length") != 1 {
			t.Fatalf("%s: error %v, warnings %q", name, err, r.warnings)
		}
		r.expect(t, want...)
	}
}

func TestCollectionIsAntennas(t *testing.T) {
	files{
		"all.sigmf-collection": collection(`["a", "00"], {"name": "b"}`),
		"a.sigmf-meta":         plainMeta, "a.sigmf-data": rampCS16[:600], "b.sigmf-meta": plainMeta, "b.sigmf-data": rampCS16[600:],
	}.enter(t)
	r, err := read("all", iq.Options{})
	if err != nil || len(SourceFiles("all")) != 5 {
		t.Fatal(err, SourceFiles("all"))
	}
	r.expect(t, ramp[:150], ramp[150:])
}

func TestJoin(t *testing.T) {
	files{"a_1Msps.cs8": rampCS8[:200], "b_1Msps.cs16": rampCS16[400:], "c_2Msps.cs8": rampCS8}.enter(t)
	r, err := read("a_1Msps.cs8", iq.Options{Join: []string{"b_1Msps.cs16"}})
	if err != nil || r.Samples != 300 {
		t.Fatal(r.Info, err)
	}
	r.expect(t, ramp)
	if _, err := read("a_1Msps.cs8", iq.Options{Join: []string{"c_2Msps.cs8"}}); err == nil || !strings.Contains(err.Error(), "does not continue") {
		t.Errorf("got %v", err)
	}
}

func TestReadDoesNotAllocate(t *testing.T) {
	files{"x_1Msps.cs8": strings.Repeat(rampCS8, 100)}.enter(t)
	s, err := Open(t.Context(), "x_1Msps.cs8", iq.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	block := [][]complex64{make([]complex64, 1000)}
	if n := testing.AllocsPerRun(20, func() { s.Read(block) }); n > 0 {
		t.Errorf("%g allocations a block", n)
	}
}

func BenchmarkRead(b *testing.B) {
	for _, format := range []string{"cs8", "cu8", "cs16", "cf32", "cs24"} {
		b.Run(format, func(b *testing.B) {
			files{"x": strings.Repeat(rampCS8, 60_000)}.enter(b)
			block, total := [][]complex64{make([]complex64, 1<<14)}, 0
			for b.Loop() {
				s, err := Open(b.Context(), "x", iq.Options{Format: format, Rate: 1e6})
				for n := 0; err == nil; total += n {
					n, err = s.Read(block)
				}
				s.Close()
			}
			b.ReportMetric(float64(total)/b.Elapsed().Seconds()/1e6, "Msps")
		})
	}
}
