package standin_test

import (
	"bytes"
	"io"
	"net"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/pilotless-sdr/pilotless/frontend/internal/standin"
)

// The stand-ins hold a transmission until it is listened to, so the turnaround
// can be short. The timeout leaves room for a busy computer.
const linkTimes = " --turnaround 1ms --timeout 3m"

// transfer sends the payload from one radio to the other.
func transfer(t *testing.T, bytesSent int, from, to string) {
	t.Helper()
	folder, payload := workspace(t, bytesSent)
	recv := start(t, folder, "recv -o copy "+linkTimes+" "+to)
	start(t, folder, "send payload "+linkTimes+" "+from).exits(0)
	recv.exits(0)
	if !bytes.Equal(contents(t, folder, "copy"), payload) {
		t.Error("the copy differs")
	}
}

func TestFileCrossesAHundredTurnarounds(t *testing.T) {
	apart(t, func() {
		a, b := &standin.HackRF{Serial: "a", PPM: 20}, &standin.HackRF{Serial: "b", PPM: -20}
		standin.Bus(t, a, b)
		const radio = " --freq 2.4G --amp --bias-tee" // 96 kHz apart
		want := 100
		if racing() {
			want = 10 // the detector makes each turn ten times as slow
		}
		transfer(t, want*16, "hackrf:a --window 1 --packet 16 --mode fast"+radio, "hackrf:b"+radio)
		for _, r := range []*standin.HackRF{a, b} {
			turns := strings.Count(r.Modes(), "tx")
			t.Logf("radio %s transmitted %d times", r.Serial, turns)
			if turns < want || !strings.HasPrefix(r.Modes(), strings.Repeat("rx off tx off ", turns)) || !strings.HasSuffix(r.Modes(), "off") {
				t.Errorf("radio %s: %s", r.Serial, r.Modes())
			}
			if armed := strings.Count(strings.Join(r.Log(), "\n"), "amp=1 bias=1"); armed != len(r.Log())/2 {
				t.Errorf("radio %s: amplifier and bias tee were on for %d starts of %d", r.Serial, armed, len(r.Log())/2)
			}
		}
	})
}

func TestFileCrossesSoapy(t *testing.T) {
	standin.Soapy(t)
	const radio = " --freq 915M --turnaround 150ms" // a full-duplex radio drops what it hears just after its own burst
	transfer(t, 1000, "soapy:driver=standin,tx=there,rx=back,half=1"+radio, "soapy:driver=standin,tx=back,rx=there"+radio)
}

func TestAnInboxOpensAFailedRadioAgain(t *testing.T) {
	apart(t, func() {
		standin.Soapy(t)
		recv := start(t, t.TempDir(), "recv soapy:driver=standin,tx=back,rx=there,fault=unplug --freq 915M --dir inbox")
		standin.Await(t, "the radio", func() bool { return strings.Contains(recv.stderr(), "the radio is back") })
		check(t, recv.Process.Signal(os.Interrupt))
		recv.exits(0, "the radio has failed", "stored 0 files")
	})
}

func TestFrameCrossesTwoTNCs(t *testing.T) {
	radios := []*standin.HackRF{{Serial: "a", PPM: 20}, {Serial: "b", PPM: -20}}
	standin.Bus(t, radios...)
	var tncs []process
	var clients []net.Conn
	listening := regexp.MustCompile(`KISS on (127\.0\.0\.1:\d+),`)
	for _, r := range radios {
		tnc := start(t, "", "tnc hackrf:"+r.Serial+" --freq 433.92M --listen 127.0.0.1:0 --turnaround 1ms")
		standin.Await(t, "the TNC", func() bool { return listening.MatchString(tnc.stderr()) })
		client, err := net.Dial("tcp", listening.FindStringSubmatch(tnc.stderr())[1])
		check(t, err)
		defer client.Close()
		standin.Await(t, "the client", func() bool { return strings.Contains(tnc.stderr(), client.LocalAddr().String()) })
		tncs, clients = append(tncs, tnc), append(clients, client)
	}
	for from, frame := range []string{"\xc0\x00there\xc0", "\xc0\x00and back\xc0"} {
		_, err := io.WriteString(clients[from], frame)
		check(t, err)
		got := make([]byte, len(frame))
		clients[1-from].SetReadDeadline(time.Now().Add(3 * time.Minute))
		if _, err := io.ReadFull(clients[1-from], got); string(got) != frame {
			t.Errorf("got %q, %v; want %q", got, err, frame)
		}
	}
	for i, tnc := range tncs {
		check(t, tnc.Process.Signal(os.Interrupt))
		if tnc.exits(0); !strings.HasPrefix(radios[i].Modes(), "rx off tx off") || !strings.HasSuffix(radios[i].Modes(), "off") {
			t.Errorf("modes: %s", radios[i].Modes())
		}
	}
}
