package arq

import (
	"bytes"
	"io"
	"math/rand/v2"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/ethertest"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/policy"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

var (
	weak    = wire.ReportModes[3]
	fast, _ = modem.ModeNamed("fast")
)

func settingsOf(e *ethertest.Ether) Settings {
	return Settings{
		Packet: 200, Window: wire.MaxWindow, Queue: 1 << 18, Waveform: modem.Waveform{SampleRate: 4 * e.SymbolRate, SymbolRate: e.SymbolRate},
		Turnaround: 50 * time.Millisecond, AckTimeout: 500 * time.Millisecond, Timeout: 30 * time.Second, Wait: 90 * time.Second,
		Rand: e.Rand, Entropy: rand.NewChaCha8([32]byte{byte(e.Rand.Uint32())}),
	}
}

// packetFor returns the bytes in a packet of a named mode, as package link has them.
func packetFor(m *modem.Mode) int {
	if m == nil || m.Incremental() {
		return 0
	}
	return policy.WordsPacket
}

func isFrame(b *air.Burst, kind wire.Type) bool {
	f, ok := wire.Parse(b.Data)
	return ok && f.Type == kind
}

// A talker is a port with a program on it, which gets its turn before each step.
type talker struct {
	*Port
	node    *ethertest.Node
	conn    *Connection
	linger  time.Duration // for which the port stays open after its connection
	lastUse time.Duration
	program func(now time.Duration)

	says, heard []byte
	written     int
	readErr     error
}

func (t *talker) Step(now time.Duration, busy bool) ([]air.Burst, time.Duration) {
	if t.incoming != nil {
		t.conn = t.Accept()
	}
	if t.conn != nil && t.conn.Met() && t.program != nil {
		t.program(now)
	}
	if t.Connection() != nil {
		t.lastUse = now
	}
	turn, wake := t.Port.Step(now, busy)
	return turn, min(wake, now+10*time.Second)
}

// Done lets the program read what is left.
func (t *talker) Done() bool {
	if t.conn == nil || t.conn.state != Closed || t.incoming != nil || t.now < t.lastUse+t.linger {
		return false
	}
	t.read()
	t.Interrupt(t.now, net.ErrClosed)
	return t.Port.Done()
}

func (t *talker) write(most int) {
	n, _ := t.conn.Write(t.says[t.written:min(t.written+most, len(t.says))])
	t.written += n
}

var readBytes = make([]byte, 1<<16)

func (t *talker) read() {
	for n := 1; n > 0; {
		n, t.readErr = t.conn.Read(readBytes)
		t.heard = append(t.heard, readBytes[:n]...)
	}
}

// converse writes everything, closes for writing, and reads to the end.
func (t *talker) converse(time.Duration) {
	t.write(len(t.says))
	if t.written == len(t.says) {
		t.conn.CloseWrite()
	}
	t.read()
}

// listen reads to the end, and then closes.
func (t *talker) listen(time.Duration) {
	t.read()
	if t.readErr == io.EOF {
		t.conn.Close()
	}
}

func startCallAt(e *ethertest.Ether, s Settings, start time.Duration, sizes ...int) (caller, called *talker) {
	caller = &talker{Port: NewPort(s), says: e.File(sizes[0])}
	called = &talker{Port: NewPort(s), says: e.File(sizes[1])}
	caller.conn = caller.Dial("N0CALL", "n1call", wire.Stream, false)
	called.Listen(Listener{Names: []string{"N1CALL-1", "N1CALL"}})
	for _, t := range []*talker{caller, called} {
		t.program, t.node = t.converse, e.Join(t, start)
	}
	return caller, called
}

// startCall has N0CALL dial N1CALL, each with so many bytes to say.
func startCall(e *ethertest.Ether, s Settings, sizes ...int) (caller, called *talker) {
	return startCallAt(e, s, 0, sizes...)
}

func mustHaveConversed(t testing.TB, a, b *talker) {
	t.Helper()
	if a.conn == nil || b.conn == nil {
		t.Fatal("the ends have not met")
	}
	for _, ends := range [][2]*talker{{a, b}, {b, a}} {
		from, to := ends[0], ends[1]
		if !bytes.Equal(to.heard, from.says) || to.readErr != io.EOF || from.conn.err != nil || from.conn.Unacknowledged() != 0 {
			t.Fatalf("%s: %v, with %d bytes unacknowledged; %s read %d of %d: %v", from.conn.Local, from.conn.err,
				from.conn.Unacknowledged(), to.conn.Local, len(to.heard), len(from.says), to.readErr)
		}
	}
}

// A pair is a connection in which only the caller has anything to say.
type pair struct{ caller, called *talker }

func startPair(e *ethertest.Ether, s Settings, size int, start time.Duration) *pair {
	caller, called := startCallAt(e, s, start, size, 0)
	called.program = called.listen
	return &pair{caller, called}
}

func (p *pair) sent() Stats     { return p.caller.conn.out.stats }
func (p *pair) received() Stats { return p.called.conn.in.stats }

func (p *pair) mustSucceed(t testing.TB) {
	t.Helper()
	mustHaveConversed(t, p.caller, p.called)
}

// typesOf lists the frames that have been on the air.
func typesOf(e *ethertest.Ether) string {
	var types []string
	for _, b := range e.Log {
		f, _ := wire.Parse(b.Data)
		types = append(types, f.Type.String())
	}
	return strings.Join(types, " ")
}
