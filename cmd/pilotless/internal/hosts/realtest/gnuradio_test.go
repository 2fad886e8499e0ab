//go:build programs && linux

package realtest

import (
	"flag"
	"fmt"
	"path/filepath"
	"testing"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/hosts/airtest"
)

var gnuRadio = flag.Bool("gnuradio", false, "run the example flowgraph in GNU Radio, in place of a relay through libzmq")

func TestFlowgraphDeliversEveryPacket(t *testing.T) {
	t.Parallel()
	top, err := filepath.Abs("../../../../..")
	airtest.Check(t, err)
	n := newNamespace(t)
	if *gnuRadio {
		n.run("grcc %s/docs/gnuradio/channel.grc", top)
		n.start("/usr/bin/python3 pilotless_channel.py")
	} else {
		n.start("/usr/bin/python3 %s/frontend/internal/zmq/testdata/relay.py PULL 127.0.0.1:5555 PUSH 127.0.0.1:5556", top)
	}
	const packet = 128
	n.write("file", fmt.Appendf(nil, "%*s", 50*packet, "The end."))
	rx := n.start("pilotless rx zmq://5556")
	n.run("pilotless tx file --packet %d -o zmq://5555", packet)
	rx.says("The end.")
	rx.interrupt().says("received 6400 bytes in 50 packets")
}
