package zmq

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"io"
	"net"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pilotless-sdr/pilotless/frontend/internal/standin"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

func limited(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	return ctx
}

func listener(t *testing.T) net.Listener {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	standin.Check(t, err)
	t.Cleanup(func() { l.Close() })
	return l
}

func freeAddresses(t *testing.T) (string, string) {
	a, b := listener(t), listener(t)
	defer a.Close()
	defer b.Close()
	return a.Addr().String(), b.Addr().String()
}

func ramps(channels, samples int) [][]complex64 {
	x := make([][]complex64, channels)
	for c := range x {
		for i := range samples {
			x[c] = append(x[c], complex(float32(i+1), float32(c)))
		}
	}
	return x
}

// expect reads samples, in blocks of an awkward size, and compares them.
func expect(t *testing.T, source iq.Source, want [][]complex64) {
	t.Helper()
	for at := 0; at < len(want[0]); {
		block := ramps(len(want), min(333, len(want[0])-at))
		n, err := source.Read(block)
		standin.Check(t, err)
		for c := range want {
			if !slices.Equal(block[c][:n], want[c][at:at+n]) {
				t.Fatalf("channel %d differs in the %d samples from %d", c, n, at)
			}
		}
		at += n
	}
}

// crosses checks that samples and their tail get from a sink to a source.
func crosses(t *testing.T, from, to string) {
	ctx, o := limited(t), iq.Options{Channels: 2}
	sink, err := CreateSink(ctx, from, o)
	standin.Check(t, err)
	defer sink.Abort()
	source, err := OpenSource(ctx, to, o)
	standin.Check(t, err)
	sent, done := ramps(2, 50001), make(chan error)
	go func() { done <- errors.Join(sink.Write(sent), sink.Close()) }()
	expect(t, source, sent)
	tail := make([]complex64, 4*tailSymbols)
	expect(t, source, [][]complex64{tail, tail})
	source.Close()
	standin.Check(t, <-done)
}

func TestSinkToSource(t *testing.T) {
	address, _ := freeAddresses(t)
	crosses(t, address, strings.TrimPrefix(address, "127.0.0.1:"))
}

func TestThroughLibzmq(t *testing.T) {
	const python = "/usr/bin/python3" // the one that sees Debian's modules
	if err := exec.Command(python, "-c", "import zmq").Run(); err != nil && os.Getenv("CI") == "" {
		t.Skip("install python3-zmq")
	}
	for _, c := range [][]string{{"PULL", "PUSH"}, {"SUB", "XPUB"}, {"PULL", "XPUB", "a key"}} {
		t.Run(strings.Join(c, " "), func(t *testing.T) {
			from, to := freeAddresses(t)
			relay := exec.Command(python, append([]string{"testdata/relay.py", c[0], from, c[1], to}, c[2:]...)...)
			relay.Stderr = t.Output()
			standin.Check(t, relay.Start())
			defer relay.Wait()
			defer relay.Process.Kill()
			crosses(t, from, to)
		})
	}
}

func TestAnswersHeartbeats(t *testing.T) {
	const python = "/usr/bin/python3"
	if err := exec.Command(python, "-c", "import zmq").Run(); err != nil && os.Getenv("CI") == "" {
		t.Skip("install python3-zmq")
	}
	from, to := freeAddresses(t)
	relay := exec.Command(python, "testdata/relay.py", "PULL", from, "PUSH", to)
	relay.Env = append(os.Environ(), "HEARTBEAT_MS=500")
	standin.Check(t, relay.Start())
	defer relay.Wait()
	defer relay.Process.Kill()

	o := iq.Options{Rate: 50e3, SymbolRate: 10e3}
	sink, err := CreateSink(limited(t), from, o)
	standin.Check(t, err)
	defer sink.Abort()
	opened, err := OpenSource(limited(t), to, o)
	standin.Check(t, err)
	defer opened.Close()
	want := ramps(1, 100_000) // 2 s, which is four heartbeats
	written := make(chan error)
	go func() { written <- sink.Write(want) }()
	first := opened.(*source)
	expect(t, opened, [][]complex64{want[0][:100]})
	connection := first.samples
	expect(t, opened, [][]complex64{want[0][100:]})
	standin.Check(t, <-written)
	if first.samples != connection {
		t.Error("the source had to connect again")
	}
}

func TestDuplex(t *testing.T) {
	a, b := freeAddresses(t)
	one, err := OpenDuplex(limited(t), a+","+b, iq.Options{})
	standin.Check(t, err)
	defer one.Sink.Abort()
	start := time.Now()
	standin.Check(t, one.Sink.Write(ramps(1, 100e3))) // nobody listens yet
	if took := time.Since(start); took < 80*time.Millisecond {
		t.Errorf("100 ms of samples left in %v", took)
	}
	for range 2 { // the other end starts again
		other, err := OpenDuplex(limited(t), b+","+a, iq.Options{})
		standin.Check(t, err)
		for _, way := range [][2]iq.Duplex{{one, other}, {other, one}} {
			heard := make(chan error)
			go func() {
				_, err := way[1].Source.Read(ramps(1, 1e6))
				heard <- err
			}()
			for waiting := true; waiting; {
				select {
				case err := <-heard:
					standin.Check(t, err)
					waiting = false
				default:
					standin.Check(t, way[0].Sink.Write(ramps(1, 1000)))
				}
			}
		}
		other.Source.Close()
	}
}

func opening(kind string) string { return string(greeting[:]) + string(ready(kind)) }

func TestSourceNamesWhatIsWrong(t *testing.T) {
	for sent, want := range map[string]string{
		"220 ready\r\n": "does not speak",
		opening("REP"):  "ZMQ PUSH Sink",
		strings.Replace(opening("PUSH"), "NULL\x00", "CURVE", 1):     "CURVE",
		string(greeting[:]) + "\x06\x7f\xff\xff\xff\xff\xff\xff\xff": "over the limit",
		string(greeting[:]) + "\x04\x07\x05READY\xff":                "no socket type",
		opening("PUSH") + "\x00\x08\xf0\x5f\x0112345":                "Pass Tags",
		opening("PUSH") + "\x00\x041234":                             "type to complex",
		opening("PUSH") + "\x02\xff\xff\xff\xff\xff\xff\xff\xf8":     "malformed",
	} {
		l := listener(t)
		go func() {
			if conn, err := l.Accept(); err == nil {
				defer conn.Close()
				io.WriteString(conn, sent)
				io.Copy(io.Discard, conn)
			}
		}()
		source, err := OpenSource(limited(t), l.Addr().String(), iq.Options{})
		standin.Check(t, err)
		if _, err := source.Read(ramps(1, 10)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", sent, err, want)
		}
		source.Close()
	}
}

func TestSinkOutlivesGarbageAndReportsALostClient(t *testing.T) {
	defer func(d time.Duration) { stallTimeout = d }(stallTimeout)
	stallTimeout = 300 * time.Millisecond
	for want, leaves := range map[string]bool{"left before the end": true, "taken no samples": false} {
		address, _ := freeAddresses(t)
		warnings := make(chan string, 10)
		sink, err := CreateSink(limited(t), address, iq.Options{Rate: 1e9, Warn: func(w string) { warnings <- w }})
		standin.Check(t, err)
		var conn net.Conn
		for _, sent := range []string{opening("SUB") + "\x00\x02\x01x", "GET / HTTP/1.1\r\n", opening("PULL")} {
			conn, err = net.Dial("tcp", address)
			standin.Check(t, err)
			defer conn.Close()
			io.WriteString(conn, sent)
		}
		if w := <-warnings; !strings.Contains(w, "Filter Key") {
			t.Errorf("warned %q", w)
		}
		for block := ramps(1, 1e4); err == nil; {
			if err = sink.Write(block); leaves {
				conn.Close()
			}
		}
		if !strings.Contains(err.Error(), want) || sink.Close() == nil {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestCancellingEndsTheWait(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	address, _ := freeAddresses(t)
	sink, err := CreateSink(ctx, address, iq.Options{})
	standin.Check(t, err)
	source, err := OpenSource(ctx, listener(t).Addr().String(), iq.Options{}) // it never greets
	standin.Check(t, err)
	time.AfterFunc(20*time.Millisecond, cancel)
	_, err = source.Read(ramps(1, 1))
	if !errors.Is(err, context.Canceled) || !errors.Is(sink.Write(ramps(1, 1)), context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestBadAddresses(t *testing.T) {
	for _, address := range []string{"", "5555", "0,1", "5555,5555", "127.0.0.1,5556", "5555,70000", "tcp://127.0.0.1:1,2"} {
		if _, err := OpenDuplex(t.Context(), address, iq.Options{}); !errors.As(err, new(iq.UsageError)) {
			t.Errorf("%q: %v", address, err)
		}
	}
}

func FuzzPeer(f *testing.F) {
	f.Add([]byte(opening("PUB") + "\x01\x01k\x00\x0812345678\x04\x01x\x02\x00\x00\x00\x00\x00\x00\x00\x0812345678"))
	f.Add([]byte(opening("SUB") + "\x00\x01\x01"))
	f.Fuzz(func(t *testing.T, wire []byte) {
		in := bufio.NewReader(bytes.NewReader(wire))
		if readGreeting(in) != nil {
			return
		}
		if kind, _ := readReady(in); kind == "SUB" {
			readSubscription(in)
		}
		if n, _ := io.Copy(io.Discard, &sampleReader{in: in, out: io.Discard}); n > int64(len(wire)-len(greeting)) {
			t.Errorf("%d bytes of samples out of %d", n, len(wire))
		}
	})
}
