package channel_test

import (
	"fmt"
	"log"
	"slices"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/dsp/kernel"
)

// Two paths a symbol apart at fd·Ts = 5e-3, with four samples per symbol.
func Example() {
	c, err := channel.New(channel.Config{
		Paths:   []channel.Path{{Delay: 0, Power: 1}, {Delay: 4, Power: 1}},
		Doppler: 5e-3 / 4,
		Noise:   0.5,
	})
	if err != nil {
		log.Fatal(err)
	}
	sent := [][]complex64{slices.Repeat([]complex64{1}, 1_000_000)}
	received := c.Flush(c.Append(nil, sent))[0]
	fmt.Printf("%d samples of mean power %.1f\n", len(received), kernel.Energy(received)/float32(len(received)))
	// Output: 1000004 samples of mean power 1.5
}
