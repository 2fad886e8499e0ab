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

// Both ends of the transfer call a third station, while a fourth listens in.
func TestFileCrossesASharedUDPAddress(t *testing.T) {
	address := freeUDP(t)
	third := start(t, "", "tnc --listen 127.0.0.1:0 "+address)
	standin.Await(t, "the TNC", func() bool { return strings.Contains(third.stderr(), "KISS on") })
	monitor := start(t, "", "rx --report - "+address)
	standin.Await(t, "the monitor", func() bool { return strings.Contains(monitor.stderr(), "samples/s") })
	transfer(t, 1000, address, address)
	standin.Await(t, "the monitor's report", func() bool { return bytes.Contains(monitor.stdout(), []byte(`"ok":true`)) })
	standin.Await(t, "a word from the hub", func() bool { return strings.Contains(third.stderr(), "each hears all the others") })
}
