package arq

import (
	"bytes"
	"encoding/hex"
	"io"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
)

// examples are those of docs/link-format.md.
var examples = map[string]frame{
	"01 0a0b0c0d 00000000 00000000000003e8": {kind: offerFrame, id: 0x0a0b0c0d, size: 1000},
	"02 0a0b0c0d 11223344 f9":               {kind: acceptFrame, id: 0x0a0b0c0d, transfer: 0x11223344, snr: -7},
	"03 11223344 00000005 6869":             {kind: dataFrame, id: 0x11223344, seq: 5, body: []byte("hi")},
	"04 11223344 00000006" + zeros:          {kind: endFrame, id: 0x11223344, seq: 6, body: make([]byte, 32)},
	"05 11223344 0001 00000007":             {kind: pollFrame, id: 0x11223344, turn: 1, seq: 7},
	"06 11223344 0001 00000002 f9 00 01 58 00 00 c0000001": {
		kind: reportFrame, id: 0x11223344, turn: 1, seq: 2, snr: -7, arrived: []byte{0x58}, requests: []request{{0, 0, 0xc0000001}},
	},
	"08 11223344 0001 00000002 28 00 08 a0 08 01 58 00 00 000e0003": {
		kind: surveyFrame, id: 0x11223344, turn: 1, seq: 2, snr: 40, fading: packed(conditions{spread: 1, doppler: 1e-3, delay: 0.5}),
		arrived: []byte{0x58}, requests: []request{spanRequest(0, 14, 3)},
	},
	"09 11223344 00000000 0000000000000200":          {kind: startFrame, id: 0x11223344, size: 512},
	"0a 0a0b0c0d 00000000 14 41 20 42 00":            {kind: callFrame, id: 0x0a0b0c0d, modes: 20, body: marshalNames("A", "B")},
	"0b 0a0b0c0d 11223344 f9 14 42 20 41 00":         {kind: answerFrame, id: 0x0a0b0c0d, transfer: 0x11223344, snr: -7, modes: 20, body: marshalNames("B", "A")},
	"01 0a0b0c0d 00000000 00000000000003e8 02 14 01": {kind: offerFrame, id: 0x0a0b0c0d, size: 1000, body: terms{version, 20, canResume}.marshal(holding{})},
	"07 11223344 01": {kind: closeFrame, id: 0x11223344, outcome: verified},
}

func packed(c conditions) [3]uint8 {
	_, fading := c.pack()
	return fading
}

var zeros = strings.Repeat("00", 32)

func unhex(text string) []byte {
	b, _ := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	return b
}

func TestFramesMatchTheSpecification(t *testing.T) {
	for text, want := range examples {
		if got := want.marshal(); !bytes.Equal(got, unhex(text)) {
			t.Errorf("got %x, want %s", got, text)
		}
		if got, ok := parse(unhex(text)); !ok || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, %v", text, got, ok)
		}
	}
	const id = transferID(0x11223344)
	tags := []int{id.tag(dataTag(261)), id.tag(pollTag(65, 2)), id.tag(reportTag(257)), id.tag(otherTag), id.tag(repairTag(5, 3))}
	if want := []int{0x349, 0x449, 0x545, 0x644, 0x847}; !slices.Equal(tags, want) {
		t.Errorf("tags %x, want %x", tags, want)
	}
}

func TestMalformedFramesAreRefused(t *testing.T) {
	const report = "06 11223344 0001 00000002 f9 00 "
	for _, text := range []string{
		"", "00 11223344", "08 11223344", "0c 11223344", "07 11223344", "03 11223344 00000005", "04 11223344 00000006 00",
		report, report + "01", report + "11" + zeros[:34], report + "00 00 00 c00000", report + "00 80 00 c0000001",
		report + "00 01 00 c0000001 01 00 c0000001",
	} {
		if f, ok := parse(unhex(text)); ok {
			t.Errorf("%s was read as %+v", text, f)
		}
	}
}

// The sender here is nothing but bytes and tags worked out from docs/link-format.md.
func TestReceiverTalksToASenderWrittenFromTheSpecification(t *testing.T) {
	s, out := newEther(1).settings(), new(output)
	s.Pair = "123456789" // CRC-32 cbf43926
	r := NewReceiver(s, out)
	r.nonce = 0x0a0b0c0d ^ 0x11223344
	var now time.Duration
	for _, step := range []struct {
		tag    int
		frame  string
		answer []string // tag and frame of each burst
	}{
		{0xf0d, "01 0a0b0c0d 00000000 0000000000000003", nil},
		{0xf0d, "01 0a0b0c0d cbf43926 0000000000000003 ffff", []string{"0f0d 02 0a0b0c0d 11223344 f9"}},
		{0x345, "03 11223344 00000001 63", nil},
		{0x346, "04 11223344 00000002 ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad", nil},
		{0x644, "7f 11223344 ffff", nil},
		{0x449, "05 11223344 0001 00000003 ffff", slices.Repeat([]string{"0545 06 11223344 0001 00000000 f9 00 01 60"}, 2)},
		{0x344, "03 11223344 00000000 6162", nil},
		{0x44c, "05 11223344 0002 00000003", []string{"0546 06 11223344 0002 00000003 f9 01 00"}},
		{0x644, "07 11223344 01", nil},
	} {
		r.Hear(now, air.Heard{Packet: modem.Packet{Mode: robust, Kind: modem.Link, Tag: step.tag, Data: unhex(step.frame)}, OK: true, SNR: -3.5})
		now += time.Second
		turn, _ := r.Step(now, false)
		if !slices.EqualFunc(turn, step.answer, func(b air.Burst, want string) bool {
			return b.Kind == modem.Link && bytes.Equal(append([]byte{byte(b.Tag >> 8), byte(b.Tag)}, b.Data...), unhex(want))
		}) {
			t.Fatalf("%s was answered with %+v, want %s", step.frame, turn, step.answer)
		}
	}
	if _, err := r.Result(errKilled); err != nil || !r.Done() || out.String() != "abc" || out.closed != 1 {
		t.Errorf("got %q, closed %d times: %v", out, out.closed, err)
	}
}

func TestRepairPlanMatchesTheSpecification(t *testing.T) {
	plan := planRepairs([]order{{request{Groups: 0xc0000001}, robust, 100}, {request{Groups: 0xffffffff}, robust, 400}, {request{Part: 6, Groups: 1}, weak, 40}})
	var words []int
	for _, p := range plan[0].pieces[:11] {
		words = append(words, p.Word)
	}
	if want := []int{0, 1, 2, 3, 4, 5, 96, 97, 98, 99, 0}; !slices.Equal(words, want) {
		t.Errorf("words %v, want %v", words, want)
	}
	want := []orderedPiece{{2, modem.Piece{Word: 38, Part: 2}}, {2, modem.Piece{Word: 39, Part: 2}}}
	if len(plan) != 3 || len(plan[0].pieces) != 205 || len(plan[1].pieces) != 205 || !slices.Equal(plan[2].pieces, want) {
		t.Errorf("got %v", plan)
	}
	if r, f, w := piecesPerBurst(robust), piecesPerBurst(fast), piecesPerBurst(weak); r != 356 || f != 546 || w != 1280 {
		t.Errorf("a burst holds %d, %d and %d pieces", r, f, w)
	}
}

func FuzzFrame(f *testing.F) {
	for text := range examples {
		f.Add(unhex(text))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		if parsed, ok := parse(b); ok && !bytes.Equal(parsed.marshal(), b) {
			t.Errorf("%x comes back as %x", b, parsed.marshal())
		}
		parseTerms(b)
		if from, to, ok := parseNames(b); ok && (!bytes.HasPrefix(b, marshalNames(from, to)) || strings.ContainsAny(from+to, " \r\n\x1b")) {
			t.Errorf("%q gives the names %q and %q", b, from, to)
		}
	})
}

// FuzzTransfer throws a frame into a transfer, with the transfer's own id. It
// may make the transfer fail, but not hang, send nonsense or complete a wrong file.
func FuzzTransfer(f *testing.F) {
	for text := range examples {
		f.Add(unhex(text), uint16(0x200), uint8(1), uint8(3))
		f.Add(unhex(text), uint16(2), uint8(0), uint8(12))
	}
	f.Fuzz(func(t *testing.T, data []byte, tag uint16, mode, when uint8) {
		e := newEther(uint64(when))
		e.damaged = 0.4
		s := e.settings()
		s.Packet, s.Window, s.Timeout, s.Wait = 16, 8, 5*time.Second, 5*time.Second
		p := e.pair(s, 300, 0)
		e.at(time.Duration(when)*30*time.Millisecond, func() {
			data := slices.Clone(data[:min(len(data), 500)])
			if len(data) >= 5 {
				copy(data[1:], frame{id: p.sender.id}.marshal()[1:])
			}
			m := []*modem.Mode{robust, fast, weak}[mode%3]
			e.spread(air.Burst{Packet: modem.Packet{Mode: m, Kind: modem.Link, Tag: p.sender.id.tag(int(tag)), Data: data}}, nil)
		})
		e.run(t, 2*time.Minute)
		if p.out.closed > 0 && !bytes.Equal(p.out.Bytes(), p.file) {
			t.Error("a wrong file was completed")
		}
		for _, b := range e.log {
			if b.Pieces() == 0 || b.Symbols() > modem.MaxSymbols || b.Kind == modem.LinkRepair && b.Pieces() > modem.MaxPieces {
				t.Errorf("a %v burst of %d pieces cannot be sent", b.Kind, b.Pieces())
			}
		}
	})
}

// FuzzStream is FuzzTransfer for a stream.
func FuzzStream(f *testing.F) {
	for text := range examples {
		f.Add(unhex(text), uint16(0x201), uint8(10))
	}
	f.Fuzz(func(t *testing.T, data []byte, tag uint16, when uint8) {
		e := newEther(uint64(when))
		e.damaged = 0.3
		s := e.settings()
		s.Packet, s.Window, s.Timeout = 16, 8, 5*time.Second
		a, b := e.call(s, 300, 300)
		e.at(time.Duration(when)*30*time.Millisecond, func() {
			data := slices.Clone(data[:min(len(data), 500)])
			if len(data) >= 5 {
				copy(data[1:], frame{id: a.stream.out.id}.marshal()[1:])
			}
			e.spread(air.Burst{Packet: modem.Packet{Mode: robust, Kind: modem.Link, Tag: a.stream.out.id.tag(int(tag)), Data: data}}, nil)
		})
		e.at(100*time.Second, func() {
			for _, end := range []*talker{a, b} {
				if end.node.killed = end.stream == nil; end.stream != nil {
					end.stream.Close()
				}
			}
		})
		e.run(t, 3*time.Minute)
		if b.readErr == io.EOF && !bytes.Equal(b.heard, a.says) {
			t.Error("wrong bytes were read to their end")
		}
	})
}
