package twoway

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/internal/text"
	"github.com/pilotless-sdr/pilotless/modem/link"
)

// A TransferBar is a progress that starts once the size is known.
type TransferBar struct {
	*cli.Progress
	Con         *cli.Console
	size, bytes int64
}

func (b *TransferBar) Show(s link.Stats) {
	if b.Progress == nil || s.Size != b.size {
		b.Finish()
		b.Progress = b.Con.NewProgress("transfer", s.Size)
		b.size, b.bytes = s.Size, 0
	}
	b.Add(int(s.Carried - b.bytes))
	b.bytes = s.Carried
}

// A Direction is the words for one end's part in a transfer.
type Direction struct{ verb, preposition string }

var (
	Delivered = Direction{"delivered", "to"}
	received  = Direction{"received", "from"}
)

func peerOf(s link.Stats) string { return cmp.Or(s.Peer, "a station with no name") }

// goodput returns the bit/s of the bytes that have crossed.
func goodput(s link.Stats) float64 {
	if s.Elapsed <= 0 {
		return 0
	}
	return math.Round(8 * float64(s.Bytes-s.Resumed) / s.Elapsed.Seconds())
}

// Summarise prints how a transfer went, if it got anywhere.
func Summarise(con *cli.Console, d Direction, s link.Stats) {
	if s.Reports == 0 && s.Bytes == s.Resumed && s.Files == 0 {
		return // nothing is known to have crossed
	}
	if s.Resumed > 0 {
		con.Sayf("resumed after %s", text.Plural(s.Resumed, "byte"))
	}
	bytes := s.Bytes - s.Resumed
	line := fmt.Sprintf("%s %s", d.verb, text.Plural(bytes, "byte"))
	if s.Peer != "" {
		line += fmt.Sprintf(" %s %s", d.preposition, s.Peer)
	}
	line += fmt.Sprintf(" in %v: goodput %.4g kbit/s, SNR %.1f dB", s.Elapsed.Round(10*time.Millisecond), goodput(s)/1e3, s.SNR)
	if s.Mode != nil {
		line += ", last in mode " + s.Mode.Name()
	}
	con.Sayf("%s", line)
	con.Sayf("%s in %s, with %s, %s and %s", text.Plural(s.Packets, "packet"), text.Plural(s.Turns, "turn"),
		text.Plural(s.Repairs, "selective repair"), text.Plural(s.Repeats, "whole repeat"), text.Plural(s.Retries, "repeated poll"))
	if s.Encoded > 0 && s.Encoded < bytes {
		con.Sayf("compressed to %.3g%%", 100*float64(s.Encoded)/float64(bytes))
	}
}

// A transferSummary is the --json of send and recv.
type transferSummary struct {
	OK            bool    `json:"ok"`
	Error         string  `json:"error,omitempty"`
	Call          string  `json:"call"`
	Peer          string  `json:"peer"`
	Security      string  `json:"security"`
	Path          string  `json:"path,omitempty"`
	Files         int     `json:"files"`
	Bytes         int64   `json:"bytes"`
	Resumed       int64   `json:"resumed_bytes"`
	Encoded       int64   `json:"encoded_bytes"`
	Seconds       float64 `json:"seconds"`
	Goodput       float64 `json:"goodput_bit_s"`
	SNR           float64 `json:"snr_db"`
	Mode          string  `json:"mode,omitempty"`
	Packets       int64   `json:"packets"`
	Turns         int64   `json:"turns"`
	Repairs       int64   `json:"repairs"`
	Repeats       int64   `json:"repeats"`
	RepeatedPolls int64   `json:"repeated_polls"`
}

func summaryOf(c link.Config, s link.Stats, err error) transferSummary {
	summary := transferSummary{
		OK: err == nil, Call: c.Call, Peer: s.Peer, Security: securityOf(c), Files: s.Files,
		Bytes: s.Bytes, Resumed: s.Resumed, Encoded: s.Encoded,
		Seconds: s.Elapsed.Round(time.Millisecond).Seconds(), Goodput: goodput(s), SNR: text.Tenths(s.SNR),
		Packets: s.Packets, Turns: s.Turns, Repairs: s.Repairs, Repeats: s.Repeats, RepeatedPolls: s.Retries,
	}
	if s.Mode != nil {
		summary.Mode = s.Mode.Name()
	}
	if err != nil {
		summary.Error = text.Explain(err)
	}
	return summary
}

func securityOf(c link.Config) string {
	switch {
	case c.Key == nil:
		return "none"
	case c.AuthOnly:
		return "authenticated"
	}
	return "encrypted"
}

// confirmation returns the last line of a transfer that has worked.
func confirmation(c link.Config, s link.Stats, line string) string {
	line += "; the other end was " + peerOf(s)
	if c.Key != nil {
		line += ", and the connection was " + securityOf(c)
	}
	return line
}

// transferFailed says that a transfer failed, and what to try.
func transferFailed(err error, s link.Stats) error {
	var advice string
	switch {
	case errors.Is(err, link.ErrKey):
		advice = "\nGive both ends the same --key, and --auth-only at both or at neither"
	case errors.Is(err, link.ErrOneFile):
		advice = "\nSend one at a time, or start the other end with recv --dir"
	case errors.Is(err, link.ErrTooLarge):
		advice = "\nRaise --max-size"
	case errors.Is(err, link.ErrChanged):
		advice = "\nSend a copy of it, or pipe it in"
	case errors.Is(err, link.ErrRefused):
	case errors.Is(err, link.ErrTimeout) && s.Turns == 0 && s.Packets == 0:
		advice = "\nCheck that the other end runs this release, with the same --freq, width and --pair, and that --to is the receiver's --call; or raise --wait"
	case errors.Is(err, link.ErrTimeout):
		advice = "\nStart both ends again; on a poor channel try more --tx-gain, a narrower signal or a longer --timeout"
	}
	return fmt.Errorf("the transfer failed: %w%s", err, advice)
}
