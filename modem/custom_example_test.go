package modem_test

import (
	"errors"
	"fmt"
	"log"
	"math"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/code"
)

// manchester is a code of one bit: the word is (1, 1) or (1, −1). The two are
// orthogonal, so they can be told apart on any channel of one tap.
type manchester struct{}

func (manchester) Spec() string { return "manchester" }

func (manchester) Shape() code.Shape {
	return code.Shape{Bits: 1, Parts: 1, Symbols: 2, Antennas: 1, Taps: 1, Coherence: 2}
}

func (manchester) Encode(dst [][]complex64, bits []byte) {
	dst[0][0], dst[0][1] = 1, complex(1-2*float32(bits[0]), 0)
}

func (manchester) Decoders() []string { return []string{"energy"} }

// NewDecoder is for the simulator of words. The modem needs only the demodulator.
func (manchester) NewDecoder(string) (code.Decoder, error) { return nil, errors.ErrUnsupported }

func (m manchester) NewDemodulator() code.Demodulator { return m }

// Demodulate compares the energy along the two words. It learns nothing of the channel,
// so it hands each prior back.
func (manchester) Demodulate(words []code.Reception) {
	for i := range words {
		word := &words[i]
		var llr float32
		for _, look := range word.Looks {
			first, second := look.Samples[0], look.Samples[1]
			llr += 2 * (real(first)*real(second) + imag(first)*imag(second)) / look.Noise
			copy(look.Posterior, look.Prior)
		}
		word.Extrinsic[0] = llr

		posterior := llr + word.Prior[0]
		word.Best[0] = 0
		if posterior < 0 {
			word.Best[0] = 1
		}
		word.Confidence = float32(1 / (1 + math.Exp(-math.Abs(float64(posterior)))))
	}
}

// Any code.Code makes a mode, under an outer code of a chosen rate.
func ExampleNewMode() {
	mode, err := modem.NewMode(manchester{}, 2, 3)
	if err != nil {
		log.Fatal(err)
	}
	var air modem.Buffer
	tx, _ := modem.NewTransmitter(&air, modem.Waveform{})
	tx.Send(modem.Packet{Mode: mode, Data: []byte("a code of my own")})

	rx, _ := modem.NewReceiver(modem.ReceiverConfig{Custom: mode})
	for _, b := range rx.Flush(rx.Append(nil, air.Samples)) {
		fmt.Printf("%s, by %s\n", b.Data, b.Mode.Code())
	}
	// Output: a code of my own, by manchester
}
