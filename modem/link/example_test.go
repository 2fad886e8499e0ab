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
	message := strings.NewReader("hello\n")
	if _, err := link.Send(ctx, link.RadioOf(duplex), message, message.Size(), link.Config{}); err != nil {
		log.Fatal(err)
	}
}

// open starts a station on a front end, such as "hackrf:" or "udp://127.0.0.1:7355".
func open(name string) *link.Station {
	duplex, err := frontend.OpenDuplex(context.Background(), name, iq.Options{})
	if err != nil {
		log.Fatal(err)
	}
	station, err := link.Open(link.RadioOf(duplex), link.Config{})
	if err != nil {
		log.Fatal(err)
	}
	return station
}

// This calls the station of the example for Listen, and prints its answer.
func ExampleStation_Dial() {
	station := open("udp://127.0.0.1:7355")
	defer station.Close()
	conn, err := station.Dial(context.Background(), "N0CALL", "N1CALL")
	if err != nil {
		log.Fatal(err)
	}
	defer conn.Close()
	fmt.Fprintln(conn, "hello")
	conn.CloseWrite()
	io.Copy(os.Stdout, conn)
}

// This echoes whatever its callers send.
func ExampleStation_Listen() {
	station := open("udp://127.0.0.1:7355")
	defer station.Close()
	listener, err := station.Listen("N1CALL")
	if err != nil {
		log.Fatal(err)
	}
	for {
		conn, err := listener.Accept()
		if err != nil {
			log.Fatal(err)
		}
		io.Copy(conn, conn)
		conn.Close()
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
