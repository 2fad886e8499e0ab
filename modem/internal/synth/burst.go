package synth

import (
	"math"
	"math/rand/v2"

	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/code/catalog"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/conv"
	"github.com/pilotless-sdr/pilotless/modem/internal/layout"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
)

func parse(spec string) code.Code {
	inner, err := catalog.Parse(spec)
	if err != nil {
		panic(err)
	}
	return inner
}

// Words returns the scheme of an inner code under an outer code of rate ½.
func Words(spec string) *layout.Words {
	return &layout.Words{Inner: code.InBurst(parse(spec)), Outer: conv.Half, Preamble: phy.Preamble12}
}

// Ladder returns a scheme with so many bits per QAM symbol, at the rate in/out.
func Ladder(bits, in, out int) *layout.Ladder {
	rung := phy.Rung{Bits: bits, In: in, Out: out, Run: 216, Preambles: phy.PreambleChoice{Small: phy.Preamble4, Large: phy.Preamble6}}
	return layout.NewLadder(rung, parse("so:n=22,k=7"))
}

// A Burst is a message and its symbols, from one antenna.
type Burst struct {
	layout.Message
	Preamble *phy.Preamble
	Body     []byte
	Symbols  []complex64
}

// Send returns the burst of so many random bytes.
func Send(s layout.Scheme, length int) (b Burst) {
	h := framing.Header{Version: framing.Version, Length: length}
	b.Body = make([]byte, length)
	rand.NewChaCha8([32]byte{}).Read(b.Body)
	b.Message = s.Encode(h, b.Body)
	b.Preamble, _ = s.Extent(h)
	b.Symbols = s.Assemble(b.Message)[0]
	return b
}

// Sync returns the burst as the detectors get it after some channels, one for
// each receive antenna. damage, if set, first changes the samples.
func (b Burst) Sync(damage func(samples []complex64), channels ...Channel) acquire.Sync {
	var samples [][]complex64
	for _, c := range channels {
		samples = append(samples, c.Render(b.Symbols))
		if damage != nil {
			damage(samples[len(samples)-1])
		}
	}
	signal, _ := Signal(samples...)
	f := acquire.Sync{Signal: *signal, SNR: float32(1 / channels[0].Noise())}
	f.Known = [][]complex64{make([]complex64, b.Preamble.Symbols())}
	layout.HeaderCodeOf(b.Preamble).Write(f.Known, b.Header)
	for _, group := range b.Preamble.Groups {
		for at := group; at < group+phy.GroupSymbols; at += phy.SlotSymbols {
			f.Slots = append(f.Slots, acquire.Window{Start: at, Length: phy.WordSymbols})
		}
	}
	f, _ = new(acquire.Tracker).Track(f, f.Evidence())
	return f
}

// Information returns what LLRs tell of the bits sent, per bit: 1 − E log₂(1 + e^∓L).
// LLRs that are too sure or too timid both give less.
func Information(llrs []float32, bits []byte) (mean float64) {
	for i, l := range llrs {
		against := float64(l) * (2*float64(bits[i]) - 1)
		mean += (1 - (max(against, 0)+math.Log1p(math.Exp(-math.Abs(against))))/math.Ln2) / float64(len(llrs))
	}
	return mean
}

// LLRs returns those of bits sent as ±1 through Gaussian noise, at an Es/N0 in dB.
func LLRs(bits []byte, snr float64, seed uint64) []float32 {
	random, mean := rand.New(rand.NewPCG(seed, 4)), 4*math.Pow(10, snr/10)
	llrs := make([]float32, len(bits))
	for i, bit := range bits {
		llrs[i] = float32(mean*(1-2*float64(bit)) + math.Sqrt(2*mean)*random.NormFloat64())
	}
	return llrs
}

// Gather returns the bits of a mother word in the order sent.
func Gather(word []byte, sources []int32) []byte {
	bits := make([]byte, len(sources))
	for i, source := range sources {
		bits[i] = word[source]
	}
	return bits
}
