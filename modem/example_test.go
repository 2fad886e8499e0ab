package modem_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/pilotless-sdr/pilotless/modem"
)

func Example() {
	var air modem.Buffer
	tx, err := modem.NewTransmitter(&air, modem.Waveform{})
	if err != nil {
		log.Fatal(err)
	}
	if err := tx.Send(modem.Packet{Data: []byte("hello")}); err != nil {
		log.Fatal(err)
	}

	rx, err := modem.NewReceiver(modem.ReceiverConfig{})
	if err != nil {
		log.Fatal(err)
	}
	err = rx.Receive(context.Background(), &air, func(b modem.Burst) error {
		fmt.Printf("%s in mode %s\n", b.Data, b.Mode.Name())
		return b.Err
	})
	if err != nil {
		log.Fatal(err)
	}
	// Output: hello in mode robust
}

// Bytes of any length go out as a stream of packets, and an Assembler puts them
// together again.
func ExampleTransmitter_Stream() {
	waveform := modem.Waveform{SampleRate: 2.4e6, SymbolRate: 100e3, Offset: 300e3}
	fast, _ := modem.ModeNamed("fast")

	var air modem.Buffer
	tx, _ := modem.NewTransmitter(&air, waveform)
	stream, _ := tx.Stream(fast, 16)
	fmt.Fprintln(stream, "Each word is its own training sequence.")
	stream.Close()

	rx, _ := modem.NewReceiver(modem.ReceiverConfig{Waveform: waveform})
	assembler := modem.NewAssembler(os.Stdout)
	rx.Receive(context.Background(), &air, assembler.Add)
	fmt.Println(rx.Stats().Packets, "packets, error:", assembler.Close())
	// Output:
	// Each word is its own training sequence.
	// 3 packets, error: <nil>
}

// Append suits a caller that has its own loop over blocks of samples.
func ExampleReceiver_Append() {
	var air modem.Buffer
	tx, _ := modem.NewTransmitter(&air, modem.Waveform{})
	tx.Gap = 500
	tx.Send(modem.Packet{Data: []byte("one")})
	tx.Send(modem.Packet{Data: []byte("two")})

	rx, _ := modem.NewReceiver(modem.ReceiverConfig{})
	var bursts []modem.Burst
	for samples := air.Samples[0]; len(samples) > 0; {
		n := min(1000, len(samples))
		bursts = rx.Append(bursts, [][]complex64{samples[:n]})
		samples = samples[n:]
	}
	for _, b := range rx.Flush(bursts) {
		fmt.Printf("%s at sample %d\n", b.Data, b.Sample)
	}
	// Output:
	// one at sample 0
	// two at sample 11620
}

// A bandwidth chooses the symbol rate, a narrow pulse and low peaks.
func ExampleWaveform_bandwidth() {
	channel := modem.Waveform{Bandwidth: 2400}
	mode, _ := modem.ModeNamed("qam256-4.6-steady")
	fmt.Printf("%.0f bit/s\n", channel.BitRate(mode, modem.MaxPacket))

	var air modem.Buffer
	tx, _ := modem.NewTransmitter(&air, channel)
	tx.Send(modem.Packet{Mode: mode, Data: []byte("hello")})

	// This receiver listens at two widths.
	rx, _ := modem.NewReceiver(modem.ReceiverConfig{
		Waveform: modem.Waveform{SampleRate: 9600, Bandwidth: 500},
		Others:   []modem.Waveform{channel},
	})
	for _, b := range rx.Flush(rx.Append(nil, air.Samples)) {
		fmt.Printf("%s in %g Hz\n", b.Data, b.Waveform.Bandwidth)
	}
	// Output:
	// 11470 bit/s
	// hello in 2400 Hz
}
