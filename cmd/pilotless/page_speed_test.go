package main

import (
	"bufio"
	"bytes"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"
)

// BenchmarkPage gives the same samples, in real time, to one rx whose page is being
// read and to one without a page. It reports the processor time of each.
func BenchmarkPage(b *testing.B) {
	const length = 10 // s
	const busy, quiet = "--snr 20 --gain -10 ", "--snr -40 --gain -60 "
	for _, c := range []struct {
		name, flags string
		rate        int // bytes/s
		channel     string
		piped       bool
	}{
		{"udp-busy", "--format cf32 --rate 1M", 8e6, busy, false},
		{"pipe-busy", "--format cs8 --rate 2M", 4e6, busy, true},
		{"pipe-quiet", "--format cs8 --rate 2M", 4e6, quiet, true},
		{"audio-busy", "--audio --rate 48k", 96e3, busy, true},
	} {
		b.Run(c.name, func(b *testing.B) {
			payload := make([]byte, 10_000)
			rand.NewChaCha8([32]byte{}).Read(payload)
			maker := exec.Command("sh", "-c", "pilotless tx -o - --mode qam16-1.7 --packet 500 "+c.flags+" | pilotless channel - -o - "+c.channel+c.flags)
			maker.Stdin = bytes.NewReader(payload)
			samples, err := maker.Output()
			if err != nil {
				b.Fatal(err)
			}
			samples = bytes.Repeat(samples, length*c.rate/len(samples)+1)[:length*c.rate]
			plain, watched := startListener(b, c.flags, c.piped), startListener(b, c.flags+" --web 0", c.piped)

			const blocksPerSecond = 50
			pieceSize := c.rate
			if !c.piped {
				pieceSize = 1472 // a datagram
			}
			tick := time.Tick(time.Second / blocksPerSecond)
			for block := range slices.Chunk(samples, c.rate/blocksPerSecond) {
				<-tick
				for piece := range slices.Chunk(block, pieceSize) {
					plain.input.Write(piece)
					watched.input.Write(piece)
				}
			}
			without, with := plain.stop(), watched.stop()
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(100*without.Seconds()/length, "%core")
			b.ReportMetric(100*(with.Seconds()/without.Seconds()-1), "%more")
		})
	}
}

type listener struct {
	*exec.Cmd
	input io.Writer
}

func startListener(b *testing.B, flags string, piped bool) listener {
	source := "-"
	if !piped {
		source = freeUDP(b)
	}
	l := listener{Cmd: exec.CommandContext(b.Context(), "pilotless", strings.Fields("rx "+source+" "+flags)...)}
	l.input, _ = l.StdinPipe()
	messages, _ := l.StderrPipe()
	if err := l.Start(); err != nil {
		b.Fatal(err)
	}
	lines := bufio.NewReader(messages)
	if strings.Contains(flags, "--web") {
		line, _ := lines.ReadString('\n')
		events, err := http.Get(strings.TrimSpace(strings.TrimPrefix(line, "live page:")) + "events")
		if err != nil {
			b.Fatal(err)
		}
		go io.Copy(io.Discard, events.Body)
	}
	if !piped {
		lines.ReadString('\n') // it is listening
		conn, err := net.Dial("udp", strings.TrimPrefix(source, "udp://"))
		if err != nil {
			b.Fatal(err)
		}
		l.input = conn
	}
	go io.Copy(io.Discard, lines)
	return l
}

func (l listener) stop() time.Duration {
	l.Process.Signal(os.Interrupt)
	l.Wait()
	return l.ProcessState.UserTime() + l.ProcessState.SystemTime()
}
