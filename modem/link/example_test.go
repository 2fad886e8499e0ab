package link_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"os"
	"strings"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/frontend"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link"
)

// This sends a message to "pilotless recv udp://127.0.0.1:7355 -o -".
func ExampleSend() {
	ctx := context.Background()
	duplex, err := frontend.OpenDuplex(ctx, "udp://127.0.0.1:7355", iq.Options{})
	if err != nil {
		log.Fatal(err)
	}
	info := duplex.Source.Info()
	radio := link.Radio{Source: duplex.Source, Sink: duplex.Sink}
	radio.Config.Waveform = modem.Waveform{SampleRate: info.Rate, SymbolRate: info.SymbolRate, Offset: info.Offset}

	message := strings.NewReader("hello\n")
	if _, err := link.Send(ctx, radio, message, message.Size(), link.Config{}); err != nil {
		log.Fatal(err)
	}
}

// Both ends of a transfer, with two fading paths and noise each way.
func ExampleSimulation_Transfer() {
	fading := func(seed uint64) *channel.Channel {
		c, err := channel.New(channel.Config{Paths: []channel.Path{{Power: 1}, {Delay: 4, Power: 1}}, Doppler: 1e-3, Noise: 0.3, Seed: seed})
		if err != nil {
			log.Fatal(err)
		}
		return c
	}
	sim := link.Simulation{Forward: fading(1), Back: fading(2)}
	sim.Config.Waveform = modem.Waveform{SampleRate: 1e6, SymbolRate: 250e3}

	dst := struct {
		io.Writer
		io.Closer
	}{os.Stdout, io.NopCloser(nil)}
	sent, _, err := sim.Transfer(context.Background(), dst, strings.NewReader("hello\n"), link.Config{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(sent.Bytes, "bytes confirmed")
	// Output:
	// hello
	// 6 bytes confirmed
}
