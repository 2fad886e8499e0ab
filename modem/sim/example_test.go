package sim_test

import (
	"context"
	"fmt"
	"log"

	"github.com/pilotless-sdr/pilotless/modem/code/catalog"
	"github.com/pilotless-sdr/pilotless/modem/sim"
)

func Example() {
	c, err := catalog.Parse("hadamard:k=5,blocks=2")
	if err != nil {
		log.Fatal(err)
	}
	experiment, err := sim.NewWords(sim.WordConfig{Code: c})
	if err != nil {
		log.Fatal(err)
	}
	r, err := experiment.Run(context.Background(), sim.Plan{Level: 10, PerBit: true, Trials: 50_000})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s: %.2f of words are wrong\n", r.Channel, r.WER)
	// Output: flat Rayleigh, new every 16 symbols: 0.03 of words are wrong
}
