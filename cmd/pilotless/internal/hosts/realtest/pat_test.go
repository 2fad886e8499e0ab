//go:build programs && linux

package realtest

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/hosts/airtest"
)

var patProgram = flag.String("pat", "pat-winlink", "the `program` Pat")

// Both spellings of VARA's address are given: Pat 0.13 has the first.
const patConfig = `{
	"mycall": %q, "version_reporting_disabled": true, "connect_aliases": {},
	"hamlib_rigs": {"rig": {"address": "127.0.0.1:4532", "network": "tcp"}},
	"telnet": {"listen_addr": "127.0.0.1:8774"},
	"varahf": {"host": "127.0.0.1", "cmdPort": %[2]d, "dataPort": %[3]d, "addr": "127.0.0.1:%[2]d", "bandwidth": 2300, "rig": "rig", "ptt_ctrl": false}
}`

const udp = "udp://127.0.0.1:7355"

// A station is Pat with its modem.
type station struct {
	namespace
	call, pat string
	modem     *process
}

func newStation(n namespace, call string, port int, flags string) station {
	n.write(call+".json", fmt.Appendf(nil, patConfig, call, port, port+1))
	s := station{namespace: n, call: call, pat: fmt.Sprintf("%s --config %s.json --log %[2]s.log --event-log %[2]s.events --mbox mail", *patProgram, call)}
	s.modem = n.start("pilotless vara --listen %d %s", port, flags)
	s.modem.says("VARA commands on")
	return s
}

// answering starts the station N0BBB. Its Pat listens through VARA if it can, and
// otherwise behind --telnet.
func answering(n namespace, flags string) station {
	if strings.Contains(n.run("%s version", *patProgram).said(), "v0.13.") {
		s := newStation(n, "N0BBB", 8310, flags+" --call N0BBB --telnet 8774")
		n.start("%s --listen telnet http --addr 127.0.0.1:8080", s.pat).says("Listening for incoming")
		return s
	}
	s := newStation(n, "N0BBB", 8310, flags)
	n.start("%s --listen varahf http --addr 127.0.0.1:8080", s.pat).says("Listening for incoming")
	return s
}

// compose leaves a message with an attachment in the outbox.
func (s station) compose(to string, size int) []byte {
	data := s.random(s.call+".bin", size)
	s.run("%s compose --p2p-only --subject Test --attachment %s.bin %s", s.pat, s.call, to)
	os.Remove(filepath.Join(s.folder, s.call+".bin"))
	return data
}

func (s station) box(name string) []string {
	messages, err := filepath.Glob(filepath.Join(s.folder, "mail", s.call, name, "*.b2f"))
	airtest.Check(s.t, err)
	return messages
}

func (s station) received(from string, want []byte) {
	s.t.Helper()
	in := s.box("in")
	if len(in) != 1 {
		s.t.Fatalf("%s has %d messages", s.call, len(in))
	}
	s.run("%s extract %s", s.pat, in[0])
	s.holds(from+".bin", want)
}

const callB = " connect varahf:///N0BBB?p2p=true"

func TestPatExchangesMail(t *testing.T) {
	t.Parallel()
	n := newNamespace(t)
	a, b := newStation(n, "N0AAA", 8300, udp), answering(n, udp)
	toB, toA := a.compose("N0BBB", 50e3), b.compose("N0AAA", 50e3)
	n.start("%s"+callB, a.pat).says(`(?m)^>?FQ$`) // Pat 0.13 may then take a minute to exit
	a.modem.says("N0AAA to N0BBB: disconnected")
	b.modem.says("N0AAA to N0BBB: disconnected")
	a.received("N0BBB", toA)
	b.received("N0AAA", toB)
	a.modem.interrupt()
	b.modem.interrupt()
}

func TestPatGivesUpOnSilence(t *testing.T) {
	t.Parallel()
	a := newStation(newNamespace(t), "N0AAA", 8300, udp+" --wait 1s")
	a.start("%s"+callB, a.pat).exits(1).says("Unable to establish connection")
	a.modem.interrupt().says("failed: timed out")
}

func TestPatKeepsMailWhenTheOtherStationDies(t *testing.T) {
	t.Parallel()
	n := newNamespace(t)
	a, b := newStation(n, "N0AAA", 8300, udp+" --timeout 5s --wait 2m --mode robust"), answering(n, udp)
	a.compose("N0BBB", 100e3)
	pat := n.start("%s"+callB, a.pat)
	pat.says("Transmitting")
	b.modem.cmd.Process.Kill()
	pat.exits(1).says("Exchange failed")
	a.modem.interrupt().says("failed: timed out")
	if len(a.box("out")) != 1 || len(b.box("in")) != 0 {
		t.Errorf("N0AAA's outbox has %v, and N0BBB's inbox %v", a.box("out"), b.box("in"))
	}
}

// Pat keys rigctld's dummy radio by the modem's reports, and never unkeys it by itself.
func TestStoppingTheModemUnkeysPatsRadio(t *testing.T) {
	t.Parallel()
	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP} {
		t.Run(signal.String(), func(t *testing.T) {
			n := newNamespace(t)
			n.start("rigctld -m 1 -P RIG -T 127.0.0.1")
			keyed := func() bool {
				rigctl := n.start("rigctl -m 2 -r 127.0.0.1:4532 t")
				<-rigctl.ended
				return strings.TrimSpace(rigctl.said()) != "0"
			}
			eventually(t, func() bool { return !keyed() }) // rigctld is up
			a := newStation(n, "N0AAA", 8300, udp+" --symbol-rate 900 --rate 3600")
			n.write("N0AAA.json", fmt.Appendf(nil, strings.Replace(patConfig, `"ptt_ctrl": false`, `"ptt_ctrl": true`, 1), "N0AAA", 8300, 8301))
			pat := n.start("%s"+callB, a.pat)
			eventually(t, keyed)
			a.modem.cmd.Process.Signal(signal)
			a.modem.exits(0)
			pat.exits(1)
			if keyed() {
				t.Error("the radio is left keyed")
			}
		})
	}
}

func eventually(t *testing.T, holds func() bool) {
	t.Helper()
	for start := time.Now(); !holds(); time.Sleep(50 * time.Millisecond) {
		if time.Since(start) > patience {
			t.Fatal("it never happened")
		}
	}
}
