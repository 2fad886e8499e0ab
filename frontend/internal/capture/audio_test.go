package capture

import (
	"os"
	"strings"
	"testing"

	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// The I and the Q of ramp as audio, and both in turn.
var left, right, inTurn = func() (left, right, inTurn []complex64) {
	for _, v := range ramp {
		i, q := complex(real(v), 0), complex(imag(v), 0)
		left, right, inTurn = append(left, i), append(right, q), append(inTurn, i, q)
	}
	return left, right, inTurn
}()

func TestReadAudio(t *testing.T) {
	files{
		"mono.wav": riff + fmtChunk(1, 1, 16, 8000, "") + chunk("data", rampCS16), "stereo.wav": plainWAV,
		"audio_7100000Hz_12-00-00_31-01-2024.wav": plainWAV, "x.raw": rampCS16, "x.f32": encode("cf32", ramp),
		"x.sigmf-meta": meta(`, "core:datatype": "ri16_le"`, ""), "x.sigmf-data": rampCS16,
	}.enter(t)
	for _, c := range []struct {
		name string
		o    iq.Options
		rate float64
		want []complex64
	}{
		{"mono.wav", iq.Options{}, 8000, inTurn},
		{"mono.wav", iq.Options{Real: true, Channels: 1}, 8000, inTurn},
		{"stereo.wav", iq.Options{Real: true}, 1e6, left},
		{"stereo.wav", iq.Options{Track: 2}, 1e6, right},
		{"audio_7100000Hz_12-00-00_31-01-2024.wav", iq.Options{}, 1e6, left},
		{"x.raw", iq.Options{Real: true}, 48e3, inTurn},
		{"x.raw", iq.Options{Format: "S16_LE", Rate: 24e3}, 24e3, inTurn},
		{"x.raw", iq.Options{Track: 2}, 48e3, right},
		{"x.f32", iq.Options{Real: true}, 48e3, inTurn},
		{"x", iq.Options{}, 1e6, inTurn},
	} {
		r, err := read(c.name, c.o)
		if err != nil || !r.Real || r.Rate != c.rate {
			t.Fatalf("%s with %+v: got %+v, %v", c.name, c.o, r.Info, err)
		}
		r.expect(t, c.want)
	}
	if _, err := read("mono.wav", iq.Options{Track: 2}); err == nil || !strings.Contains(err.Error(), "no track 2") {
		t.Errorf("got %v", err)
	}
}

func TestWriteAudio(t *testing.T) {
	files{}.enter(t)
	for _, name := range []string{"x.wav", "x.raw", "x.sigmf"} {
		s, err := Create(t.Context(), name, iq.Options{Real: true})
		if err != nil {
			t.Fatal(err)
		}
		if s.Write([][]complex64{ramp}); s.Close() != nil || !s.Info().Real {
			t.Fatalf("%s: %+v", name, s.Info())
		}
		r, err := read(name, iq.Options{Real: name == "x.raw"})
		if err != nil || r.Format != "s16" || r.Rate != 48e3 {
			t.Fatalf("%s: got %+v, %v", name, r.Info, err)
		}
		r.expect(t, left)
	}
	const mono = "\x01\x00\x01\x00\x80\xbb\x00\x00\x00\x77\x01\x00\x02\x00\x10\x00" // as sox writes it
	if written, _ := os.ReadFile("x.wav"); !strings.Contains(string(written), chunk("fmt ", mono)) {
		t.Errorf("the header is %q", written[:80])
	}
}
