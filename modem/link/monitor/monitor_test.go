package monitor

import (
	"bytes"
	"io"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/arq"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/ethertest"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/files"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/ident"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/secure"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

var waveform, _ = modem.Waveform{SampleRate: 500e3, SymbolRate: 250e3}.Complete()

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

type discard struct{ io.Writer }

func (discard) Close() error { return nil }

// transfer returns the bursts by which N0AAA sends a file to N0BBB, whose receiver
// needs repairs of the packets listed.
func transfer(t *testing.T, file []byte, change func(*arq.Settings), damaged ...uint32) []air.Burst {
	e := ethertest.New(1)
	e.Lacks = func(b air.Burst) float64 {
		if f, _ := wire.Parse(b.Data); f.Type == wire.Data && slices.Contains(damaged, f.Seq) {
			return 0.9
		}
		return 0
	}
	mode, err := modem.ModeNamed("qam64-3.3")
	check(t, err)
	s := arq.Settings{
		Mode: mode, Packet: 500, Window: wire.MaxWindow, Queue: 1 << 18, Waveform: waveform,
		Turnaround: 50 * time.Millisecond, AckTimeout: 500 * time.Millisecond, Wait: time.Minute, Rand: e.Rand, Entropy: rand.NewChaCha8([32]byte{}),
	}
	if change != nil {
		change(&s)
	}
	sender := &files.Sender{From: "N0AAA", To: "N0BBB", Compress: true, Inputs: []files.Input{{Size: int64(len(file)), Reader: bytes.NewReader(file)}}}
	receiver := &files.Receiver{Name: "N0BBB", MaxSize: 1e6, Wait: time.Minute}
	for _, program := range []func(files.Station){
		func(station files.Station) { check(t, sender.Run(station)) },
		func(station files.Station) {
			check(t, receiver.ReceiveOne(station, files.Output{WriteCloser: discard{io.Discard}}))
		},
	} {
		port := arq.NewPort(s)
		e.Join(&ident.Station{Station: files.NewScript(port, program), Engaged: port.Engaged, Own: waveform}, 0)
	}
	e.Run(t, time.Hour)
	return e.Log
}

// exactly returns a burst as a receiver gives it that has heard it well.
func exactly(b air.Burst) modem.Burst {
	return modem.Burst{Packet: b.Packet, Waveform: waveform, Samples: int64(2 * b.Symbols()), SNR: 20}
}

// received passes a burst through a real transmitter and receiver, with so much noise.
func received(t *testing.T, b air.Burst, noise float64) modem.Burst {
	var samples modem.Buffer
	check(t, air.Send(&samples, waveform, []air.Burst{b}))
	noisy, err := channel.New(channel.Config{Noise: noise, Seed: 1})
	check(t, err)
	receiver, err := modem.NewReceiver(modem.ReceiverConfig{Waveform: waveform})
	check(t, err)
	bursts := receiver.Flush(receiver.Append(nil, noisy.Append(nil, samples.Samples)))
	if len(bursts) != 1 {
		t.Fatalf("%d bursts were heard of one", len(bursts))
	}
	return bursts[0]
}

type stored struct {
	Item
	data []byte
}

// follow returns what a monitor makes of some bursts.
func follow(t testing.TB, key *link.Key, bursts []modem.Burst) (frames []Frame, items []stored, m *Monitor) {
	spool := t.TempDir()
	m = New(Config{Key: key, Spool: spool, MaxSize: 1e6, Store: func(item Item) error {
		data, err := io.ReadAll(item.Content)
		items = append(items, stored{item, data})
		return err
	}})
	for i, b := range bursts {
		f, _ := m.Add(time.Duration(i)*time.Second, b)
		frames = append(frames, f)
	}
	m.Close()
	if left, _ := os.ReadDir(spool); len(left) > 0 {
		t.Errorf("%v is left behind", left)
	}
	return frames, items, m
}

// heard returns the bursts whose frames are wanted.
func heard(log []air.Burst, wanted func(wire.Frame) bool) (bursts []modem.Burst) {
	for _, b := range log {
		if f, _ := wire.Parse(b.Data); wanted == nil || wanted(f) {
			bursts = append(bursts, exactly(b))
		}
	}
	return bursts
}

func noise(size int) []byte { return ethertest.New(2).File(size) }

func mustHold(t *testing.T, items []stored, file []byte) {
	t.Helper()
	if len(items) != 1 || !items[0].Whole || !items[0].IsFile || !bytes.Equal(items[0].data, file) {
		t.Fatalf("%d items are not the file: %+v", len(items), items)
	}
}

func TestATransferIsNamedAndInflated(t *testing.T) {
	file := bytes.Repeat([]byte("CQ CQ CQ de N0AAA\n"), 3000)
	frames, items, m := follow(t, nil, heard(transfer(t, file, nil), nil))
	mustHold(t, items, file)
	for _, f := range frames {
		fromCaller := f.Kind == "call" || f.Purpose == Payload && len(f.Data) > 1
		if fromCaller && (f.From != "N0AAA" || f.To != "N0BBB") || f.Kind == "answer" && f.From != "N0BBB" || f.From == f.To {
			t.Errorf("%s from %q to %q", f.Kind, f.From, f.To)
		}
	}
	if s := m.Stations(); len(s) != 2 || s[0].Name != items[0].From || s[0].Frames+s[1].Frames != len(frames) || s[1].SNR != 20 {
		t.Errorf("stations %+v", s)
	}
}

func TestOverheardRepairsCompleteAFile(t *testing.T) {
	file := noise(3000)
	var with, without []modem.Burst
	for _, b := range transfer(t, file, nil, 1, 3) {
		f, _ := wire.Parse(b.Data)
		switch {
		case b.Kind == modem.LinkRepair:
			with = append(with, received(t, b, 1e-3))
			continue
		case f.Type == wire.Data && f.Seq == 3: // but the monitor hears #1 well
			with = append(with, received(t, b, 0.06))
		default:
			with = append(with, exactly(b))
		}
		without = append(without, with[len(with)-1])
	}
	frames, items, _ := follow(t, nil, with)
	mustHold(t, items, file)
	i := slices.IndexFunc(frames, func(f Frame) bool { return len(f.Recovered) > 0 })
	if i < 0 || frames[i].Kind != "repair" || frames[i].From != "N0AAA" || !slices.Equal(frames[i].Recovered, []uint32{3}) {
		t.Errorf("no repair has completed #3: %+v", frames)
	}

	_, items, _ = follow(t, nil, without)
	if len(items) != 1 || items[0].Whole || len(items[0].Gaps) != 1 || items[0].Gaps[0].Length != 500 {
		t.Fatalf("without the repairs: %+v", items)
	}
	gap := items[0].Gaps[0]
	clear(file[gap.Offset:gap.End()])
	if !bytes.Equal(items[0].data, file) {
		t.Error("the bytes around the gap are wrong")
	}
}

// callersSide is what the called station's own recording holds.
func callersSide(f wire.Frame) bool {
	return f.From != "N0BBB" && f.Type != wire.Report && !(f.Type == wire.End && f.Seq == 0)
}

func TestKeys(t *testing.T) {
	file, key := noise(3000), &link.Key{1}
	private := transfer(t, file, func(s *arq.Settings) { s.Key = (*secure.Key)(key) })
	for _, wrong := range []*link.Key{nil, {2}} {
		frames, items, m := follow(t, wrong, heard(private, nil))
		if len(items) > 0 || len(m.Stations()) != 2 || slices.ContainsFunc(frames, func(f Frame) bool { return f.Security != Private || f.Data != nil }) {
			t.Errorf("with the key %v: %+v", wrong, frames)
		}
	}
	for _, side := range []func(wire.Frame) bool{nil, callersSide} {
		_, items, _ := follow(t, key, heard(private, side))
		mustHold(t, items, file)
	}

	signed := transfer(t, file, func(s *arq.Settings) { s.Key, s.AuthOnly = (*secure.Key)(key), true })
	frames, items, _ := follow(t, nil, heard(signed, nil))
	mustHold(t, items, file)
	if frames[3].Security != Authenticated {
		t.Errorf("%+v", frames[3])
	}
}

func TestPartsOfAnExchange(t *testing.T) {
	file := noise(3000)
	log := transfer(t, file, nil)
	_, items, _ := follow(t, nil, heard(log, callersSide))
	mustHold(t, items, file)

	_, items, _ = follow(t, nil, heard(log, func(f wire.Frame) bool { return f.Type != wire.Call && f.Type != wire.Answer }))
	mustHold(t, items, file)

	_, items, _ = follow(t, nil, heard(log, func(f wire.Frame) bool {
		return f.Seq < 4 && f.Type != wire.Close && f.Type != wire.Bye && f.Type != wire.End
	}))
	if len(items) != 1 || items[0].Whole || items[0].Size != 3000 || len(items[0].data) < 1900 || !bytes.HasPrefix(file, items[0].data) {
		t.Errorf("of a capture that ends early: %+v", items)
	}

	_, items, _ = follow(t, nil, heard(log, func(f wire.Frame) bool { return f.Type != wire.Data || f.Seq != 0 }))
	if len(items) != 1 || items[0].Whole || items[0].IsFile || !bytes.Contains(items[0].data, file[600:]) {
		t.Errorf("without the first packet: %+v", items)
	}
}

func burstOf(kind modem.Kind, data []byte) modem.Burst {
	return exactly(air.Burst{Packet: modem.Packet{Mode: modem.Modes()[0], Kind: kind, Data: data}})
}

func TestASenderThatCutsItsPacketsAnew(t *testing.T) {
	data := func(seq uint32, text string) modem.Burst {
		return burstOf(modem.Link, wire.Frame{Type: wire.Data, Seq: seq, Body: []byte(text)}.Marshal())
	}
	recut := burstOf(modem.Link, wire.Frame{Type: wire.Recut, Seq: 5, Offset: 4}.Marshal())
	_, items, _ := follow(t, nil, []modem.Burst{data(0, "abcd"), data(1, "efgh"), data(3, "mnop"), recut, data(5, "ef"), recut, data(6, "ghijklmnop")})
	if len(items) != 1 || string(items[0].data) != "abcdefghijklmnop" || len(items[0].Gaps) > 0 {
		t.Errorf("%+v", items)
	}
}

func TestOtherFrames(t *testing.T) {
	frames, _, _ := follow(t, nil, []modem.Burst{
		burstOf(modem.Link, []byte{1, 2, 3}),
		burstOf(modem.Datagram, []byte("\x86\xa2@@@@\xe0\x9c\x60\x82\x82\x82@\x63\x03\xf0\x1b[2J\n")),
		{Err: modem.ErrUnknown, Waveform: waveform},
	})
	var got []string
	for _, f := range frames {
		got = append(got, f.From+">"+f.To+" "+f.Kind+" "+f.Text)
	}
	want := []string{"> unknown 3 bytes 010203", `N0AAA-1>CQ ax25 UI "\x1b[2J\n"`, "> unknown " + modem.ErrUnknown.Error()}
	if !slices.Equal(got, want) {
		t.Errorf("%q", got)
	}
}

// Each frame of the input follows its length in one byte.
func FuzzFrames(f *testing.F) {
	var seed []byte
	for _, frame := range []wire.Frame{
		{Type: wire.Call, ID: 1, Version: wire.Version, Service: wire.Files, From: "A"},
		{Type: wire.Answer, ID: 1, Connection: 7, To: "A"},
		{Type: wire.Data, ID: 7, Body: []byte("\x01\x05\x00\x01f\x03\x04abcd")},
		{Type: wire.Report, ID: 7, Seq: 1, Requests: []wire.Request{{Index: 1, Groups: 9}}},
		{Type: wire.Recut, ID: 7, Seq: 4, Offset: 1 << 61},
		{Type: wire.Report, ID: 7, Seq: 1 << 31},
		{Type: wire.Data, ID: 7, Seq: 1<<32 - 1, Body: []byte("x")},
		{Type: wire.Close, ID: 7, Outcome: wire.Finished, Offset: 1 << 63},
	} {
		seed = append(append(seed, byte(len(frame.Marshal()))), frame.Marshal()...)
	}
	f.Add(seed)
	f.Fuzz(func(t *testing.T, input []byte) {
		var bursts []modem.Burst
		for len(input) > 0 {
			n := min(int(input[0])+1, len(input))
			bursts = append(bursts, burstOf(modem.Link, input[1:n]))
			input = input[n:]
		}
		frames, _, _ := follow(t, &link.Key{}, bursts)
		for _, f := range frames {
			if strings.ContainsFunc(f.From+f.To+f.Kind+f.Text, func(r rune) bool { return r < ' ' || r > '~' }) {
				t.Errorf("%+v", f)
			}
		}
	})
}
