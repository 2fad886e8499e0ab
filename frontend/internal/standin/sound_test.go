//go:build unix

package standin_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"net"
	"os"
	"os/signal"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/pilotless-sdr/pilotless/frontend/internal/standin"
)

// transceiver returns a rig whose sink is silent unless it is keyed. Whatever
// leaves the sound card outside the keying is lost, as it would be on the air.
func transceiver(t *testing.T, pulse *standin.Pulse, sink string) *standin.Rig {
	rig := standin.StartRig(t, "-P", "RIG")
	gate := func(on bool) { pulse.Control("set-sink-mute", sink, fmt.Sprint(!on)) }
	gate(false)
	rig.OnPTT(gate)
	t.Cleanup(func() { rig.OnPTT(nil) })
	return rig
}

func wantKeyings(t *testing.T, rig *standin.Rig, pattern string) {
	t.Helper()
	if got := rig.Keyings(); !regexp.MustCompile("^"+pattern+"$").MatchString(got) || rig.Keyed() {
		t.Errorf("the PTT went %s, want %s; keyed now: %v", got, pattern, rig.Keyed())
	}
}

func TestFileCrossesSoundCards(t *testing.T) {
	apart(t, func() {
		pulse := standin.StartPulse(t)
		a, b := transceiver(t, pulse, "a"), transceiver(t, pulse, "b")
		folder, payload := workspace(t, 1000)
		const link = " --symbol-rate 12k --turnaround 200ms --timeout 1m --ptt rigctld:"
		recv := start(t, folder, "recv audio:B -o copy"+link+b.Address+",data")
		pulse.AwaitListeners(1)
		start(t, folder, "send payload audio:"+link+a.Address).exits(0, "input default; output default; PTT rigctld")
		recv.exits(0, "input Station B")
		if !bytes.Equal(contents(t, folder, "copy"), payload) {
			t.Error("the copy differs")
		}
		wantKeyings(t, a, "0(10){2,}")
		wantKeyings(t, b, "0(30){2,}")
	})
}

func TestStationOutlivesRestarts(t *testing.T) {
	apart(t, func() {
		pulse, rig := standin.StartPulse(t), standin.StartRig(t, "-P", "RIG")
		folder, payload := workspace(t, 100)
		const link = " --symbol-rate 12k --turnaround 200ms --timeout 1m"
		recv := start(t, folder, "recv audio:B -o copy --ptt rigctld:"+rig.Address+link)
		pulse.AwaitListeners(1)
		standin.Await(t, "the PTT", func() bool { return strings.Contains(recv.stderr(), "PTT rigctld") })
		rig.Stop()
		pulse.Server.Process.Kill()
		standin.Await(t, "the warning", func() bool { return strings.Contains(recv.stderr(), "the sound card is lost") })
		rig.Start()
		pulse.Start()
		pulse.AwaitListeners(1)
		start(t, folder, "send payload audio:"+link).exits(0)
		recv.exits(0, "the sound card is back", "rigctld broke, and is made again")
		if !bytes.Equal(contents(t, folder, "copy"), payload) {
			t.Error("the copy differs")
		}
	})
}

// energy returns Σx² of 16-bit samples.
func energy(raw []byte) (sum float64) {
	for ; len(raw) >= 2; raw = raw[2:] {
		sum += math.Pow(float64(int16(binary.LittleEndian.Uint16(raw))), 2)
	}
	return sum
}

// A pttChange is a PTT command, with what had been played when it came.
type pttChange struct {
	at     time.Time
	played []byte
}

// watchPTT notes the PTT commands from the first keying on.
func watchPTT(rig *standin.Rig, pulse *standin.Pulse) <-chan pttChange {
	changes := make(chan pttChange, 100)
	begun := false
	rig.OnPTT(func(on bool) {
		begun = begun || on
		if begun {
			changes <- pttChange{time.Now(), pulse.Played()}
		}
	})
	return changes
}

// lasts returns how long mono samples at 48k samples/s last.
func lasts(raw []byte) time.Duration { return time.Duration(len(raw)/2) * time.Second / 48000 }

func TestKeyingEnclosesEveryBurst(t *testing.T) {
	apart(t, func() {
		pulse, rig := standin.StartPulse(t), standin.StartRig(t, "-P", "RIG")
		folder, payload := workspace(t, 96)
		changes := watchPTT(rig, pulse)

		// The limit allows one burst a turn, and no tail is asked for.
		const bursts = "tx payload --mode fast --packet 48 --symbol-rate 1800 "
		tx := start(t, folder, bursts+"-o audio:B+Tape --tx-gain 0 --tail 0s --tx-limit 2.5s --ptt rigctld:"+rig.Address).exits(0)
		if lines := strings.Count(tx.stderr(), "\n"); lines != 2 {
			t.Errorf("tx printed %d lines, want its own 2", lines)
		}
		wantKeyings(t, rig, "01010")
		var keyedEnergy float64
		for len(changes) >= 2 {
			on, off := <-changes, <-changes
			sound := bytes.TrimRight(off.played[len(on.played):], "\x00")
			keyedEnergy += energy(sound)
			if keyed := off.at.Sub(on.at); keyed < lasts(sound) {
				t.Errorf("keyed for %v, and the sound lasts %v", keyed, lasts(sound))
			}
		}
		share := keyedEnergy / energy(start(t, folder, bursts+"--audio -o -").exits(0).stdout())
		if math.Abs(share-1) > 1e-4 { // 1 ms is 4 parts in 10⁴
			t.Errorf("%g times the energy of the bursts was played while keyed", share)
		}
		pulse.Load(pulse.Played())
		start(t, folder, "rx audio:Tape").hears(payload)
	})
}

func TestVOXNeedsNoCommand(t *testing.T) {
	apart(t, func() {
		pulse := standin.StartPulse(t)
		folder, payload := workspace(t, 256)
		start(t, folder, "tx payload --mode qam64-3.3 -o audio:Tape --track 2 --ptt vox").exits(0)
		pulse.Load(pulse.Played())
		start(t, folder, "rx audio:Tape --track 2 --record air.wav").hears(payload)
		start(t, folder, "rx air.wav").exits(0).printed(payload)
	})
}

func TestKISSSetsLeadInAndTail(t *testing.T) {
	apart(t, func() {
		pulse, rig := standin.StartPulse(t), standin.StartRig(t, "-P", "RIG")
		changes := watchPTT(rig, pulse)
		tnc := start(t, "", "tnc audio:+Tape --symbol-rate 12k --listen 127.0.0.1:0 --ptt rigctld:"+rig.Address)
		var address []string
		standin.Await(t, "the TNC", func() bool {
			address = regexp.MustCompile(`KISS on (\S+),`).FindStringSubmatch(tnc.stderr())
			return address != nil
		})
		client, err := net.Dial("tcp", address[1])
		check(t, err)
		defer client.Close()

		const txDelay, txTail, frame = "\xc0\x01\x64\xc0", "\xc0\x04\x64\xc0", "\xc0\x00hello\xc0" // 1 s each
		_, err = io.WriteString(client, txDelay+txTail+frame)
		check(t, err)
		standin.Await(t, "unkeying", func() bool { return len(changes) >= 2 })
		on, off := <-changes, <-changes
		leadIn := lasts(off.played) - lasts(bytes.TrimLeft(off.played, "\x00"))
		if off.at.Sub(on.at) < 2*time.Second || leadIn < 999*time.Millisecond {
			t.Errorf("keyed for %v, with a lead-in of %v", off.at.Sub(on.at), leadIn)
		}
		pulse.Load(off.played)
		start(t, "", "rx audio:Tape --symbol-rate 12k --report - -o "+os.DevNull).reports(`"ok":true`)
	})
}

func TestUnkeysOnEveryWayOut(t *testing.T) {
	send := func(s syscall.Signal) func(process, *standin.Pulse) {
		return func(p process, _ *standin.Pulse) { p.Process.Signal(s) }
	}
	for _, way := range []struct {
		name, says string
		strike     func(process, *standin.Pulse)
	}{
		{"interrupt", "interrupted", send(syscall.SIGINT)},
		{"terminate", "interrupted", send(syscall.SIGTERM)},
		{"hang-up", "interrupted", send(syscall.SIGHUP)},
		{"crash", "", send(syscall.SIGABRT)},
		{"kill", "", send(syscall.SIGKILL)},
		{"lost card", "the sound card is lost", func(_ process, p *standin.Pulse) { p.Server.Process.Kill() }},
	} {
		t.Run(way.name, func(t *testing.T) {
			apart(t, func() {
				signal.Notify(make(chan os.Signal, 1), syscall.SIGHUP) // under nohup, the command would inherit its deafness
				pulse, rig := standin.StartPulse(t), standin.StartRig(t, "-P", "RIG")
				tone := start(t, "", "tone audio: --length 100s --ptt rigctld:"+rig.Address)
				standin.Await(t, "keying", rig.Keyed)
				way.strike(tone, pulse)
				standin.Await(t, "unkeying", func() bool { return !rig.Keyed() })
				if tone.Wait() == nil || !strings.Contains(tone.stderr(), way.says) {
					t.Errorf("%v, want a failure that says %q", tone.ProcessState, way.says)
				}
				wantKeyings(t, rig, "010")
			})
		})
	}
}

func TestUnkeysWhileSuspended(t *testing.T) {
	apart(t, func() {
		standin.StartPulse(t)
		rig, started := standin.StartRig(t, "-P", "RIG"), make(chan process, 1)
		rig.OnPTT(func(on bool) {
			if on {
				(<-started).Process.Signal(syscall.SIGSTOP)
			}
		})
		tone := start(t, "", "tone audio: --length 100ms --ptt rigctld:"+rig.Address)
		started <- tone
		standin.Await(t, "unkeying", func() bool { return rig.Keyings() == "010" && !rig.Keyed() })
		tone.Process.Signal(syscall.SIGCONT)
		tone.exits(1, "ran over its time")
		wantKeyings(t, rig, "010")
	})
}

func TestSoundCardMistakes(t *testing.T) {
	apart(t, func() {
		standin.StartPulse(t)
		rig, noPTT := standin.StartRig(t, "-P", "RIG"), standin.StartRig(t)
		start(t, "", "tone audio: --length 3s --tx-limit 2s --ptt rigctld:"+rig.Address).exits(1, "limit of 2s")
		wantKeyings(t, rig, "0")
		start(t, "", "tone audio: --ptt rigctld:"+noPTT.Address).exits(1, "--ptt-type")
		start(t, "", "tone audio:station").exits(2, `could be "Station A" or "Station B"`)
		start(t, "", "rx audio:nonesuch").exits(1, `there are "Station A"`)

		closed, err := net.Listen("tcp", "127.0.0.1:0")
		check(t, err)
		closed.Close()
		start(t, "", "tone audio: --ptt rigctld:"+closed.Addr().String()).exits(1, "start rigctld")
	})
}

func TestDevicesListsSoundCards(t *testing.T) {
	standin.Soapy(t)
	standin.Bus(t)
	standin.StartPulse(t)
	devices := start(t, "", "devices").exits(0)
	want := regexp.MustCompile(`audio:Station B +Sound card, input, output\naudio:Tape .*\naudio:default +Sound card, default input, default output\n`)
	if !want.Match(devices.stdout()) || devices.stderr() != "" {
		t.Errorf("devices printed\n%s", devices.stdout())
	}
}
