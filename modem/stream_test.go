package modem_test

import (
	"bytes"
	"errors"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/pilotless-sdr/pilotless/modem"
)

// streamBursts sends data as a stream and returns the bursts that arrive.
func streamBursts(t *testing.T, data []byte, packetBytes int) []modem.Burst {
	var air modem.Buffer
	tx, _ := modem.NewTransmitter(&air, narrow)
	w, err := tx.Stream(modeNamed(t, "fast"), packetBytes)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := w.Write(data); err != nil || w.Close() != nil {
		t.Fatal("cannot send", err)
	}
	return receive(t, modem.ReceiverConfig{Waveform: narrow}, air.Samples)
}

func assemble(bursts ...modem.Burst) (data []byte, gaps []modem.Gap, err error) {
	var out bytes.Buffer
	a := modem.NewAssembler(&out)
	a.OnGap = func(g modem.Gap) { gaps = append(gaps, g) }
	for _, b := range bursts {
		a.Add(b)
	}
	err = a.Close()
	return out.Bytes(), gaps, err
}

func TestGapsNameExactlyTheMissingBytes(t *testing.T) {
	data := packets(nil, 1, 95)[0].Data
	all := streamBursts(t, data, 10)
	if len(all) != 10 {
		t.Fatalf("%d bursts", len(all))
	}
	rapid.Check(t, func(t *rapid.T) {
		var heard []modem.Burst
		for _, b := range all {
			switch rapid.IntRange(0, 5).Draw(t, "fate") {
			case 0: // missed
			case 1:
				heard = append(heard, modem.Burst{Packet: modem.Packet{Kind: b.Kind, Tag: b.Tag}, Err: modem.ErrPayload})
			default:
				heard = append(heard, b)
			}
		}
		got, gaps, err := assemble(heard...)
		want := slices.Clone(data)
		for _, g := range slices.Backward(gaps) {
			if g.To < 0 {
				want = want[:g.From]
			} else {
				clear(want[g.From:g.To])
			}
		}
		if len(heard) > 0 && (!bytes.Equal(got, want) || errors.Is(err, modem.ErrMissing) != !bytes.Equal(got, data)) {
			t.Fatalf("got %d bytes, gaps %v, error %v", len(got), gaps, err)
		}
	})
}

func TestStreamsFollowEachOther(t *testing.T) {
	one, empty := streamBursts(t, []byte("exactly twenty bytes"), 10), streamBursts(t, nil, 10)
	got, _, err := assemble(slices.Concat(one, empty, one)...)
	if len(one) != 2 || len(empty) != 1 || string(got) != "exactly twenty bytesexactly twenty bytes" || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestMixedStreamsAreNotPassedAsOne(t *testing.T) {
	a, b := streamBursts(t, []byte("same-AAAA-AAAA-"), 5), streamBursts(t, []byte("same-BBBB-BBBB-"), 5)
	if _, _, err := assemble(a[0], a[1], b[2]); !errors.Is(err, modem.ErrMixed) {
		t.Errorf("got %v", err)
	}
}
