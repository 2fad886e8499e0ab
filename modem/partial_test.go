package modem_test

import (
	"bytes"
	"testing"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/modem"
)

// heardInPart returns the evidence of a burst that is silent from one share of
// its length to another.
func heardInPart(t *testing.T, samples [][]complex64, from, to float64, seed uint64) *modem.Partial {
	t.Helper()
	for _, x := range samples {
		clear(x[int(from*float64(len(x))):int(to*float64(len(x)))])
	}
	noisy := through(t, channel.Config{Noise: noiseAt(12, modem.Waveform{}), Block: 1 << 30, Rician: 10, Seed: seed}, samples)
	bursts := receive(t, modem.ReceiverConfig{}, noisy)
	if len(bursts) != 1 || bursts[0].Partial == nil {
		t.Fatalf("got %+v, want one burst with evidence", bursts)
	}
	return bursts[0].Partial
}

func TestUnreliableWordsRepairAPacket(t *testing.T) {
	for _, mode := range modem.Modes() {
		if mode.Incremental() {
			continue
		}
		t.Run(mode.Name(), func(t *testing.T) {
			w := modem.Waveform{Antennas: mode.Shape().Antennas}
			packet := packets(mode, 1, 700)[0]
			packet.Kind = modem.LinkOpening
			kept := heardInPart(t, transmit(t, w, 0, packet), 0.33, 1, 1)

			repair := modem.Repair{Packet: packet}
			for word, r := range kept.Reliability() {
				if r < 0.7 && len(repair.Pieces) < modem.MaxPieces {
					repair.Pieces = append(repair.Pieces, modem.Piece{Word: word, Part: 1 % mode.Shape().Parts})
				}
			}
			if len(repair.Pieces) > kept.Words()*9/10 {
				t.Errorf("%d of %d words are unreliable", len(repair.Pieces), kept.Words())
			}
			var air modem.Buffer
			tx, _ := modem.NewTransmitter(&air, w)
			if err := tx.SendRepair(0, repair); err != nil {
				t.Fatal(err)
			}
			pieces := heardInPart(t, air.Samples, 0, 0, 2)
			for i, piece := range repair.Pieces {
				if err := kept.Add(piece, pieces, i); err != nil {
					t.Fatal(err)
				}
			}
			if data, ok := kept.Decode(); !ok || !bytes.Equal(data, packet.Data) {
				t.Error("the packet is not repaired")
			}
			if kept.Add(modem.Piece{Word: kept.Words()}, pieces, 0) == nil || kept.Add(modem.Piece{}, pieces, pieces.Words()) == nil ||
				pieces.Add(modem.Piece{}, kept, 0) == nil || kept.Merge(pieces) == nil || kept.Merge(kept) == nil {
				t.Error("evidence that does not fit was taken")
			}
		})
	}
}

func TestTwoDamagedCopiesMerge(t *testing.T) {
	packet := packets(modeNamed(t, "fast"), 1, 700)[0]
	packet.Kind = modem.Link
	first := heardInPart(t, transmit(t, modem.Waveform{}, 0, packet), 0.25, 0.6, 1)
	second := heardInPart(t, transmit(t, modem.Waveform{}, 0, packet), 0.6, 1, 2)
	if err := first.Merge(second); err != nil {
		t.Fatal(err)
	}
	if data, ok := first.Decode(); !ok || !bytes.Equal(data, packet.Data) {
		t.Error("the copies do not decode together")
	}
}
