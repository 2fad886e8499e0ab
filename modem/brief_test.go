package modem_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"testing"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/modem"
)

var beaconBand = modem.Waveform{Bandwidth: 100, SampleRate: 1000, Offset: 120}

func ExampleBriefModes() {
	w := modem.Waveform{Bandwidth: 100}
	var air modem.Buffer
	tx, _ := modem.NewTransmitter(&air, w)
	tx.Send(modem.Packet{Mode: modem.Brief, Data: []byte("N0CALL 73")})

	rx, _ := modem.NewReceiver(modem.ReceiverConfig{Waveform: w})
	for _, b := range rx.Flush(rx.Append(nil, air.Samples)) {
		fmt.Printf("%s in %.1f s\n", b.Data, float64(b.Samples)/b.Waveform.SampleRate)
	}
	// Output: N0CALL 73 in 10.2 s
}

func briefSamples(t *testing.T, w modem.Waveform, send func(*modem.Transmitter) error) []complex64 {
	t.Helper()
	var air modem.Buffer
	tx, err := modem.NewTransmitter(&air, w)
	if err != nil {
		t.Fatal(err)
	}
	if err := send(tx); err != nil {
		t.Fatal(err)
	}
	return air.Samples[0]
}

func briefBursts(t *testing.T, c modem.ReceiverConfig, x []complex64) []modem.Burst {
	t.Helper()
	rx, err := modem.NewReceiver(c)
	if err != nil {
		t.Fatal(err)
	}
	return rx.Flush(rx.Append(nil, [][]complex64{x}))
}

func TestABriefPacketArrivesAndIsDescribed(t *testing.T) {
	for _, c := range []struct {
		waveform modem.Waveform
		packet   modem.Packet
	}{
		{beaconBand, modem.Packet{Mode: modem.Brief}},
		{beaconBand, modem.Packet{Mode: modem.Brief, Kind: modem.Link, Tag: modem.MaxTag, Data: bytes.Repeat([]byte{7}, 24)}},
		{modem.Waveform{Bandwidth: 500, SampleRate: 1234}, modem.Packet{Mode: modem.BriefNarrow, Data: []byte("0123456789")}},
		{modem.Waveform{SymbolRate: 250e3, SampleRate: 1e6}, modem.Packet{Mode: modem.Brief, Data: make([]byte, modem.MaxBriefPacket)}},
	} {
		w, _ := c.waveform.Complete()
		mode, perSymbol := c.packet.Mode, w.SampleRate/w.SymbolRate
		x := briefSamples(t, w, func(tx *modem.Transmitter) error { return tx.Send(c.packet) })
		if symbols := w.Symbols(mode, len(c.packet.Data)); math.Abs(float64(len(x))/perSymbol-float64(symbols)) > 1 {
			t.Errorf("%s: %d samples for %d symbols", mode.Name(), len(x), symbols)
		}
		snr := w.Needs(mode, modem.Conditions{Bytes: len(c.packet.Data)}) + 4
		const power, delay, offset = 0.88 * 0.88, 500, 0.01
		air, _ := channel.New(channel.Config{Noise: power * perSymbol / math.Pow(10, snr/10), Delay: delay, CFO: offset, Seed: 1})
		got := briefBursts(t, modem.ReceiverConfig{Waveform: w, Custom: mode}, air.Flush(air.Append(nil, [][]complex64{x}))[0])
		if len(got) != 1 {
			t.Fatalf("%s at %g Hz: %d bursts", mode.Name(), w.Width(), len(got))
		}
		b := got[0]
		if b.Err != nil || b.Mode != mode || b.Kind != c.packet.Kind || b.Tag != c.packet.Tag || !bytes.Equal(b.Data, c.packet.Data) {
			t.Errorf("%s: got %+v, %v", mode.Name(), b.Packet, b.Err)
		}
		if math.Abs(b.SNR-snr) > 1.5 || math.Abs(float64(b.Sample-delay)) > 3 || math.Abs(float64(int(b.Samples)-len(x))) > 2 || math.Abs(b.CFO/w.SampleRate/offset-1) > 0.03 {
			t.Errorf("%s: SNR %.1f for %.1f, samples %d+%d, CFO %g", mode.Name(), b.SNR, snr, b.Sample, b.Samples, b.CFO)
		}
	}
}

func TestABriefStreamIsWholeOrKnownNotToBe(t *testing.T) {
	const burstSamples = 10200
	file := []byte("Seventy bytes take two packets, and those take ten bursts between them")
	x := briefSamples(t, beaconBand, func(tx *modem.Transmitter) error {
		w, err := tx.Stream(modem.Brief, 128)
		if err != nil {
			return err
		}
		_, err = io.Copy(w, bytes.NewReader(file))
		return errors.Join(err, w.Close())
	})
	for _, lost := range []int{-1, 0, 3, 7, 9} {
		y := slices.Clone(x)
		if lost >= 0 {
			clear(y[lost*burstSamples:][:burstSamples])
		}
		var out bytes.Buffer
		assembler := modem.NewAssembler(&out)
		for _, b := range briefBursts(t, modem.ReceiverConfig{Waveform: beaconBand, Brief: []*modem.Mode{modem.Brief}, BriefOnly: true}, y) {
			if err := assembler.Add(b); err != nil {
				t.Fatal(err)
			}
		}
		err := assembler.Close()
		if lost < 0 && (err != nil || !bytes.Equal(out.Bytes(), file)) || lost >= 0 && !errors.Is(err, modem.ErrMissing) {
			t.Errorf("without burst %d: %q, %v", lost, out.Bytes(), err)
		}
	}
}

func TestBriefRefusesWhatItCannotSend(t *testing.T) {
	tx, _ := modem.NewTransmitter(new(modem.Buffer), beaconBand)
	long := modem.Packet{Mode: modem.Brief, Data: make([]byte, modem.MaxBriefPacket+1)}
	repair := modem.Repair{Packet: modem.Packet{Mode: modem.Brief, Kind: modem.Link}, Pieces: []modem.Piece{{}}}
	if tx.Send(long) == nil || tx.SendRepair(0, repair) == nil {
		t.Error("a packet that is too long, or a repair, was sent")
	}
	if _, err := modem.NewReceiver(modem.ReceiverConfig{Brief: modem.Modes()[:1]}); err == nil {
		t.Error("robust passed for a brief mode")
	}
}

func TestABriefBurstIsSentAgainAsItWas(t *testing.T) {
	p := modem.Packet{Mode: modem.Brief, Kind: modem.Probe, Tag: 5, Data: []byte("a train of three")}
	x := briefSamples(t, beaconBand, func(tx *modem.Transmitter) error { return tx.Send(p) })
	b := briefBursts(t, modem.ReceiverConfig{Waveform: beaconBand, Trace: true}, x)[0]
	again := briefSamples(t, beaconBand, func(tx *modem.Transmitter) error { return tx.Resend(b) })
	if b.Length() != len(p.Data) || !slices.Equal(again, x) || b.RawErrors(p).Bits > 0 || b.SentPoints() != nil || p.Points() != nil {
		t.Errorf("a length of %d, and %d samples for %d", b.Length(), len(again), len(x))
	}
}

func TestTwoDamagedTrainsMakeAWholeOne(t *testing.T) {
	const burstSamples = 10200
	p := modem.Packet{Mode: modem.Brief, Kind: modem.Link, Tag: 5, Data: []byte("a train of three")}
	var heard []*modem.Partial
	for lost := 1; lost <= 2; lost++ {
		x := briefSamples(t, beaconBand, func(tx *modem.Transmitter) error { return tx.Send(p) })
		clear(x[lost*burstSamples:][:burstSamples])
		heard = append(heard, briefBursts(t, modem.ReceiverConfig{Waveform: beaconBand, BriefOnly: true}, x)[0].Partial)
	}
	_, alone := heard[0].Decode()
	err := heard[0].Merge(heard[1])
	data, ok := heard[0].Decode()
	if alone || err != nil || !ok || !bytes.Equal(data, p.Data) {
		t.Errorf("alone %v; together %q, %v", alone, data, err)
	}
}
