package ident

import (
	"bytes"
	"io"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/arq"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/ethertest"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/files"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/secure"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

const licence = 10 * time.Minute

// A witness notes when its station transmits, and when with its call sign.
type witness struct {
	air.Station
	call                string
	sent, named, morsed []time.Duration
}

func (w *witness) Step(now time.Duration, busy bool) ([]air.Burst, time.Duration) {
	turn, wake := w.Station.Step(now, busy)
	for _, b := range turn {
		w.sent = append(w.sent, now)
		if f, _ := wire.Parse(b.Data); f.From == w.call {
			w.named = append(w.named, now)
		}
		if b.Carrier != nil && slices.Equal(b.Carrier, air.Morse(w.call).Carrier) {
			w.morsed = append(w.morsed, now)
		}
	}
	return turn, wake
}

func longestGap(from time.Duration, times []time.Duration) (longest time.Duration) {
	for _, t := range times {
		longest, from = max(longest, t-from), t
	}
	return longest
}

type discard struct{ io.Writer }

func (discard) Close() error { return nil }

// converse runs a private transfer at the pace of 500 Hz, from the name A to the name B.
func converse(t *testing.T, size int, faults ethertest.Faults, template Station, calls [2]string) (ends [2]*witness) {
	e := ethertest.New(1)
	e.SymbolRate, e.Faults = 470, faults
	e.Tamper = func(b *air.Burst) bool { return b.Carrier != nil }
	s := arq.Settings{
		Window: wire.MaxWindow, Queue: 1 << 18, Waveform: modem.Waveform{SampleRate: 9000, SymbolRate: e.SymbolRate}, Key: new(secure.Key),
		Turnaround: 500 * time.Millisecond, AckTimeout: 500 * time.Millisecond, Wait: time.Minute, Rand: e.Rand, Entropy: rand.NewChaCha8([32]byte{}),
	}
	sender := &files.Sender{From: "A", To: "B", Inputs: []files.Input{{Size: -1, Reader: bytes.NewBuffer(e.File(size))}}}
	receiver := &files.Receiver{Name: "B", MaxSize: 1e9, Wait: time.Minute}
	for i, program := range []func(files.Station) error{
		sender.Run,
		func(station files.Station) error {
			return receiver.ReceiveOne(station, files.Output{WriteCloser: discard{io.Discard}})
		},
	} {
		port, station := arq.NewPort(s), template
		station.Station = files.NewScript(port, func(station files.Station) {
			if err := program(station); err != nil {
				t.Error(err)
			}
		})
		station.Call, station.Engaged = calls[i], port.Engaged
		station.Own, station.Turnaround = s.Waveform, s.Turnaround
		ends[i] = &witness{Station: &station, call: max(calls[i], "AB"[i:i+1])}
		e.Join(ends[i], 0)
	}
	e.Run(t, 3*time.Hour)
	return ends
}

func TestBothEndsOfALongTransferAreIdentified(t *testing.T) {
	for _, calls := range [][2]string{{"N0AAA", "N0BBB"}, {}} {
		for i, w := range converse(t, 200e3, ethertest.Faults{Lost: 0.02, Damaged: 0.05}, Station{Morse: true}, calls) {
			first, last := w.sent[0], w.sent[len(w.sent)-1]
			if last-first < 2*licence {
				t.Fatalf("the transfer took only %v", last-first)
			}
			if w.named[0] != first || last-w.named[len(w.named)-1] > time.Minute || longestGap(first, w.named) > licence/2 {
				t.Errorf("%s sends from %v to %v, and is named at %v", w.call, first, last, w.named)
			}
			if i == 0 && w.morsed[0] != first || w.morsed[len(w.morsed)-1] != last || longestGap(first, w.morsed) > licence {
				t.Errorf("%s sends from %v to %v, and in Morse at %v", w.call, first, last, w.morsed)
			}
		}
	}
}

func TestTheTwoClosingsInMorseDoNotMeet(t *testing.T) {
	ends := converse(t, 100, ethertest.Faults{}, Station{MorseAtEnd: true}, [2]string{"N0AAA", "N0BBB"})
	a, b := ends[0].morsed, ends[1].morsed
	if len(a) != 1 || len(b) != 1 || b[0] < a[0]+air.Morse("N0AAA").Carrier.Duration() {
		t.Errorf("the caller's are at %v, and the other's at %v", a, b)
	}
}

func TestFramesThatNameTheStationCount(t *testing.T) {
	called := converse(t, 100, ethertest.Faults{}, Station{}, [2]string{"A", "B"})[1]
	if len(called.named) > 3 { // the answer, and a close or two byes
		t.Errorf("it is named at %v", called.named)
	}
}

// A beacon sends one datagram, and then stays on.
type beacon struct {
	air.Station
	data string
	sent bool
}

func (*beacon) Done() bool                  { return false }
func (b *beacon) Sent(time.Duration, int64) { b.sent = true }

func (b *beacon) Step(now time.Duration, _ bool) ([]air.Burst, time.Duration) {
	if b.sent {
		return nil, now + time.Hour
	}
	return []air.Burst{{Packet: modem.Packet{Data: []byte(b.data)}}}, now
}

func TestSilenceEndsARunOnceTheChannelIsClear(t *testing.T) {
	const busyUntil = Idle + time.Minute
	w := &witness{Station: &Station{Station: new(beacon), Call: "N0AAA", Own: modem.Waveform{SymbolRate: 250e3}}, call: "N0AAA"}
	for now := time.Duration(0); now < time.Hour; now += time.Second {
		if turn, _ := w.Step(now, now > 0 && now < busyUntil); len(turn) > 0 {
			w.Sent(now, 0)
		}
	}
	if !slices.Equal(w.named, []time.Duration{0, busyUntil}) {
		t.Errorf("it is named at %v", w.named)
	}
}

func TestAnAX25FrameFromTheCallSignCounts(t *testing.T) {
	const fromN0AAA1 = "\x86\xa2@@@@\xe0\x9c\x60\x82\x82\x82@\x63\x03\xf0"
	for call, want := range map[string]int{"n0aaa": 1, "N0AA": 2} {
		s := &Station{Station: &beacon{data: fromN0AAA1}, Call: call, Own: modem.Waveform{SymbolRate: 250e3}}
		if turn, _ := s.Step(0, false); len(turn) != want || s.Owes() != (want > 1) {
			t.Errorf("%s sends %d bursts", call, len(turn))
		}
	}
}

// A tape takes a sample each millisecond, and notes where the sender's, which are all 9, give way to others.
type tape struct {
	samples int
	inSign  bool
	signs   []time.Duration
}

func (p *tape) Write(src [][]complex64) error {
	if len(src[0]) == 0 {
		return nil
	}
	inSign := src[0][0] != 9
	if inSign && !p.inSign {
		p.signs = append(p.signs, time.Duration(p.samples)*time.Millisecond)
	}
	p.inSign = inSign
	p.samples += len(src[0])
	return nil
}

func TestAOneWaySenderIsIdentifiedBetweenItsBursts(t *testing.T) {
	w, _ := modem.Waveform{SampleRate: 1000, SymbolRate: 500}.Complete()
	var out tape
	s := &Sink{Out: &out, Sign: Sign{Call: "N0AAA", Waveform: w}}
	second := [][]complex64{slices.Repeat([]complex64{9}, 1000)}
	for i := range 1500 { // 15 bursts, of which two fit between call signs
		s.Write(second)
		if i%100 == 99 {
			s.Between()
		}
	}
	s.End()
	if len(out.signs) != 9 || out.signs[0] != 0 || !out.inSign || longestGap(0, out.signs) > frameEvery {
		t.Errorf("call signs at %v", out.signs)
	}
}
