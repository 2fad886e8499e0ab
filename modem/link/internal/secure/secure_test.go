package secure

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

var (
	key       = &Key{1}
	entropy   = rand.NewChaCha8([32]byte{})
	bareCall  = wire.Frame{Type: wire.Call, ID: 7, Version: wire.Version, Flags: wire.Keyed, From: "A", To: "B"}
	bareReply = wire.Frame{Type: wire.Answer, ID: 7, Connection: 9, From: "B", To: "A"}
)

// flips yields every frame that differs from one in a single bit.
func flips(b []byte) (frames []wire.Frame) {
	for bit := range 8 * len(b) {
		changed := slices.Clone(b)
		changed[bit/8] ^= 1 << (bit % 8)
		if f, ok := wire.Parse(changed); ok {
			frames = append(frames, f)
		}
	}
	return frames
}

func TestEveryBitIsVouchedFor(t *testing.T) {
	caller, call, _ := Call(key, bareCall, entropy)
	called, answer, _ := Answer(key, call, bareReply, entropy)
	for _, f := range flips(call.Marshal()) {
		if _, _, err := Answer(key, f, bareReply, entropy); err == nil {
			t.Fatalf("the call %+v passes", f)
		}
	}
	for _, change := range []func(*wire.Frame){
		func(f *wire.Frame) { f.Connection++ }, func(f *wire.Frame) { f.Flags++ }, func(f *wire.Frame) { f.Channel.Delay++ }, func(f *wire.Frame) { f.Body = f.Body[1:] },
	} {
		f := answer
		change(&f)
		if _, err := caller.Finish(f); err == nil {
			t.Fatalf("the answer %+v passes", f)
		}
	}
	session, err := caller.Finish(answer)
	if err != nil {
		t.Fatal(err)
	}
	for _, plain := range []wire.Frame{{Type: wire.Data, Seq: 1, Body: []byte("text")}, {Type: wire.Poll, Turn: 1}, {Type: wire.Close, From: "A"}} {
		sealed := session.Seal(plain)
		f, _ := wire.Parse(sealed)
		opened, ok := called.Open(f)
		_, reflected := session.Open(f)
		if !ok || reflected || !bytes.Equal(opened.Body, plain.Body) {
			t.Errorf("%v: opened %v, and by its own sender %v", plain.Type, ok, reflected)
		}
		for _, f := range flips(sealed) {
			if _, ok := called.Open(f); ok {
				t.Fatalf("%+v passes", f)
			}
		}
	}
}

func TestOnlyTheKeyOverhears(t *testing.T) {
	caller, call, _ := Call(key, bareCall, entropy)
	called, answer, _ := Answer(key, call, bareReply, entropy)
	session, _ := caller.Finish(answer)
	if _, _, err := Overhear(&Key{2}, call, answer); err == nil {
		t.Error("another key overhears")
	}
	fromCaller, fromCalled, err := Overhear(key, call, answer)
	if err != nil {
		t.Fatal(err)
	}
	for sender, listener := range map[*Session]*Session{session: fromCaller, called: fromCalled} {
		f, _ := wire.Parse(sender.Seal(wire.Frame{Type: wire.Data, Body: []byte("text")}))
		if opened, ok := listener.Open(f); !ok || string(opened.Body) != "text" {
			t.Errorf("got %q, %v", opened.Body, ok)
		}
	}
}
