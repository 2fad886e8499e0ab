package air

import (
	"io"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
)

// A pacedRadio moves samples in step with the clock.
type pacedRadio struct {
	incoming modem.Buffer
	closed   chan struct{}
}

func (r *pacedRadio) Read(dst [][]complex64) (int, error) {
	n, err := r.incoming.Read([][]complex64{dst[0][:min(len(dst[0]), 36)]})
	if err != nil {
		<-r.closed
		return 0, io.EOF
	}
	time.Sleep(Airtime(n, sampleRate))
	return n, nil
}

func (r *pacedRadio) Write(src [][]complex64) error {
	time.Sleep(Airtime(len(src[0]), sampleRate))
	return nil
}

func (r *pacedRadio) Flush() error { return nil }

func (r *pacedRadio) Close() error {
	close(r.closed)
	return nil
}

// A scriptedStation sends one turn, or hears one burst, and notes when that ended.
type scriptedStation struct {
	Station
	turn   []Burst
	giveUp time.Duration
	ended  time.Duration
}

func (s *scriptedStation) Step(now time.Duration, _ bool) ([]Burst, time.Duration) {
	return s.turn, now + time.Hour
}
func (s *scriptedStation) Sending(now time.Duration) bool  { return now < s.giveUp }
func (s *scriptedStation) Sent(now time.Duration, _ int64) { s.ended = now }
func (s *scriptedStation) Hear(now time.Duration, h Heard) { s.ended = now - h.Age }
func (s *scriptedStation) Done() bool                      { return s.ended != 0 }

var audio = modem.Waveform{SampleRate: sampleRate, SymbolRate: symbolRate}

func (s *scriptedStation) run(t *testing.T, incoming modem.Buffer) {
	synctest.Test(t, func(t *testing.T) {
		r := &pacedRadio{incoming: incoming, closed: make(chan struct{})}
		if err := Run(t.Context(), Radio{Source: r, Sink: r, Config: modem.ReceiverConfig{Waveform: audio}}, s, nil); err != nil {
			t.Fatal(err)
		}
	})
}

func TestAnUnwantedTurnEndsWithinItsBurst(t *testing.T) {
	s := &scriptedStation{turn: []Burst{{Packet: modem.Packet{Data: make([]byte, 1000)}}}, giveUp: time.Second} // for 19 s
	s.run(t, modem.Buffer{})
	if s.ended < s.giveUp || s.ended > s.giveUp+400*time.Millisecond {
		t.Errorf("the transmission ended at %v", s.ended)
	}
}

func TestABurstTellsWhenItEnded(t *testing.T) {
	var samples modem.Buffer
	symbols, err := transmit(&samples, audio, []Burst{{Packet: modem.Packet{Data: make([]byte, 100)}}}, func(Burst) bool { return true })
	if err != nil {
		t.Fatal(err)
	}
	samples.Write([][]complex64{make([]complex64, 3*sampleRate)})
	s := &scriptedStation{}
	s.run(t, samples)
	if want := Airtime(int(symbols), symbolRate); (s.ended - want).Abs() > 20*time.Millisecond {
		t.Errorf("it ended at %v, not %v", want, s.ended)
	}
}
