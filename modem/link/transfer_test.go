package link_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link"
)

// An ending is how one end of a transfer returned.
type ending struct {
	link.Stats
	err error
	at  time.Time
}

func begin(end func() (link.Stats, error)) <-chan ending {
	ended := make(chan ending, 1)
	go func() {
		stats, err := end()
		ended <- ending{stats, err, time.Now()}
	}()
	synctest.Wait()
	return ended
}

func TestInputThatStallsArrivesAsItComes(t *testing.T) {
	onVirtualClock(t, func(t *testing.T) {
		radios, out := radioPair(t, 20e3, twoPaths(10)), new(output)
		input, typed := io.Pipe()
		arrived := make(chan int64, 10)
		c := link.Config{Timeout: 4 * time.Second}
		sender := begin(func() (link.Stats, error) { return link.Send(t.Context(), radios[0], input, -1, c) })
		c.Progress = func(s link.Stats) { arrived <- s.Bytes }
		receiver := begin(func() (link.Stats, error) { return link.Receive(t.Context(), radios[1], out, c) })

		io.WriteString(typed, "first ")
		if n := <-arrived; n != 6 {
			t.Errorf("%d bytes have arrived, want 6", n)
		}
		time.Sleep(2 * c.Timeout)
		io.WriteString(typed, "second")
		typed.Close()
		if s, r := <-sender, <-receiver; s.err != nil || r.err != nil || s.Bytes != 12 || out.String() != "first second" || !out.closed {
			t.Errorf("got %q; sender: %+v; receiver: %+v", out, s, r)
		}
	})
}

func TestInterruptedEndTellsTheOther(t *testing.T) {
	for killed := range 2 {
		onVirtualClock(t, func(t *testing.T) {
			radios, file, out := radioPair(t, 20e3, noisy(10)), randomFile(2000), new(output)
			mortal, kill := context.WithCancel(t.Context())
			defer kill()
			contexts := [2]context.Context{t.Context(), t.Context()}
			contexts[killed] = mortal
			c := link.Config{Packet: 100, Window: 2, Timeout: 4 * time.Second, Progress: func(link.Stats) { kill() }}
			ends := [2]<-chan ending{
				begin(func() (link.Stats, error) { return link.Send(contexts[0], radios[0], bytes.NewReader(file), -1, c) }),
				begin(func() (link.Stats, error) { return link.Receive(contexts[1], radios[1], out, c) }),
			}
			dead, survivor := <-ends[killed], <-ends[1-killed]
			if !errors.Is(dead.err, context.Canceled) || !errors.Is(survivor.err, link.ErrPeer) || !strings.Contains(survivor.err.Error(), "interrupted") || survivor.at.Sub(dead.at).Abs() > time.Second {
				t.Errorf("end %d: %v; the other, %v later: %v", killed, dead.err, survivor.at.Sub(dead.at), survivor.err)
			}
			if out.closed || out.Len() == 0 || !bytes.HasPrefix(file, out.Bytes()) {
				t.Errorf("the output has %d bytes, and closed is %v", out.Len(), out.closed)
			}
		})
	}
}

func TestRadioThatFailsEndsTheTransfer(t *testing.T) {
	onVirtualClock(t, func(t *testing.T) {
		radio := radioPair(t, 20e3, noisy(10))[0]
		time.AfterFunc(time.Second, func() { radio.Source.Close() })
		if _, err := link.Receive(t.Context(), radio, new(output), link.Config{}); err == nil || !strings.Contains(err.Error(), "closed") {
			t.Errorf("got %v", err)
		}
	})
}

func TestBadSettingsAreRefused(t *testing.T) {
	for want, c := range map[string]link.Config{
		"packet of 8184":      {Packet: link.MaxPacket + 1},
		"window of -1":        {Window: -1},
		"time of -1s":         {Turnaround: -time.Second},
		"2 transmit antennas": {Mode: must(modem.ModeNamed("mimo"))},
		"shorter packets":     {Mode: must(modem.ModeFor("hadamard:k=10,blocks=1"))},
	} {
		onVirtualClock(t, func(t *testing.T) {
			radio := radioPair(t, 20e3, noisy(10))[0]
			if _, err := link.Send(t.Context(), radio, strings.NewReader(""), 0, c); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want %q", err, want)
			}
			if _, err := radio.Source.Read(nil); err == nil {
				t.Error("the source is still open")
			}
		})
	}
}
