package capture

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"context"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"

	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// ramp is a recording that every format holds to within half an 8-bit step.
var ramp = func() []complex64 {
	x := make([]complex64, 300)
	for i := range x {
		x[i] = complex(float32(i%255-127)/128, float32(100-i%201)/128)
	}
	return x
}()

// files are the contents of a folder, by name.
type files map[string]string

// enter writes the files to a new folder and makes that the current one.
func (f files) enter(t testing.TB) {
	t.Chdir(t.TempDir())
	for name, content := range f {
		os.MkdirAll(filepath.Dir(name), 0o777)
		if err := os.WriteFile(name, []byte(content), 0o666); err != nil {
			t.Fatal(err)
		}
	}
}

// encode writes x as a SigMF datatype, without the help of package pcm.
func encode(datatype string, x []complex64) string {
	var order binary.ByteOrder = binary.LittleEndian
	if strings.HasSuffix(datatype, "_be") {
		order = binary.BigEndian
	}
	kind, _, _ := strings.Cut(datatype, "_")
	var b bytes.Buffer
	for _, z := range x {
		for _, v := range []float64{float64(real(z)), float64(imag(z))} {
			binary.Write(&b, order, map[string]any{
				"cf32": float32(v), "cf64": v,
				"ci8": int8(v * 0x1p7), "ci16": int16(v * 0x1p15), "ci32": int32(v * 0x1p31),
				"cu8": uint8((v + 1) * 0x1p7), "cu16": uint16((v + 1) * 0x1p15), "cu32": uint32((v + 1) * 0x1p31),
			}[kind])
		}
	}
	return b.String()
}

var rampCS8, rampCS16 = encode("ci8", ramp), encode("ci16", ramp)

// meta returns SigMF metadata for cs16 at 1 Msps, with more global keys.
func meta(global, captures string) string {
	return fmt.Sprintf(`{"global": {"core:datatype": "ci16_le", "core:version": "1.2.5", "core:sample_rate": 1e6%s},
		"captures": [%s], "annotations": []}`, global, captures)
}

func le(values ...any) string {
	var b bytes.Buffer
	for _, v := range values {
		binary.Write(&b, binary.LittleEndian, v)
	}
	return b.String()
}

func chunk(id, body string) string { return id + le(uint32(len(body))) + body + "\x00"[:len(body)%2] }

func fmtChunk(tag, tracks, bits uint16, rate uint32, extension string) string {
	return chunk("fmt ", le(tag, tracks, rate, uint32(0), tracks*bits/8, bits)+extension)
}

const riff = "RIFF\x00\x00\x00\x00WAVE"

var fmtCS16 = fmtChunk(1, 2, 16, 1e6, "")

func sdriq(bits uint32) string {
	head := le(uint32(1e6), uint64(915e6), uint64(1700000000), bits, uint32(0))
	return head + le(crc32.ChecksumIEEE([]byte(head)))
}

// tarOf archives names and contents, given in turn.
func tarOf(members ...string) string {
	var b bytes.Buffer
	w := tar.NewWriter(&b)
	for i := 0; i < len(members); i += 2 {
		w.WriteHeader(&tar.Header{Name: members[i], Size: int64(len(members[i+1])), Mode: 0o644})
		io.WriteString(w, members[i+1])
	}
	w.Close()
	return b.String()
}

func gz(content string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	io.WriteString(w, content)
	w.Close()
	return b.String()
}

func zst(content string) string {
	w, _ := zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1), zstd.WithWindowSize(1<<16))
	return string(w.EncodeAll([]byte(content), nil))
}

// A reading is all that came of a source.
type reading struct {
	iq.Info
	x        [][]complex64
	warnings string
}

// read opens a source and reads it to its end, in blocks of an awkward size.
func read(name string, o iq.Options) (r reading, err error) {
	o.Warn = func(text string) { r.warnings += text + "\n" }
	s, err := Open(context.Background(), name, o)
	if err != nil {
		return r, err
	}
	defer s.Close()
	r.Info = s.Info()
	r.x = make([][]complex64, r.Channels)
	block := make([][]complex64, r.Channels)
	for c := range block {
		block[c] = make([]complex64, 77)
	}
	for len(r.x[0]) < 1<<20 {
		n, err := s.Read(block)
		if err == io.EOF {
			break
		} else if err != nil {
			return r, err
		}
		for c := range block {
			r.x[c] = append(r.x[c], block[c][:n]...)
		}
	}
	return r, nil
}

func (r reading) expect(t *testing.T, want ...[]complex64) {
	t.Helper()
	if len(r.x) != len(want) || len(r.x[0]) != len(want[0]) || r.Samples >= 0 && r.Samples != int64(len(want[0])) {
		t.Fatalf("got %d channels of %d samples (%d promised), want %d of %d", len(r.x), len(r.x[0]), r.Samples, len(want), len(want[0]))
	}
	tolerance := 1e-4
	if r.Format == "cu8" {
		tolerance = 1.0 / 256
	}
	for c := range want {
		for i, v := range want[c] {
			if e := complex128(r.x[c][i] - v); !(max(math.Abs(real(e)), math.Abs(imag(e))) <= tolerance) {
				t.Fatalf("channel %d, sample %d: got %v, want %v", c, i, r.x[c][i], v)
			}
		}
	}
}

// pipeIn makes standard input a pipe that delivers content a few bytes at a time.
func pipeIn(t *testing.T, content string) {
	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	old := os.Stdin
	os.Stdin = r
	t.Cleanup(func() { os.Stdin = old; r.Close() })
	go func() {
		defer w.Close()
		for ; content != ""; content = content[min(7, len(content)):] {
			io.WriteString(w, content[:min(7, len(content))])
		}
	}()
}
