package vara

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"flag"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/hosts/airtest"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link"
)

func TestMain(m *testing.M) {
	flag.Set("test.parallel", "8") // the tests mostly wait
	m.Run()
}

// ports are the addresses of a server's commands and data.
type ports [2]string

func listener(t *testing.T) net.Listener {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	airtest.Check(t, err)
	t.Cleanup(func() { l.Close() })
	return l
}

func serve(t *testing.T, radio link.Radio, c Config) ports {
	commands, data := listener(t), listener(t)
	given := c.Link
	c.Link, c.Version, c.Log = airtest.Config, "test", func(line string) { t.Log(line) }
	c.Link.Wait, c.Link.Queue = given.Wait, given.Queue
	airtest.Background(t, func(ctx context.Context) error {
		_, err := Serve(ctx, radio, commands, data, c)
		return err
	})
	return ports{commands.Addr().String(), data.Addr().String()}
}

// A client is a host program.
type client struct {
	t              *testing.T
	commands, data net.Conn
	reports        *bufio.Scanner
	heard          []string
}

func dial(t *testing.T, address string) net.Conn {
	conn, err := net.Dial("tcp", address)
	airtest.Check(t, err)
	conn.SetDeadline(time.Now().Add(airtest.Patience))
	t.Cleanup(func() { conn.Close() })
	return conn
}

// join connects, and gives commands that must be obeyed.
func (p ports) join(t *testing.T, commands ...string) *client {
	c := &client{t: t, data: dial(t, p[1]), commands: dial(t, p[0])}
	c.reports = scanLines(c.commands)
	for _, line := range commands {
		c.say(line)
		c.await("OK")
	}
	return c
}

func (c *client) say(line string) { io.WriteString(c.commands, line+"\r") }

// await reads reports until it has had these, in this order.
func (c *client) await(lines ...string) {
	c.t.Helper()
	for len(lines) > 0 {
		if !c.reports.Scan() {
			c.t.Fatalf("no %q after %q: %v", lines[0], c.heard, c.reports.Err())
		}
		if c.heard = append(c.heard, c.reports.Text()); c.reports.Text() == lines[0] {
			lines = lines[1:]
		}
	}
}

func expect(t *testing.T, r io.Reader, want []byte) {
	t.Helper()
	got := make([]byte, len(want))
	if _, err := io.ReadFull(r, got); err != nil || !bytes.Equal(got, want) {
		t.Fatalf("read %.40q, %v; want %.40q", got, err, want)
	}
}

func expectHangUp(t *testing.T, conn net.Conn) {
	t.Helper()
	if _, err := io.Copy(io.Discard, conn); errors.Is(err, os.ErrDeadlineExceeded) {
		t.Error("the connection stayed open")
	}
}

func TestTwoHostsTalk(t *testing.T) {
	t.Parallel()
	radios := airtest.Pair(t)
	b := serve(t, radios[0], Config{}).join(t, "LISTEN ON", "MYCALL N0BBB N0BBB-5")
	a := serve(t, radios[1], Config{}).join(t, "CONNECT n0aaa n0bbb-5")
	a.await("PTT ON", "PTT OFF", "CONNECTED N0AAA N0BBB-5 2300")
	b.await("PENDING", "PTT ON", "CONNECTED N0AAA N0BBB-5 2300")
	a.say("CONNECT N0AAA N0CCC")
	a.await("WRONG")

	text := []byte("\rDISCONNECTED\r")
	b.data.Write(text)
	b.await("BUFFER 0")
	expect(t, a.data, text)

	// DISCONNECT may overtake the last data, which must still arrive.
	last := randomBytes(6000)
	a.data.Write(last)
	a.say("DISCONNECT")
	a.await("OK", "BUFFER 0", "DISCONNECTED")
	b.await("DISCONNECTED")
	expect(t, b.data, last)
	if !slices.Contains(b.heard, "BUFFER 14") && !slices.Contains(a.heard, "BUFFER 6000") { // one may be overtaken
		t.Errorf("no count of queued bytes in %q or %q", b.heard, a.heard)
	}
	connection := b.heard[slices.Index(b.heard, "CONNECTED N0AAA N0BBB-5 2300"):slices.Index(b.heard, "BUFFER 0")]
	if !slices.Contains(b.heard, "BUSY OFF") || slices.Contains(connection, "BUSY ON") {
		t.Errorf("the call must make the channel busy, and the connection must not: %q", b.heard)
	}

	for _, end := range []func(){func() { a.say("ABORT") }, func() { a.commands.Close() }} {
		a.say("CONNECT N0AAA N0BBB")
		a.await("CONNECTED N0AAA N0BBB 2300")
		b.await("CONNECTED N0AAA N0BBB 2300")
		end()
		b.await("DISCONNECTED")
		if _, err := a.commands.Write(nil); err == nil {
			a.await("DISCONNECTED")
		}
	}
}

func TestCallsThatNobodyAnswers(t *testing.T) {
	t.Parallel()
	radios := airtest.Pair(t)
	serve(t, radios[0], Config{}).join(t, "MYCALL N0BBB", "LISTEN ON", "LISTEN OFF")
	a := serve(t, radios[1], Config{Link: link.Config{Wait: time.Second}}).join(t)
	for _, commands := range []string{"CONNECT N0AAA N0BBB", "CONNECT N0AAA N0BBB\rDISCONNECT", "CONNECT N0AAA N0BBB VIA N0CCC"} {
		a.say(commands)
		a.await("DISCONNECTED")
	}
	if slices.Contains(a.heard, "CONNECTED N0AAA N0BBB 2300") {
		t.Error("a station answered after LISTEN OFF")
	}
}

// Pat leaves at DISCONNECTED, and does not unkey.
func TestTheRadioIsUnkeyedBeforeDisconnected(t *testing.T) {
	t.Parallel()
	radio := airtest.Pair(t)[0]
	sink := heldSink{radio.Sink, make(chan struct{})}
	radio.Sink = sink
	a := serve(t, radio, Config{}).join(t, "CONNECT N0AAA N0BBB")
	a.await("PTT ON")
	a.say("ABORT")
	a.await("OK")
	time.AfterFunc(100*time.Millisecond, func() { close(sink.release) })
	a.await("DISCONNECTED")
	if !slices.Contains(a.heard, "PTT OFF") {
		t.Errorf("the host was told %q", a.heard)
	}
}

type mutableSink struct {
	sink
	dumb *atomic.Bool
}

type sink interface {
	modem.Sink
	Flush() error
}

func (s mutableSink) Write(src [][]complex64) error {
	if s.dumb.Load() {
		return nil
	}
	return s.sink.Write(src)
}

// A heldSink stays on the air until it is released.
type heldSink struct {
	modem.Sink
	release chan struct{}
}

func (s heldSink) Flush() error {
	<-s.release
	return nil
}

func TestOnlyCallSignsReachTheHost(t *testing.T) {
	t.Parallel()
	radios := airtest.Pair(t)
	b := serve(t, radios[0], Config{}).join(t, "MYCALL N0BBB", "LISTEN ON")
	far := airtest.Station(t, radios[1])
	for _, name := range []string{"", "DISCONNECTED", "N0AAA;PTT"} {
		if conn, err := far.Dial(t.Context(), name, "N0BBB"); err == nil {
			<-conn.Done()
		}
	}
	_, err := far.Dial(t.Context(), "n0aaa", "n0bbb")
	airtest.Check(t, err)
	b.await("PENDING")
	b.await("CONNECTED N0AAA N0BBB 2300")
	for _, line := range b.heard[:len(b.heard)-1] {
		if strings.Contains(line, "CONNECTED") {
			t.Errorf("the host was told %q", line)
		}
	}
}

func TestBadClients(t *testing.T) {
	t.Parallel()
	p := serve(t, airtest.Pair(t)[0], Config{})
	for _, garbage := range []string{strings.Repeat("A", 1000), "POST / HTTP/1.1\r\n\r\nCONNECT N0AAA N0BBB\r"} {
		conn := dial(t, p[0])
		io.WriteString(conn, garbage)
		expectHangUp(t, conn)
	}

	deaf := dial(t, p[0])
	for flood := bytes.Repeat([]byte("VERSION\r"), 1000); ; {
		if _, err := deaf.Write(flood); errors.Is(err, os.ErrDeadlineExceeded) {
			t.Fatal("a client that does not read was kept")
		} else if err != nil {
			break
		}
	}

	c := p.join(t)
	for !func() bool { c.say("VERSION"); return c.reports.Scan() }() { // the last may still have the port
		c.commands = dial(t, p[0])
		c.reports = scanLines(c.commands)
	}
	c.data.Write(make([]byte, 1<<20)) // outside a connection
	expectHangUp(t, dial(t, p[0]))
	c.say("\x00\xff\nMYCALL\rMYCALL A\rMYCALL N0AAA-16\rTUNE 3\rVERSION")
	c.await("WRONG", "WRONG", "WRONG", "WRONG", "WRONG", "VERSION test")
}

// impatient shortens stallTimeout for a test, which must not be parallel.
func impatient(t *testing.T) {
	usual := stallTimeout
	t.Cleanup(func() { stallTimeout = usual })
	stallTimeout = 10 * time.Millisecond
}

func TestDisconnectEndsThoughTheOtherEndStays(t *testing.T) {
	impatient(t)
	radios := airtest.Pair(t)
	b := serve(t, radios[0], Config{}).join(t, "MYCALL N0BBB", "LISTEN ON")
	_, err := airtest.Station(t, radios[1]).Dial(t.Context(), "N0AAA", "N0BBB")
	airtest.Check(t, err)
	b.await("CONNECTED N0AAA N0BBB 2300")
	b.say("DISCONNECT")
	b.await("DISCONNECTED")
}

// relayTo returns a relay that delivers to a data port.
func relayTo(t *testing.T, data net.Conn, c Config) *relay {
	return &relay{server: &server{Config: c, data: data}, call: &call{ctx: t.Context(), host: &host{ctx: t.Context()}}}
}

func TestAHostThatTakesNoDataLosesItsCall(t *testing.T) {
	impatient(t)
	data, _ := net.Pipe()
	err := relayTo(t, data, Config{}).deliver(strings.NewReader("mail"))
	if !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("got %v", err)
	}
}

func TestAHostIsNotFlooded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		data, client := net.Pipe()
		defer data.Close()
		go io.Copy(io.Discard, client)
		start := time.Now()
		airtest.Check(t, relayTo(t, data, Config{HostRate: 4096}).deliver(bytes.NewReader(make([]byte, hostBurst+10*4096))))
		if took := time.Since(start); took != 10*time.Second {
			t.Errorf("it took %v", took)
		}
	})
}

// connectHosts returns the two hosts of a connection.
func connectHosts(t *testing.T, radios [2]link.Radio, c Config) (a, b *client) {
	b = serve(t, radios[0], c).join(t, "MYCALL DL/N0BBB/P", "LISTEN ON")
	a = serve(t, radios[1], c).join(t, "CONNECT N0AAA/P DL/N0BBB/P")
	a.await("CONNECTED N0AAA/P DL/N0BBB/P 2300")
	b.await("CONNECTED N0AAA/P DL/N0BBB/P 2300")
	return a, b
}

func randomBytes(n int) []byte {
	p := make([]byte, n)
	rand.NewChaCha8([32]byte{}).Read(p)
	return p
}

// Most of the data is still in the socket at DISCONNECT, for the link's queue is short.
func TestDisconnectDeliversWhatEitherHostWrote(t *testing.T) {
	t.Parallel()
	data, config := randomBytes(24_000), Config{Link: link.Config{Queue: 4096}}

	a, b := connectHosts(t, airtest.Pair(t), config)
	a.data.Write(data)
	a.say("DISCONNECT")
	a.await("OK")
	a.commands.Close()
	a.data.Close()
	expect(t, b.data, data)
	b.await("DISCONNECTED")

	a, b = connectHosts(t, airtest.Pair(t), config)
	a.say("DISCONNECT")
	for chunk := range slices.Chunk(data, 600) { // for longer than DISCONNECT takes
		b.data.Write(chunk)
		time.Sleep(portSkew / 10)
	}
	expect(t, a.data, data)
	b.await("BUFFER 0", "DISCONNECTED")
}

func TestBufferIsRepeatedAndACallWaitsForAnAbort(t *testing.T) {
	usual := bufferEvery
	t.Cleanup(func() { bufferEvery = usual })
	bufferEvery = 10 * time.Millisecond
	radios := airtest.Pair(t)
	var dumb atomic.Bool
	radios[0].Sink = mutableSink{radios[0].Sink, &dumb}
	a, _ := connectHosts(t, radios, Config{})
	dumb.Store(true) // so nothing is acknowledged
	io.WriteString(a.data, "mail")
	a.await("BUFFER 4", "BUFFER 4", "BUFFER 4")
	a.say("ABORT\rCONNECT N0AAA N0CCC")
	a.await("OK", "OK", "DISCONNECTED", "PTT ON")
}

func TestTelnetListenerAnswers(t *testing.T) {
	t.Parallel()
	radios, telnet := airtest.Pair(t), listener(t)
	serve(t, radios[0], Config{Calls: []string{"N0BBB"}, Telnet: telnet.Addr().String()})
	a := serve(t, radios[1], Config{}).join(t)
	for _, prompts := range []string{"220 mail\r\n", "Callsign :\rPassword :\rhello"} {
		a.say("CONNECT N0AAA N0BBB")
		telnet.(*net.TCPListener).SetDeadline(time.Now().Add(airtest.Patience))
		conn, err := telnet.Accept()
		airtest.Check(t, err)
		io.WriteString(conn, prompts)
		if strings.HasSuffix(prompts, "hello") {
			a.await("CONNECTED N0AAA N0BBB 2300")
			expect(t, a.data, []byte("hello"))
			io.WriteString(a.data, "bye")
			expect(t, conn, []byte("N0AAA\rCMSTelnet\rbye"))
		}
		conn.Close()
		a.await("DISCONNECTED")
	}
}

func FuzzCommands(f *testing.F) {
	f.Add("MYCALL N0AAA n0aaa-15\rCONNECT N0AAA N0BBB-T\nBW500\r\nLISTEN  ON\r")
	f.Add("CONNECT N0AAA N0BBB\x00\rCONNECT N0AAA N0ſBB\r")
	f.Fuzz(func(t *testing.T, input string) {
		for lines := scanLines(strings.NewReader(input)); lines.Scan(); {
			c := parse(lines.Text())
			if len(lines.Text()) > maxLine || len(c.calls) > maxCalls || c.verb == connect && len(c.calls)&^2 != 0 {
				t.Errorf("%q gave %v", lines.Text(), c)
			}
			for _, arg := range c.calls {
				if arg == "" || strings.Trim(arg, "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-/") != "" {
					t.Errorf("%q gave the argument %q", lines.Text(), arg)
				}
			}
		}
	})
}
