//go:build programs && linux

package realtest

import (
	"bufio"
	"fmt"
	"net"
	"path/filepath"
	"testing"
	"time"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/hosts/airtest"
)

// startSound starts a PulseAudio server that joins the sound cards "left" and "right" by a cable each way.
func startSound(n namespace) {
	socket := filepath.Join(n.folder, "s")
	const card = "pcm.%[1]s { type asym\n playback.pcm { type pulse; server \"%[3]s\"; device %[1]s }\n capture.pcm { type pulse; server \"%[3]s\"; device %[2]s.monitor } }\n"
	n.write(".asoundrc", []byte(fmt.Sprintf(card, "left", "right", socket)+fmt.Sprintf(card, "right", "left", socket)))
	n.write("cables.pa", []byte(`load-module module-null-sink sink_name=left rate=48000 norewinds=1
load-module module-null-sink sink_name=right rate=48000 norewinds=1
load-module module-native-protocol-unix auth-anonymous=1 socket=`+socket+"\n"))
	n.start("pulseaudio -n -F cables.pa --daemonize=no --exit-idle-time=-1 --use-pid-file=no --disable-shm --log-level=info").says("startup complete")
}

// The monitor hears only 500 Hz, and only the calling Pat asks for that.
func TestPatKeepsTo500Hz(t *testing.T) {
	t.Parallel()
	n := newNamespace(t)
	const radio = "udp://127.0.0.1:7355 --rate 6k"
	monitor := n.start("pilotless monitor %s --bandwidth 500", radio)
	a, b := newStation(n, "N0AAA", 8300, radio+" --bandwidth 2750"), answering(n, radio+" --bandwidth 2750")
	mail := a.compose("N0BBB", 100)
	n.start("%s"+callB+"&bw=500", a.pat).says(`(?m)^>?FQ$`)
	b.received("N0AAA", mail)
	monitor.says(`N0AAA>N0BBB +call[^$]*N0BBB>N0AAA +answer[^$]*N0AAA>N0BBB +data`)
}

func TestMonitorReadsWhatDirewolfWrites(t *testing.T) {
	t.Parallel()
	n := newNamespace(t)
	monitor := n.start("pilotless monitor udp://127.0.0.1:7355")
	monitor.says("symbols/s")
	tnc := n.start("pilotless tnc udp://127.0.0.1:7355 --call N0CCC --json")
	tnc.says("KISS on")
	n.run("mkdir out")
	n.start("kissutil -h 127.0.0.1 -p 8001 -f out")
	tnc.says("connected")
	time.Sleep(time.Second) // kissutil drops a frame that it finds before it has noted its own socket
	n.write("frame", []byte("N0AAA-7>APRS,WIDE1-1*,WIDE2-1:hello\n"))
	n.run("mv frame out")
	monitor.says(`N0CCC +ident .*\n.*N0AAA-7>APRS +ax25 .* UI via WIDE1-1\*,WIDE2-1 "hello"`)
	tnc.interrupt().says(`\{"sent":1,`)
	monitor.says(`"hello".*\n.*N0CCC +ident`)
}

// BenchmarkMail times a mail of 2 kB between two Pats through sound cards, from
// the start of the caller until it has the confirmation, and until the modem is free.
func BenchmarkMail(b *testing.B) {
	for b.Loop() {
		n := newNamespace(b)
		startSound(n)
		caller, called := newStation(n, "N0AAA", 8300, "audio:left"), answering(n, "audio:right")
		mail := caller.compose("N0BBB", 2000)
		time.Sleep(5 * time.Second) // a modem listens before its first call
		start := time.Now()
		pat := n.start("%s"+callB, caller.pat)
		pat.says(`(?m)^>?FQ$`)
		b.ReportMetric(time.Since(start).Seconds(), "s-to-confirm")
		caller.modem.says("disconnected")
		b.ReportMetric(time.Since(start).Seconds(), "s-to-disconnect")
		called.received("N0AAA", mail)
	}
}

// BenchmarkKISS times a frame of 15 bytes and its answer through sound cards.
func BenchmarkKISS(b *testing.B) {
	n := newNamespace(b)
	startSound(n)
	var clients [2]*bufio.ReadWriter
	for i, card := range []string{"left", "right"} {
		n.start("pilotless tnc audio:%s --listen %d", card, 8001+i).says("KISS on")
		n.inside(func() error {
			conn, err := net.Dial("tcp", fmt.Sprint("127.0.0.1:", 8001+i))
			if err == nil {
				conn.SetDeadline(time.Now().Add(10 * time.Minute))
				b.Cleanup(func() { conn.Close() })
				clients[i] = bufio.NewReadWriter(bufio.NewReader(conn), bufio.NewWriter(conn))
			}
			return err
		})
	}
	var worst, total time.Duration
	for b.Loop() {
		time.Sleep(3 * time.Second)
		start := time.Now()
		for i, from := range clients {
			from.WriteString("\xc0\x00fifteen bytes..\xc0")
			airtest.Check(b, from.Flush())
			for range 2 {
				_, err := clients[1-i].ReadBytes(0xc0)
				airtest.Check(b, err)
			}
		}
		worst, total = max(worst, time.Since(start)), total+time.Since(start)
	}
	b.ReportMetric(total.Seconds()/float64(b.N), "s-mean")
	b.ReportMetric(worst.Seconds(), "s-worst")
}
