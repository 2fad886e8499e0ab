package wire

import (
	"bytes"
	"encoding/hex"
	"reflect"
	"strings"
	"testing"

	"github.com/pilotless-sdr/pilotless/modem"
)

// examples are those of docs/link-format.md.
var examples = map[string]Frame{
	"10 0a0b0c0d 03 00 41 20 42 00 01 00":          {Type: Call, ID: 0x0a0b0c0d, Version: 3, From: "A", To: "B", Service: Files},
	"11 0a0b0c0d 11223344 00 f9000000 42 20 41 00": {Type: Answer, ID: 0x0a0b0c0d, Connection: 0x11223344, Channel: Channel{SNR: -3.5}, From: "B", To: "A"},
	"12 0a0b0c0d 03 05 42 20 41 00":                {Type: Refusal, ID: 0x0a0b0c0d, Version: 3, Reason: WrongKey, From: "B", To: "A"},
	"13 11223344 00000005 6869":                    {Type: Data, ID: 0x11223344, Seq: 5, Body: []byte("hi")},
	"15 11223344 01 07":                            {Type: Poll, ID: 0x11223344, Turn: 1, Seq: 7},
	"16 11223344 02 08 ac02":                       {Type: Recut, ID: 0x11223344, Turn: 2, Seq: 8, Offset: 300},
	"17 11223344 01 02 2808a088 01 58 00 00 000e0003": {
		Type: Report, ID: 0x11223344, Turn: 1, Seq: 2, Channel: Channel{20, 1, 1e-3, 0.5, true, 0.5}, Arrived: []byte{0x58}, Requests: []Request{SpanRequest(0, 14, 3)},
	},
	"18 11223b44 01 ac02 00 42 20 00":                            {Type: Close, ID: 0x11223b44, Outcome: Finished, Taken: 300, From: "B"},
	"95 11223344 00000009 01 07" + strings.Repeat("00", MACSize): {Type: Poll, ID: 0x11223344, Sealed: true, Counter: 9, Turn: 1, Seq: 7},
}

func unhex(text string) []byte {
	b, _ := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	return b
}

func TestFramesMatchTheSpecification(t *testing.T) {
	for text, want := range examples {
		if got := want.Marshal(); !bytes.Equal(got, unhex(text)) {
			t.Errorf("got %x, want %s", got, text)
		}
		if got, ok := Parse(unhex(text)); !ok || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, %v", text, got, ok)
		}
	}
	const id = ID(0x11223344)
	for want, tag := range map[int]Tag{
		0x349: {Role: PacketTag, Number: 261}, 0x449: {Role: PollTag, Turn: 65, Number: 1}, 0x4c5: {Role: ReportTag, Turn: 257},
		0x504: {Role: OtherTag}, 0x5c7: {Role: RepairTag, Turn: 5, Number: 3}, 0x9ca: {Role: FinalTag, Turn: 1, Number: 134, ReportMode: 2},
	} {
		if got := id.Encode(tag); got != want {
			t.Errorf("%+v is %x, want %x", tag, got, want)
		}
	}
}

func TestEachTagHasOneMeaningInOneDirection(t *testing.T) {
	const id = ID(0xfedcba98)
	for tag := range modem.MaxTag + 1 {
		meaning := id.Decode(tag)
		if meaning.Role != Foreign && (id.Encode(meaning) != tag || id.Reverse().Decode(tag).Role != Foreign) {
			t.Fatalf("%x is %+v, and %+v the other way", tag, meaning, id.Reverse().Decode(tag))
		}
	}
}

func TestMalformedFramesAreRefused(t *testing.T) {
	const report = "17 11223344 01 02 f9000000 "
	for _, text := range []string{
		"", "00 11223344", "01 0a0b0c0d 00000000", "1e 11223344", "13 11223344 00000005", "14 11223344 00000006 00", "53 11223344 00000005 00",
		"15 11223344 01 07 00", "15 11223344 808004 07", "95 11223344 01 07", "16 11223344 02 08 8000", "1a 11223344 41 1b 20 00", "1a 11223344 41 00",
		report, report + "01", report + "11" + strings.Repeat("00", 17), report + "00 00 00 c00000", report + "00 80 00 c0000001",
		report + "00 01 00 c0000001 01 00 c0000001",
	} {
		if f, ok := Parse(unhex(text)); ok {
			t.Errorf("%s was read as %+v", text, f)
		}
	}
}

func FuzzFrame(f *testing.F) {
	for text := range examples {
		f.Add(unhex(text))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		EarlierCall(b)
		parsed, ok := Parse(b)
		if ok && strings.ContainsAny(parsed.From+parsed.To, " \r\n\x1b") {
			t.Errorf("%q gives the names %q and %q", b, parsed.From, parsed.To)
		}
		if ok && parsed.Type.IsPacket() && len(parsed.StreamBytes()) > len(b)-PacketOverhead {
			t.Errorf("%x holds %d bytes", b, len(parsed.StreamBytes()))
		}
	})
}
