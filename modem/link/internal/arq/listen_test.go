package arq

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/ethertest"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/secure"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

// A jammedStation always finds the channel busy.
type jammedStation struct{ air.Station }

func (s jammedStation) Step(now time.Duration, _ bool) ([]air.Burst, time.Duration) {
	return s.Station.Step(now, true)
}

func TestNoCallGoesOutOnABusyChannel(t *testing.T) {
	e := ethertest.New(1)
	s := settingsOf(e)
	s.Wait = 10 * time.Minute
	a := &talker{Port: NewPort(s)}
	a.conn = a.Dial("A", "B", wire.Stream, false)
	n := e.Join(jammedStation{a}, 0)
	e.Run(t, time.Hour)
	if len(e.Log) > 0 || n.EndedAt != s.Wait || !strings.Contains(a.conn.err.Error(), "busy") {
		t.Errorf("after %d bursts and %v: %v", len(e.Log), n.EndedAt, a.conn.err)
	}
}

func TestRefusalIsExplainedAtBothEnds(t *testing.T) {
	one, two := &secure.Key{1}, &secure.Key{2}
	for name, c := range map[string]struct {
		arrange        func(caller, called *Settings, l *Listener)
		kind           error
		caller, called string
	}{
		"another key":   {func(a, b *Settings, _ *Listener) { a.Key, b.Key = one, two }, ErrKey, "B has another key", "A has called with another key"},
		"no key":        {func(_, b *Settings, _ *Listener) { b.Key = two }, ErrKey, "B needs a key", "without a key"},
		"a spare key":   {func(a, _ *Settings, _ *Listener) { a.Key = one }, ErrKey, "B has no key", "this end has none"},
		"one end hides": {func(a, b *Settings, _ *Listener) { a.Key, b.Key, b.AuthOnly = one, one, true }, ErrKey, "B only authenticates", "A encrypts"},
		"the other":     {func(a, b *Settings, _ *Listener) { a.Key, b.Key, a.AuthOnly = one, one, true }, ErrKey, "B encrypts", "A only authenticates"},
		"a file server": {func(_, _ *Settings, l *Listener) { l.Service = wire.Files }, ErrRefused, "another kind", "another kind"},
	} {
		e := ethertest.New(1)
		caller, called := settingsOf(e), settingsOf(e)
		var notices []error
		called.Notice = func(err error) { notices = append(notices, err) }
		var listener Listener
		c.arrange(&caller, &called, &listener)
		a, b := &talker{Port: NewPort(caller)}, &talker{Port: NewPort(called)}
		a.conn = a.Dial("A", "B", wire.Stream, false)
		b.Listen(listener)
		e.Join(a, 0)
		n := e.Join(b, 0)
		e.At(5*time.Second, func() { n.Killed = true })
		e.Run(t, 6*time.Second)
		if !errors.Is(a.conn.err, c.kind) || !strings.Contains(a.conn.err.Error(), c.caller) || len(notices) != 1 || !strings.Contains(notices[0].Error(), c.called) {
			t.Errorf("%s: the caller says %v, the other end %v", name, a.conn.err, notices)
		}
	}
}

func TestUnknownVersionIsNamed(t *testing.T) {
	for call, want := range map[string]string{
		"\x01abcd\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x03\xe8\x02\x14\x01": "version 1 or 2",
		"\x10abcd\x09\x00A B\x00anything":                                      "version 9",
	} {
		p := NewPort(settingsOf(ethertest.New(1)))
		p.Listen(Listener{})
		p.Hear(0, air.Heard{Packet: modem.Packet{Mode: robust, Kind: modem.Link, Data: []byte(call)}, OK: true})
		if !strings.Contains(fmt.Sprint(p.Refusal()), want) {
			t.Errorf("got %v, want %s", p.Refusal(), want)
		}
	}
	if err := refusedBy(wire.Frame{Reason: wire.OtherVersion, Version: 9}); !strings.Contains(err.Error(), "version 9") {
		t.Error(err)
	}
}

func TestPendingComesBeforeTheAnswerAndIsWithdrawn(t *testing.T) {
	for killed, want := range map[bool]string{false: "true after call", true: "true after call, false after call answer"} {
		e := ethertest.New(1)
		s := settingsOf(e)
		var told []string
		var a *talker
		s.Pending = func(_, _ string, on bool) {
			told = append(told, fmt.Sprint(on, " after ", typesOf(e)))
			a.node.Killed = killed
		}
		a, b := startCall(e, s, 10, 10)
		e.At(20*time.Second, func() { b.node.Killed = true })
		e.Run(t, time.Minute)
		if got := strings.Join(told, ", "); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestCallIsAnsweredAtItsOwnWidth(t *testing.T) {
	e := ethertest.New(1)
	narrow, _ := modem.Waveform{SampleRate: 48e3, Bandwidth: 500}.Complete()
	e.SymbolRate = narrow.SymbolRate
	s := settingsOf(e)
	s.Waveform, s.Timeout = narrow, 0
	a, b := startCall(e, s, 500, 500)
	b.settings.Waveform, _ = modem.Waveform{SampleRate: 48e3, Bandwidth: 2400}.Complete()
	e.Run(t, time.Hour)
	mustHaveConversed(t, a, b)
	if slices.ContainsFunc(e.Log, func(b air.Burst) bool { return b.Waveform != narrow }) || b.conn.out.stats.Retries > 0 {
		t.Errorf("a burst has another width, or a poll came too soon: %+v", b.conn.out.stats)
	}
}

func TestPingMeasuresBothDirections(t *testing.T) {
	for to, answered := range map[string]bool{"b": true, "C": false} {
		e := ethertest.New(1)
		e.Tamper = func(b *air.Burst) bool {
			e.SNR = steady(25)
			if isFrame(b, wire.Pong) {
				e.SNR = steady(12)
			}
			return false
		}
		s := settingsOf(e)
		a := NewPort(s)
		s.Key = &secure.Key{1}
		b := NewPort(s)
		b.Listen(Listener{Service: wire.Files, Names: []string{"B"}})
		ping := a.Ping("A", to, false)
		nodes := []*ethertest.Node{e.Join(a, 0), e.Join(b, 0)}
		e.At(2*time.Second, func() { nodes[0].Killed, nodes[1].Killed = true, true })
		e.Run(t, time.Minute)
		roundTrip := s.Turnaround + s.airtime(2*robust.Symbols(0))
		if !answered && !errors.Is(ping.Err, ErrTimeout) ||
			answered && (ping.There.SNR != 25 || ping.Here.SNR != 12 || (ping.RoundTrip-roundTrip).Abs() > time.Millisecond || ping.Mode.Level() == 0) {
			t.Errorf("to %s: %+v and %+v in %v: %v", to, ping.There, ping.Here, ping.RoundTrip, ping.Err)
		}
	}
}
