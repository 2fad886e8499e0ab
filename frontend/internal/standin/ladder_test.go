package standin_test

import (
	"net"
	"testing"

	"github.com/pilotless-sdr/pilotless/frontend/internal/standin"
)

// 64-QAM is the first to suffer from a front end that clips, rounds or loses samples.
const (
	rung        = " --mode qam64-3.3 --packet 1500"
	rungPayload = 3 * 1500
)

func TestLadderCrossesHackRFs(t *testing.T) {
	standin.Bus(t, &standin.HackRF{Serial: "a", PPM: 20}, &standin.HackRF{Serial: "b", PPM: -20})
	folder, payload := workspace(t, rungPayload)
	start(t, folder, "tx payload -o hackrf:a --freq 2.4G"+rung).exits(0)
	start(t, folder, "rx hackrf:b --freq 2.4G").hears(payload)
}

func TestLadderCrossesSoapy(t *testing.T) {
	standin.Soapy(t)
	folder, payload := workspace(t, rungPayload)
	const radio = " soapy:driver=standin,tx=air,rx=air --freq 915M"
	start(t, folder, "tx payload"+rung+" -o"+radio).exits(0)
	start(t, folder, "rx"+radio).hears(payload)
}

func TestLadderCrossesRTLTCP(t *testing.T) {
	folder, payload := workspace(t, rungPayload)
	start(t, folder, "tx payload -o bursts.cu8 --rate 2M --offset 500k"+rung).exits(0)
	samples := contents(t, folder, "bursts.cu8")
	address := standin.Serve(t, func(conn net.Conn) {
		standin.GreetRTL(conn)
		conn.Write(samples)
	})
	start(t, folder, "rx rtltcp://"+address+" --freq 433.92M").exits(1, "hung up").printed(payload)
}

func TestLadderCrossesUDP(t *testing.T) {
	folder, payload := workspace(t, rungPayload)
	address := freeUDP(t)
	rx := start(t, folder, "rx "+address).says("samples/s")
	start(t, folder, "tx payload -o "+address+rung).exits(0)
	rx.hears(payload)
}
