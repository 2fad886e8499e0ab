package link

import (
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/ident"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/kiss"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

// IdleTime is the silence after which a sender should end with its call sign.
const IdleTime = ident.Idle

// An Identifier is a [modem.Sink] that gives a one-way sender a call sign, as
// Config.Call does for a link: before its first sample, every few minutes, and at End.
type Identifier struct{ sink ident.Sink }

// NewIdentifier returns one that writes to out, and adds nothing if call is empty. The
// call sign goes in the default mode, or in that of the sender if that is slower. For a
// live sink, the time in which nothing is written counts too.
func NewIdentifier(out modem.Sink, w modem.Waveform, mode *modem.Mode, call string, morse, live bool) (*Identifier, error) {
	w, err := w.Complete()
	if err != nil {
		return nil, err
	}
	sign := ident.Sign{Call: call, Waveform: w, Beside: mode}
	return &Identifier{ident.Sink{Out: out, Sign: sign, Morse: morse, Live: live}}, Addr(call).Check()
}

// Write implements [modem.Sink].
func (i *Identifier) Write(src [][]complex64) error { return i.sink.Write(src) }

// Between must be called between bursts. Only there is the call sign put in.
func (i *Identifier) Between() { i.sink.Between() }

// End sends the call sign, if anything has been written since the last End.
func (i *Identifier) End() error { return i.sink.End() }

// Begun reports whether anything has been written that needs a call sign.
func (i *Identifier) Begun() bool { return i.sink.Begun() }

// EndOn is End on another sink, for a sender whose own has been cut off.
func (i *Identifier) EndOn(out modem.Sink) error { return i.sink.EndOn(out) }

// SenderOf returns the name that a burst gives for its sender, if it is a frame of the
// link or of AX.25 that has one. Nothing vouches for it.
func SenderOf(b modem.Burst) (name string, ok bool) {
	if b.Err == nil && b.Kind == modem.Datagram {
		f, ok := kiss.ParseAX25(b.Data)
		return f.From, ok
	}
	f, ok := wire.FrameOf(b.Packet)
	return f.From, ok && f.From != ""
}

// IsIdentification reports whether a burst holds a call sign and nothing else.
func IsIdentification(b modem.Burst) bool {
	f, ok := wire.FrameOf(b.Packet)
	return ok && f.Type == wire.Ident
}

// IsCQ reports whether a burst invites calls to its sender; see [Station.CQ].
func IsCQ(b modem.Burst) bool {
	f, ok := wire.FrameOf(b.Packet)
	return ok && f.Type == wire.CQ
}
