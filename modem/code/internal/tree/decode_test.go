package tree_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/code/catalog"
	"github.com/pilotless-sdr/pilotless/modem/code/internal/tree"
)

func decoder(t rapid.TB, c code.Code, name string) code.Decoder {
	t.Helper()
	d, err := c.NewDecoder(name)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

// drawCode draws a spec of any family. If it is refused, the code is the one
// that the refusal names, which must work.
func drawCode(t *rapid.T, maxSigns, maxBits int) code.Code {
	draw := func(name string, least, most int) int { return rapid.IntRange(least, most).Draw(t, name) }
	n, k := draw("n", 0, maxSigns), draw("k", 0, maxBits)
	block := draw("blocks", 0, 1) * draw("block", 1, n+2)
	spec := fmt.Sprintf("so:n=%d,k=%d,trees=%d,taps=%d,block=%d", n, k, draw("trees", 1, 2), draw("taps", 1, 3), block)
	switch draw("family", 0, 6) {
	case 4:
		spec = fmt.Sprintf("flat:n=%d,k=%d,block=%d", n, k, block)
	case 5:
		spec = fmt.Sprintf("stbc:k=%d", k)
	case 6:
		spec = fmt.Sprintf("sots:n=%d,k=%d,states=%d", n, k, draw("states", 0, 64))
	}
	c, err := catalog.Parse(spec)
	if err != nil {
		_, nearest, _ := strings.Cut(err.Error(), "the nearest code that works is ")
		if c, _ = catalog.Parse(nearest); c == nil || c.Spec() != nearest {
			t.Fatalf("bad advice: %v", err)
		}
	}
	return c
}

func drawLooks(t *rapid.T, c code.Code, snrs ...float64) (looks []code.Look, sent int) {
	rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
	snr := rapid.SampledFrom(snrs).Draw(t, "snr")
	level := rapid.SampledFrom([]float64{1, 1e-20, 1e20}).Draw(t, "level")
	sent = rng.IntN(1 << c.Shape().Bits)
	for range rapid.IntRange(1, 4).Draw(t, "looks") {
		looks = append(looks, receive(rng, c, sent, snr, level*(0.5+rng.Float64()), 1))
	}
	return looks, sent
}

// exactDecoders returns those of c that claim to be maximum-likelihood.
func exactDecoders(t *rapid.T, c code.Code) map[string]code.Decoder {
	decoders := map[string]code.Decoder{"depth first": tree.NewCrampedSearch(c, math.MaxInt, 2)}
	for _, name := range c.Decoders() {
		if merges := strings.HasPrefix(c.Spec(), "sots") && name[0] == 'f'; !merges {
			decoders[name] = decoder(t, c, name)
		}
	}
	return decoders
}

func TestDecodersMinimiseTheResidual(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := drawCode(t, 64, 7)
		decoders, bits := exactDecoders(t, c), make([]byte, c.Shape().Bits)
		for range 2 {
			looks, _ := drawLooks(t, c, -30, -5, 0, 5, 20)
			least := math.Inf(1)
			for i := range 1 << len(bits) {
				least = min(least, residual(c, i, looks))
			}
			for name, d := range decoders {
				effort := d.Decode(bits, looks)
				if got := residual(c, indexOf(bits), looks); got > least+1e-6 || effort.Abandoned {
					t.Fatalf("%s by %s: residual %g, want %g; %+v", c.Spec(), name, got, least, effort)
				}
			}
		}
	})
}

func TestDecodersAgreeOnLargerCodes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := drawCode(t, 40, 12)
		looks, _ := drawLooks(t, c, -30, 0, 5, 10)
		got, want := make([]byte, c.Shape().Bits), make([]byte, c.Shape().Bits)
		decoder(t, c, "exhaustive").Decode(want, looks)
		for name, d := range exactDecoders(t, c) {
			if d.Decode(got, looks); indexOf(got) != indexOf(want) {
				t.Fatalf("%s by %s: word %d, want %d", c.Spec(), name, indexOf(got), indexOf(want))
			}
		}
	})
}

func TestEveryCodeDecodesWithoutNoise(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := drawCode(t, 48, 10)
		looks, sent := drawLooks(t, c, 100)
		bits := make([]byte, c.Shape().Bits)
		if decoder(t, c, "auto").Decode(bits, looks); indexOf(bits) != sent {
			t.Fatalf("%s: word %d, want %d", c.Spec(), indexOf(bits), sent)
		}
	})
}

func TestTightSlackIsAnUpperBound(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := drawCode(t, 11, 8)
		looks, _ := drawLooks(t, c, -30, 5, 100)
		allowed, most := tree.Slack(c, looks)
		for m := range most {
			if !(allowed[m] >= most[m]*(1-1e-12)) {
				t.Fatalf("%s: slack %g at depth %d, where signs add %g", c.Spec(), allowed[m], m, most[m])
			}
		}
	})
}

func TestLongWordsDecodeWithoutAllocating(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 5))
	for _, spec := range []string{"so:n=22,k=11", "so:n=30,k=15", "so:n=64,k=32", "so:n=63,k=32,taps=3", "flat:n=64,k=32", "stbc:k=32"} {
		c := parse(t, spec)
		d, bits := decoder(t, c, "auto"), make([]byte, c.Shape().Bits)
		for _, sent := range []int{0, 1<<len(bits) - 1, rng.IntN(1 << len(bits))} {
			looks := []code.Look{receive(rng, c, sent, 30, 1, 1), receive(rng, c, sent, 30, 1, 1)}
			if allocs := testing.AllocsPerRun(1, func() { d.Decode(bits, looks) }); allocs > 0 || indexOf(bits) != sent {
				t.Errorf("%s: word %d, want %d; %g allocations", spec, indexOf(bits), sent, allocs)
			}
		}
	}
}

func TestDecodersGiveUpCleanly(t *testing.T) {
	c, bits := parse(t, "so:n=22,k=11"), make([]byte, 11)
	looks := []code.Look{receive(rand.New(rand.NewPCG(6, 6)), c, 0, -30, 1, 1)}
	if effort := tree.NewCrampedSearch(c, 50, 100).Decode(bits, looks); !effort.Abandoned || effort.Metrics > 100 {
		t.Errorf("with a budget of 50 metrics: %+v", effort)
	}
	for _, junk := range []float64{0, math.NaN(), math.Inf(1)} {
		clear(looks[0].Samples)
		looks[0].Samples[5] = complex(float32(junk), 0)
		for _, name := range c.Decoders() {
			if effort := decoder(t, c, name).Decode(bits, looks); effort.Abandoned != (junk != 0) || indexOf(bits) != 0 {
				t.Errorf("%s given %g: word %d, %+v", name, junk, indexOf(bits), effort)
			}
		}
	}
}

// Long searches, and auto's change from searching to scoring, need a larger code.
func TestDecodersAgreeOnALongCode(t *testing.T) {
	c, rng := parse(t, "so:n=32,k=16"), rand.New(rand.NewPCG(9, 9))
	got, want := make([]byte, 16), make([]byte, 16)
	exhaustive, auto, tight := decoder(t, c, "exhaustive"), decoder(t, c, "auto"), decoder(t, c, "tight")
	for i := range 60 {
		looks := []code.Look{receive(rng, c, rng.IntN(1<<16), float64(i%12-3), 1, 1)}
		looks[0].Noise /= float32(1 + i%2*9) // which makes auto try a search that it cannot finish
		exhaustive.Decode(want, looks)
		for _, d := range []code.Decoder{auto, tight} {
			if effort := d.Decode(got, looks); indexOf(got) != indexOf(want) || effort.Abandoned {
				t.Fatalf("%T: word %d, want %d; %+v", d, indexOf(got), indexOf(want), effort)
			}
		}
	}
}
