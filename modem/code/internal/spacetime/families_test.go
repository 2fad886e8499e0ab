package spacetime

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/modem/code"
)

func parse(text string) (code.Code, error) {
	spec, err := code.ParseSpec(text)
	if err != nil {
		return nil, err
	}
	return map[string]func(code.Spec) (code.Code, error){
		"ustm": NewUSTM, "dustm": NewDUSTM, "tcustm": NewTCUSTM, "mtcustm": NewMTCUSTM, "tcdustm": NewTCDUSTM,
	}[spec.Family](spec)
}

func build(t testing.TB, spec string) *Code {
	t.Helper()
	c, err := parse(spec)
	if err != nil {
		t.Fatalf("%s: %v", spec, err)
	}
	return c.(*Code)
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.5g, want %.5g", what, got, want)
	}
}

func TestSpecIsCanonical(t *testing.T) {
	for given, want := range map[string]string{
		"ustm:l=16,m=1,t=3,cols=0":                              "ustm:t=3,m=1,l=16",
		"ustm:t=3,m=1,l=16,u=1/2/5":                             "ustm:t=3,m=1,l=16,u=1/2/5",
		"ustm:cols=0/2,u=1/1/2/8,t=4,m=2,l=32":                  "ustm:t=4,m=2,l=32,u=1/1/2/8,cols=0/2",
		"dustm:m=2,l=8,u=1/3,steps=1":                           "dustm:m=2,l=8",
		"tcustm:t=2,m=1,l=8,states=2,parallel=2,pairs=4":        "tcustm:t=2,m=1,l=8,states=2",
		"tcustm:t=2,m=1,l=8,states=4,pairs=1":                   "tcustm:t=2,m=1,l=8,states=4,pairs=1/2/4",
		"mtcustm:t=2,m=1,l=8,k=2,b=2,states=2,n=3,map=0/4/2/6":  "mtcustm:t=2,m=1,l=8,k=2",
		"mtcustm:t=2,m=1,l=8,k=2,map=0/1/3/4,n=1":               "mtcustm:t=2,m=1,l=8,k=2,n=1,map=0/1/3/4",
		"tcdustm:m=2,l=8,states=4,depth=5,steps=128,parallel=2": "tcdustm:m=2,l=8,states=4,parallel=2",
	} {
		if got := build(t, given).Spec(); got != want {
			t.Errorf("%s: got %s, want %s", given, got, want)
		}
	}
}

func TestBadSpecsAreExplained(t *testing.T) {
	for spec, want := range map[string]string{
		"ustm":                                       "needs t, the symbols in a block",
		"ustm:t=3,m=2,l=8":                           "at most t/2",
		"ustm:t=4,m=2,l=24":                          "power of two",
		"ustm:t=4,m=2,l=2048":                        "from 2 to 1024",
		"ustm:t=4,m=2,l=8,u=1/2":                     "u takes 4 numbers",
		"ustm:t=4,m=2,l=8,cols=1/1":                  "repeats a column",
		"ustm:t=2,m=1,l=8,u=1/3":                     "signal 0 from signal 4",
		"ustm:t=2,m=1,l=8,states=4":                  `no key "states"`,
		"dustm:m=2,l=8,u=2/4":                        "signal 0 from signal 4",
		"dustm:m=2,l=1024,steps=4096":                "from 1 to 256",
		"tcustm:t=2,m=1,l=8":                         "needs states",
		"tcustm:t=2,m=1,l=8,states=2,parallel=1":     "parallel",
		"tcustm:t=2,m=1,l=8,states=4,pairs=4/4":      "pairing 2",
		"tcustm:t=2,m=1,l=8,states=4,pairs=4/2/1/1":  "take 3 pairings",
		"mtcustm:t=2,m=1,l=8,k=4":                    "from 2 to 3",
		"mtcustm:t=2,m=1,l=8,k=2,n=2":                "odd",
		"mtcustm:t=2,m=1,l=8,k=2,map=0/4/0/6":        "repeats a subset",
		"mtcustm:t=2,m=1,l=8,k=2,map=0/4/4/0":        "for ever",
		"tcdustm:m=2,l=8,states=4,depth=0":           "depth",
		"tcdustm:m=2,l=8,states=128,steps=999999999": "states",
	} {
		if _, err := parse(spec); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got error %v, want %q", spec, err, want)
		}
	}
}

// drawSpec returns a small spec, which need not be valid.
func drawSpec(t *rapid.T) string {
	family := rapid.SampledFrom([]string{"ustm", "dustm", "tcustm", "mtcustm", "tcdustm"}).Draw(t, "family")
	spec := family + ":"
	add := func(key string, values ...int) {
		if v := rapid.SampledFrom(values).Draw(t, key); v > 0 {
			spec += fmt.Sprintf("%s=%d,", key, v)
		}
	}
	add("m", 1, 2)
	add("l", 8, 4, 16, 2)
	if !strings.Contains(family, "dustm") {
		add("t", 4, 2, 3)
	}
	switch family {
	case "tcustm", "tcdustm":
		add("states", 2, 4, 8)
		add("parallel", 0, 2)
		add("pairs", 0, 1, 2)
	case "mtcustm":
		add("k", 2, 3)
		add("b", 0, 1, 2)
		add("states", 0, 2, 4, 8)
	}
	return strings.TrimSuffix(spec, ",")
}

func TestEveryCodeRoundTrips(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		plain, err := parse(drawSpec(t))
		if err != nil {
			t.Skip(err)
		}
		c := code.InBurst(plain)
		again, err := parse(c.Spec())
		if err != nil || again.Spec() != c.Spec() {
			t.Fatalf("%s does not build itself again: %v", c.Spec(), err)
		}
		rng, shape := rand.New(rand.NewPCG(5, 5)), c.Shape()
		bits := randomBits(rng, shape.Bits)
		word := encode(again, bits)
		for n := range shape.Symbols {
			sum := 0.0
			for _, row := range word {
				sum += cx.Norm128(complex128(row[n]))
			}
			if math.Abs(sum-1) > 1e-6 {
				t.Fatalf("symbol %d has power %g", n, sum)
			}
		}
		looks := []code.Look{receive(rng, shape, word, 1e-6), receive(rng, shape, word, 1e-6)}
		if r := demodulate(c, looks, make([]float32, shape.Bits)); !slices.Equal(r.Best, bits) || r.Confidence < 0.99 {
			t.Fatalf("sent %v, got %v with confidence %g", bits, r.Best, r.Confidence)
		}
	})
}

func TestDescribeHasTheDesignTables(t *testing.T) {
	for spec, wanted := range map[string][]string{
		"ustm:t=3,m=1,l=16,u=1/2/5":   {"[least dissimilarity 0.6134]", "[3 4 0.7392 4 4Z4 I]", "[5 1 - 7 Z16 I]"},
		"tcustm:t=2,m=1,l=8,states=2": {"[3 2 1.0000 2 Z4 II]", "[0 0/4>0 2/6>1]", "[length of the shortest error event 1]"},
		// Sun counts 11 shortest events in Example 1: seven on one branch, four on two.
		"mtcustm:t=2,m=1,l=8,k=2": {"[0 0/4 1, 1.0000 1, 0.7071] [1 2/6 ", "[1/3 0.3536 4 8] [2/2 0.5000 2 3] [2/4 0.7071 4 9] [4/4 1.0000 1 1]]"},
	} {
		text := fmt.Sprint(build(t, spec).Describe())
		for _, want := range wanted {
			if !strings.Contains(text, want) {
				t.Errorf("%s: no %s in %s", spec, want, text)
			}
		}
	}
}
