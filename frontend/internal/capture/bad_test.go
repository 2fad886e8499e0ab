package capture

import (
	"errors"
	"hash/crc32"
	"strings"
	"testing"

	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

var badCaptures = []struct {
	name  string
	files files
	want  string
}{
	{"missing.cs8", nil, "missing.cs8: "},
	{"d", files{"d/x": ""}, "is a folder"},
	{"x_1Msps.cs8", files{"": ""}, "is empty"},
	{"x_1Msps.cs8.gz", files{"": gz("")}, "is empty"},
	{"x_1Msps.cf32", files{"": "\x01\x02\x03"}, "no samples"},
	{"x.cs8", files{"": rampCS8}, "give --rate"},
	{"x_1Msps.iq", files{"": rampCS8}, "give --format"},
	{"x_1Msps_2Msps.cs8", files{"": rampCS8}, "more than one sample rate"},
	{"x_999Gsps.cs8", files{"": rampCS8}, "not between 1 and 100G"},
	{"x_1Msps.f32", files{"": rampCS8}, "real samples"},
	{"x_1Msps.cs8", files{"": "\x89PNG\r\n\x1a\n"}, "a PNG picture"},
	{"x_1Msps.cf32", files{"": "Dear all,\nhello\n"}, "it is text"},
	{"x_1Msps.cs8.gz", files{"": rampCS8}, "not compressed"},
	{"x_1Msps.cs8.gz", files{"": gz(rampCS8)[:200]}, "cut short"},
	{"x_1Msps.cs8.zst", files{"": zst(rampCS8)[:200]}, "cut short"},
	{"x_1Msps.cs8.zst", files{"": "\x28\xb5\x2f\xfd\x00\xa0\x09\x00\x00x"}, "limit of 128 MiB"},
	{"x_1Msps.cs8.xz", files{"": "\xfd7zXZ\x00\x00\x04\xe6\xd6\xb4\x46" + withCRC("\x02\x00\x21\x01\x20\x00\x00\x00")}, "xz dictionary is above the limit of 128 MiB"},
	{"memo", files{"": "\x00\x00\x00\x1cftypM4A \x00"}, "ffmpeg -i"},
	{"x.wav", files{"": "RIFX\x00\x00\x00\x24WAVE"}, "ffmpeg -i"},
	{"x_48ksps.cs16", files{"": "\x1a\x45\xdf\xa3\x01\x00"}, "ffmpeg -i"},
	{"x.aac", files{"": "\xff\xf1\x50\x80\x00"}, "ffmpeg -i"},
	{"x", files{"": id3 + "\xff\xfb\x90\x00"}, "ffmpeg -i"},
	{"x_250k.C16", files{"": rampCS16, "x_250k.TXT": "sample_rate=1,000"}, "needs a plain number"},
	{"a_1Msps.cs8,b_2Msps.cs8", files{"a_1Msps.cs8": rampCS8, "b_2Msps.cs8": rampCS8}, "differ in sample rate"},

	{"x.wav", files{"": rampCS8}, "not a WAV file"},
	{"x.wav", files{"": plainWAV[:30]}, "cut short"},
	{"x.wav", files{"": plainWAV[:44]}, "no samples"},
	{"x.wav", files{"": riff + chunk("data", rampCS16)}, "no format chunk"},
	{"x.wav", files{"": riff + "JUNK\xff\xff\xff\xff"}, "limit of 64 MiB"},
	{"x.wav", files{"": riff + fmtChunk(1, 0, 16, 48e3, "")}, "no channels"},
	{"x.wav", files{"": riff + fmtChunk(7, 2, 8, 8e3, "")}, "neither plain integer nor float"},
	{"x.wav", files{"": riff + fmtChunk(1, 2, 8, 0, "") + chunk("data", rampCS8)}, "give --rate"},
	{"x.wav", files{"": riff + fmtChunk(1, 60000, 8, 1e6, "") + chunk("data", rampCS8)}, "limit of 16"},
	{"x_2_4Msps.cs8", files{"": rampCS8}, `"2_4msps" in the name can be read in two ways`},
	{"x.mat", files{"": "MATLAB 5.0 MAT-file\x00"}, "a MATLAB file: load it"},
	{"x.ziq", files{"": ziq(0, 12)}, "ZIQ header is damaged"},
	{"x.ziq", files{"": ziq(1, 16) + zst(rampCS16)[:200]}, "cut short"},
	{"x_1Msps.npy", files{"": npy("<i2", "False", "600,") + rampCS16}, "--audio, or --format cs16"},
	{"x_1Msps.npy", files{"": npy("|O", "False", "600,")}, "astype"},
	{"x_1Msps.npy", files{"": npy("<c8", "False", "100, 128")}, "ravel"},
	{"x_1Msps.npy", files{"": npy("<i2", "True", "300, 2") + "short"}, "cut short"},
	{"x.flac", files{"": flacOf(ramp)[:20]}, "cut short"},
	{"x.flac", files{"": flacOf(ramp)[:99]}, "cut short"},
	{"x.dat", files{"": segmentOf(1200)[:160]}, "cut short"},
	{"x.sigmf.zip", files{"": zipOf("x.sigmf-meta", plainMeta)[:99]}, "damaged or cut short"},
	{"x.sigmf-collection", files{"": collection(`{"name": "../a"}`)}, "outside the folder"},
	{"x.sigmf-collection", files{"": collection("")}, "lists no recording"},
	{"x.sigmf-collection", files{"": collection(`["a"], ["b"]`), "a.sigmf-meta": plainMeta, "a.sigmf-data": rampCS16,
		"b.sigmf-meta": meta("", `{"core:frequency": 1e6}`), "b.sigmf-data": rampCS16}, "differ in frequency"},
	{"x.sdriq", files{"": sdriq(16)[:9]}, "cut short"},
	{"x.sdriq", files{"": rampCS16}, "damaged"},

	{"x", files{"x.sigmf-meta": plainMeta}, "x.sigmf-data, are missing"},
	{"x", files{"x.sigmf-data": rampCS16}, "x.sigmf-meta is missing"},
	{"x", files{"x.sigmf-meta": meta(`, "core:metadata_only": true`, "")}, "metadata only"},
	{"x", pairOf("", rampCS16), "is empty"},
	{"x", pairOf(plainMeta, ""), "x.sigmf-data: it is empty"},
	{"x", pairOf(plainMeta[:120], rampCS16), "line 2"},
	{"x", pairOf("[1]", rampCS16), "not SigMF"},
	{"x", pairOf(`{"a": 1}`, rampCS16), "not SigMF"},
	{"x", pairOf(strings.Repeat("[", 20_000), rampCS16), "nested deeper"},
	{"x", pairOf(strings.Repeat(gz(strings.Repeat(" ", 1<<20)), 33), rampCS16), "limit of 32 MiB"},
	{"x", pairOf(meta("", strings.Repeat("{},", 100_000)+"{}"), rampCS16), "at most 100000"},
	{"x", pairOf(meta(`, "core:sample_rate": "2,4e6"`, ""), rampCS16), `core:sample_rate cannot be "2,4e6"`},
	{"x", pairOf(meta(`, "core:sample_rate": -1`, ""), rampCS16), "give --rate"},
	{"x", pairOf(meta(`, "core:num_channels": 1e9`, ""), rampCS16), "limit of 16"},
	{"x", pairOf(meta(`, "core:datatype": "cf16_le"`, ""), rampCS16), "no known type"},
	{"x", pairOf(meta(`, "core:trailing_bytes": 5000`, ""), rampCS16), "no samples"},
	{"x", pairOf(meta("", `{"core:header_bytes": -4}`), rampCS16), "core:header_bytes cannot be -4"},
	{"x", pairOf(meta(`, "core:dataset": "../y"`, ""), rampCS16), "outside the folder"},
	{"x", pairOf(meta(`, "core:dataset": "C:y"`, ""), rampCS16), "outside the folder"},
	{"x", pairOf(meta(`, "core:extensions": [{"name": "z", "optional": false}]`, ""), rampCS16), `unknown extension "z"`},

	{"x.sigmf", files{"": rampCS16}, "not a tar archive"},
	{"x.sigmf", files{"": tarOf("README", "hello")}, "no SigMF recording"},
	{"x.sigmf", files{"": tarOf("../x.sigmf-meta", plainMeta)}, "outside its folder"},
	{"x.sigmf", files{"": tarOf("x.sigmf-meta", plainMeta, "x.sigmf-data", rampCS16)[:2000]}, "cut short"},
	{"x.sigmf", files{"": tarOf("a.sigmf-meta", plainMeta, "b.sigmf-meta", meta(`, "core:sample_rate": 5`, ""))}, "differ in type or rate"},
}

// id3 is an ID3v2 tag of 130 bytes.
var id3 = "ID3\x04\x00\x00\x00\x00\x01\x02" + strings.Repeat("\x00", 130)

func withCRC(s string) string {
	return string(little.AppendUint32([]byte(s), crc32.ChecksumIEEE([]byte(s))))
}

func TestBadCaptures(t *testing.T) {
	for _, c := range badCaptures {
		c.files.named(c.name).enter(t)
		if _, err := read(c.name, iq.Options{}); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", c.name, err, c.want)
		}
	}
}

func TestCutArchiveYieldsWhatItHas(t *testing.T) {
	const cut = 400 // bytes into the samples
	whole := tarOf("x.sigmf-meta", plainMeta, "x.sigmf-data", rampCS16)
	files{"x.sigmf": whole[:strings.Index(whole, rampCS16)+cut]}.enter(t)
	if r, err := read("x.sigmf", iq.Options{}); !errors.Is(err, errCutShort) || len(r.x) != 1 || len(r.x[0]) != cut/4 {
		t.Errorf("got %v and %v", r.x, err)
	}
}

func TestPipedArchiveNeedsMetadataFirst(t *testing.T) {
	pipeIn(t, tarOf("x.sigmf-data", rampCS16, "x.sigmf-meta", plainMeta))
	if _, err := read("-", iq.Options{}); err == nil || !strings.Contains(err.Error(), "name the file") {
		t.Errorf("got %v", err)
	}
}
