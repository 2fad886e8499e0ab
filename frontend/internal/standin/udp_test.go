package standin_test

import (
	"bytes"
	"net"
	"strings"
	"testing"

	"github.com/pilotless-sdr/pilotless/frontend/internal/standin"
)

// freeUDP returns a front end on a loopback port that the system has just given.
func freeUDP(t *testing.T) string {
	conn, err := net.ListenPacket("udp4", "127.0.0.1:0")
	check(t, err)
	defer conn.Close()
	return "udp://" + conn.LocalAddr().String()
}

// says waits until a running command has said something.
func (p process) says(text string) process {
	p.t.Helper()
	standin.Await(p.t, "the words "+text, func() bool { return strings.Contains(p.stderr(), text) })
	return p
}

// Both ends of the transfer call a third station, while a fourth listens in.
func TestFileCrossesASharedUDPAddress(t *testing.T) {
	address := freeUDP(t)
	third := start(t, "", "tnc --listen 127.0.0.1:0 "+address).says("KISS on")
	monitor := start(t, "", "rx --report - "+address).says("samples/s")
	transfer(t, 1000, address, address)
	standin.Await(t, "the monitor's report", func() bool { return bytes.Contains(monitor.stdout(), []byte(`"ok":true`)) })
	third.says("each hears all the others")
}
