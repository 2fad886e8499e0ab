package files

import (
	"bytes"
	"compress/flate"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/arq"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/ethertest"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/secure"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

// framing is about what the records add to a small file.
const framing = 100

func TestOnlyTheSameBytesAreKept(t *testing.T) {
	file := ethertest.New(1).File(10_000)
	for name, c := range map[string]struct {
		held    []byte
		pipe    bool
		resumed int
	}{
		"a start":           {held: file[:6001], resumed: 6001},
		"all of it":         {held: file, resumed: 10_000},
		"nothing":           {},
		"another start":     {held: file[1:6000]},
		"more than all":     {held: append(slices.Clone(file), 0)},
		"a start of a pipe": {held: file[:6000], pipe: true},
	} {
		e := ethertest.New(2)
		p := startTransfer(t, e, settingsOf(e), file, c.held, 0)
		if c.pipe {
			p.sender.Inputs[0] = pipeOf(file)
		}
		e.Run(t, time.Minute)
		p.mustSucceed(t)
		for _, s := range []arq.Stats{p.sender.Stats(), p.receiver.Stats()} {
			if s.Resumed != int64(c.resumed) || s.Bytes != 10_000 || bytesOnAir(e) > 10_000-c.resumed+framing {
				t.Errorf("%s: %d bytes were sent; %+v", name, bytesOnAir(e), s)
			}
		}
	}
}

func TestRestartingOneEndResumes(t *testing.T) {
	for _, key := range []*secure.Key{nil, {1}} {
		for _, restarted := range []string{"sender", "receiver"} {
			e := ethertest.New(1)
			s := settingsOf(e)
			s.Key = key
			p := startTransfer(t, e, s, e.File(300_000), nil, 0)
			e.At(3*time.Second, func() {
				if restarted == "sender" {
					p.tx.Killed = true
					p.startSender(t, e, s, 15*time.Second)
				} else {
					p.rx.Killed = true
					p.startReceiver(t, e, s, 15*time.Second)
				}
			})
			e.Run(t, time.Minute)
			p.mustSucceed(t)
			if p.sender.Stats().Resumed < 50_000 {
				t.Errorf("with the %s restarted: %+v", restarted, p.sender.Stats())
			}
		}
	}
}

func TestFailuresReachBothEnds(t *testing.T) {
	broken := errors.New("broken")
	for name, c := range map[string]struct {
		arrange       func(*ethertest.Ether, *transfer)
		send, receive error
		says          string // in the error of the end that is told
	}{
		"the output cannot be completed": {func(_ *ethertest.Ether, p *transfer) { p.out.closeError = broken }, arq.ErrPeer, broken, "the receiver cannot write"},
		"the disk fills":                 {func(_ *ethertest.Ether, p *transfer) { p.out.room = 1000 }, arq.ErrPeer, errFull, "the receiver cannot write"},
		"the input cannot be read": {func(_ *ethertest.Ether, p *transfer) {
			p.sender.Inputs[0].Reader = iotest.ErrReader(broken)
		}, broken, arq.ErrPeer, "the sender cannot read"},
		"the input changes": {func(e *ethertest.Ether, p *transfer) {
			e.At(time.Second, func() { p.file[0]++; p.file[len(p.file)-1]++ })
		}, ErrChanged, arq.ErrPeer, "its input had changed"},
		"the part is truncated": {func(e *ethertest.Ether, p *transfer) {
			e.At(2*time.Second, func() { p.out.data = nil })
		}, arq.ErrPeer, ErrAltered, "the receiver cannot write"},
		"the file is too large": {func(_ *ethertest.Ether, p *transfer) { p.receiver.MaxSize = 1000 }, arq.ErrPeer, ErrTooLarge, "no room"},
		"zeros expand too far": {func(_ *ethertest.Ether, p *transfer) {
			p.receiver.MaxSize, p.sender.Compress = 100_000, true
			p.sender.Inputs[0] = pipeOf(make([]byte, 1<<20))
		}, arq.ErrPeer, ErrTooLarge, "no room"},
		"two files for one output": {func(_ *ethertest.Ether, p *transfer) {
			p.sender.Inputs = append(p.sender.Inputs, inputOf(nil))
		}, ErrOneFile, arq.ErrPeer, "the sender gave up"},
		"the names differ":  {func(_ *ethertest.Ether, p *transfer) { p.sender.To = "B" }, arq.ErrTimeout, arq.ErrTimeout, "no receiver"},
		"no name is called": {func(_ *ethertest.Ether, p *transfer) { p.receiver.Name = "B" }, arq.ErrTimeout, arq.ErrTimeout, "answers only to B"},
	} {
		e := ethertest.New(3)
		s := settingsOf(e)
		s.Queue = 10_000
		p := startTransfer(t, e, s, e.File(200_000), nil, 0)
		c.arrange(e, p)
		e.Run(t, 2*time.Minute)
		if !errors.Is(p.tx.err, c.send) || !errors.Is(p.rx.err, c.receive) || !strings.Contains(fmt.Sprint(p.tx.err, p.rx.err), c.says) {
			t.Errorf("%s: sender: %v; receiver: %v", name, p.tx.err, p.rx.err)
		}
		if p.out.closed > 0 && p.out.closeError == nil || int64(len(p.out.data)) > p.receiver.MaxSize {
			t.Errorf("%s: the output has %d bytes, and was closed %d times", name, len(p.out.data), p.out.closed)
		}
	}
}

func TestInterruptionReachesTheOtherEndWithinTwoTurns(t *testing.T) {
	file := ethertest.New(1).File(1_000_000)
	for at := 500 * time.Millisecond; at < 4*time.Second; at += 370 * time.Millisecond {
		for stopped, says := range []string{"the sender was interrupted", "the receiver was interrupted"} {
			e := ethertest.New(3)
			p := startTransfer(t, e, settingsOf(e), file, nil, 0)
			ends := []*end{p.tx, p.rx}
			own, other := ends[stopped], ends[1-stopped]
			e.At(at, func() { own.Interrupt(e.Now, errKilled); e.Step(own.Node) })
			e.Run(t, at+2500*time.Millisecond)
			if own.err != errKilled || !errors.Is(other.err, arq.ErrPeer) || !strings.Contains(other.err.Error(), says) {
				t.Errorf("at %v: %v; the other end: %v", at, own.err, other.err)
			}
		}
	}
}

func TestOnlyTheNamedOfTwoReceiversAnswers(t *testing.T) {
	e := ethertest.New(7)
	s := settingsOf(e)
	other := &transfer{out: new(output)}
	other.startReceiver(t, e, s, 0)
	p := startTransfer(t, e, s, e.File(5000), nil, 0)
	other.receiver.Name, p.receiver.Name = "B", "C"
	p.sender.From, p.sender.To = "A", "c"
	e.Run(t, 2*time.Minute)
	p.mustSucceed(t)
	if len(other.out.data) > 0 || p.sender.Stats().Peer != "c" || p.receiver.Stats().Peer != "A" {
		t.Errorf("the sender has %+v, the receiver %+v", p.sender.Stats(), p.receiver.Stats())
	}
}

// The call is answered just before the wait ends, and the first turn is lost.
func TestReceiverOutstaysItsWaitForASenderThatItAnswered(t *testing.T) {
	e := ethertest.New(7)
	e.SymbolRate = 1800
	s := settingsOf(e)
	s.Timeout, s.Wait = 2*time.Minute, 30*time.Second
	e.Tamper = func(b *air.Burst) bool {
		f, _ := wire.Parse(b.Data)
		return f.Type.InConnection() && e.Now < time.Minute
	}
	p := &transfer{file: e.File(500), out: new(output)}
	p.startReceiver(t, e, s, 0)
	p.startSender(t, e, s, 10*time.Second)
	e.Run(t, time.Hour)
	p.mustSucceed(t)
}

func TestCompressionIsUsedOnlyWhereItGains(t *testing.T) {
	prose, err := os.ReadFile("../../../../docs/format.md")
	if err != nil {
		t.Fatal(err)
	}
	noise := ethertest.New(1).File(50_000)
	for name, c := range map[string]struct {
		file []byte
		most int
	}{
		"prose":  {prose, len(prose) / 2},
		"noise":  {noise, len(noise) + framing},
		"both":   {slices.Concat(noise, prose, noise[:100]), len(noise) + len(prose)*6/10},
		"repeat": {bytes.Repeat(noise[:20_000], 4), 22_000}, // only the history shows it
	} {
		e := ethertest.New(1)
		p := startTransfer(t, e, settingsOf(e), c.file, nil, 0)
		p.sender.Compress = true
		e.Run(t, time.Minute)
		p.mustSucceed(t)
		if s := p.sender.Stats(); bytesOnAir(e) > c.most || s.Bytes != int64(len(c.file)) || s.Encoded != int64(bytesOnAir(e)) {
			t.Errorf("%s: %d bytes took %d, over %d; %+v", name, len(c.file), bytesOnAir(e), c.most, s)
		}
	}
}

// The stream is written by hand from docs/link-format.md, and deflated by the standard library.
func TestReaderFollowsTheSpecification(t *testing.T) {
	var packed bytes.Buffer
	w, _ := flate.NewWriterDict(&packed, flate.BestCompression, []byte("hello "))
	io.WriteString(w, "hello hello hello")
	w.Close()
	stream := slices.Concat([]byte("\x01\x81\x01\x01\x01a\x02\x69\x03\x06hello \x04\x11"), []byte{byte(packed.Len())}, packed.Bytes(), []byte{5}, bytes.Repeat([]byte{7}, 32))
	r := NewReader(bytes.NewReader(stream))
	offer, _ := r.Next()
	kept, _ := r.Kept()
	text, err := io.ReadAll(r)
	_, end := r.Next()
	if offer != (Offer{"a", 128, true}) || kept != 105 || string(text) != "hello hello hello hello" || err != nil || r.Sum[31] != 7 || end != io.EOF {
		t.Errorf("got %+v, %d and %q: %v, then %v", offer, kept, text, err, end)
	}
}

func FuzzRecords(f *testing.F) {
	f.Add(slices.Concat(Offer{Name: "a"}.record(), newPacker(true).pack(make([]byte, maxChunk)), record(sumRecord), make([]byte, 32)))
	f.Add([]byte("\x01\x00\x00\x00\x04\xff\xff\xff\x7f\x01\x00"))
	f.Fuzz(func(t *testing.T, stream []byte) {
		r := NewReader(bytes.NewReader(stream))
		_, err := r.Next()
		if err == nil {
			_, err = r.Kept()
		}
		var n int64
		if err == nil {
			n, err = io.Copy(io.Discard, r)
		}
		const mostExpansion = 1032 // of deflate
		if err != nil && err != io.EOF && err != ErrMalformed || n > mostExpansion*int64(len(stream)) {
			t.Errorf("%d bytes gave %d: %v", len(stream), n, err)
		}
	})
}
