package monitor

import (
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"

	"github.com/pilotless-sdr/pilotless/internal/text"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/kiss"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

// Text shows so many of a frame's bytes as text, or in hexadecimal. Frame.Data has them all.
const shownText, shownBytes = 256, 64

// quote returns bytes as text that cannot steer a terminal or break a line.
func quote(b []byte) string {
	if len(b) > shownText {
		return strconv.QuoteToASCII(string(b[:shownText])) + "..."
	}
	return strconv.QuoteToASCII(string(b))
}

// dump returns the length of some bytes, and the first of them in hexadecimal.
func dump(b []byte) string {
	line := text.Plural(len(b), "byte") + " " + hex.EncodeToString(b[:min(len(b), shownBytes)])
	if len(b) > shownBytes {
		line += "..."
	}
	return strings.TrimSpace(line)
}

// numbers returns a list such as "#3 #4".
func numbers(packets []uint32) string {
	var words []string
	for _, seq := range packets {
		words = append(words, fmt.Sprint("#", seq))
	}
	return strings.Join(words, " ")
}

// readOneWay describes a burst that is not the link's.
func (m *Monitor) readOneWay(f *Frame, b modem.Burst) {
	f.Kind = b.Kind.String()
	f.Purpose = Payload
	f.Data = b.Data
	switch {
	case f.Damaged:
	case b.Kind != modem.Datagram:
		f.Text = text.Plural(len(b.Data), "byte")
	case b.Tag != kiss.PieceTag:
		readDatagram(f)
	default:
		f.Text = "a piece of a frame, " + text.Plural(len(b.Data), "byte")
		if whole := m.joiner.Add(b.Data); whole != nil {
			f.Data = whole
			readDatagram(f)
		}
	}
}

func readDatagram(f *Frame) {
	frame, ok := kiss.ParseAX25(f.Data)
	if !ok {
		f.Text = dump(f.Data)
		return
	}
	f.Kind = "ax25"
	f.From = frame.From
	f.To = frame.To
	f.Text = frame.Control
	if len(frame.Via) > 0 {
		f.Text += " via " + strings.Join(frame.Via, ",")
	}
	if len(frame.Info) > 0 {
		f.Text += " " + quote(frame.Info)
	}
}

var (
	services = map[wire.Service]string{wire.Stream: "for a stream", wire.Files: "for files"}
	reasons  = map[wire.Reason]string{
		wire.OtherVersion: "it speaks another version",
		wire.OtherService: "it runs another kind of program",
		wire.NeedsKey:     "it needs a key",
		wire.HasNoKey:     "it has no key",
		wire.WrongKey:     "it has another key",
		wire.Hides:        "it encrypts",
		wire.HidesNothing: "it only authenticates",
	}
)

// describe fills in what a frame of the link says by itself.
func describe(f *Frame, w wire.Frame) {
	f.Kind = w.Type.String()
	f.Purpose = Control
	f.From = w.From
	f.To = w.To
	switch w.Type {
	case wire.Call:
		f.Text = services[w.Service]
		if w.Version != wire.Version {
			f.Text = fmt.Sprintf("in version %d, %s", w.Version, dump(w.Body))
		}
	case wire.Answer, wire.Pong:
		f.Text = fmt.Sprintf("hears %.1f dB", w.Channel.SNR)
	case wire.Refusal:
		f.Text = reasons[w.Reason]
	case wire.Data, wire.End:
		f.Purpose, f.Packets = Payload, []uint32{w.Seq}
		f.Text = numbers(f.Packets) + ", " + text.Plural(len(w.StreamBytes()), "byte")
	case wire.Poll:
		f.Text = fmt.Sprintf("turn %d", w.Turn)
	case wire.Recut:
		f.Text = fmt.Sprintf("turn %d, starts again at byte %d with #%d", w.Turn, w.Offset, w.Seq)
	case wire.Report:
		f.Text = fmt.Sprintf("turn %d, hears %.1f dB, has all before #%d", w.Turn, w.Channel.SNR, w.Seq)
		for _, r := range w.Requests {
			f.Packets = append(f.Packets, w.Seq+uint32(r.Index))
		}
		if len(f.Packets) > 0 {
			f.Text += ", asks repairs for " + numbers(f.Packets)
		}
	case wire.Close, wire.Bye:
		f.Text = fmt.Sprintf("%v, with %s received", w.Outcome, text.Plural(int64(min(w.Taken, 1<<62)), "byte"))
	case wire.CQ:
		if len(w.Body) > 0 {
			f.Text = quote(w.Body)
		}
	}
}
