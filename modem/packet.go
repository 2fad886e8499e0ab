package modem

import (
	"fmt"

	"github.com/pilotless-sdr/pilotless/framing"
)

// FormatVersion is the version of the bursts that this package sends. It reads
// this one and every earlier one.
const FormatVersion = framing.Version

// Limits on what one burst carries.
const (
	MaxPacket  = 8192 // bytes
	MaxTag     = framing.MaxTag
	MaxSymbols = 1 << 19
)

// A Packet is what one burst carries.
type Packet struct {
	Mode *Mode
	Kind Kind
	Tag  int // 0 to MaxTag; it lies in the header, so it is heard even if Data is not
	Data []byte
}

// A Kind says whom a packet is for. It lies in the header.
type Kind uint8

const (
	// Datagram is a packet that stands alone.
	Datagram Kind = iota

	// Stream is a packet of a longer run of bytes; see [Transmitter.Stream].
	Stream

	// Link is a packet of a two-way link. If it fails, a receiver keeps what it
	// heard; see [Partial].
	Link

	// LinkOpening is a Link packet of which only the first part of each inner
	// word is sent.
	LinkOpening

	// LinkRepair is pieces of earlier Link packets; see [Transmitter.SendRepair].
	LinkRepair

	// Broadcast is a packet of a file that is sent with copies or parity; see
	// [Transmitter.NewBroadcast].
	Broadcast

	// Probe is a packet of an over-the-air test, which holds no user's data.
	Probe
)

var kindNames = [...]string{"datagram", "stream", "link", "link-opening", "link-repair", "broadcast", "probe"}

func (k Kind) known() bool { return int(k) < len(kindNames) }

// IsLink reports whether the kind is one of a two-way link.
func (k Kind) IsLink() bool { return k == Link || k == LinkOpening || k == LinkRepair }

func (k Kind) String() string {
	if k.known() {
		return kindNames[k]
	}
	return fmt.Sprintf("kind-%d", uint8(k))
}

// header describes p, whose Data is what goes on air.
func (p Packet) header() framing.Header {
	return framing.Header{Version: framing.Version, Kind: int(p.Kind), Mode: p.Mode.orDefault().row.ID, Length: len(p.Data), Tag: p.Tag}
}

// check reports whether p can be sent as it is.
func (p Packet) check() error {
	if err := p.Mode.check(); err != nil {
		return err
	}
	switch {
	case len(p.Data) > MaxPacket:
		return fmt.Errorf("a packet of %d bytes is over the limit of %d", len(p.Data), MaxPacket)
	case p.Tag < 0 || p.Tag > MaxTag:
		return fmt.Errorf("tag %d is not between 0 and %d", p.Tag, MaxTag)
	case p.Kind != Datagram && p.Kind != Probe && p.Kind != Link && p.Kind != LinkOpening:
		return fmt.Errorf("a %v packet cannot be sent alone", p.Kind)
	}
	return nil
}

// fits reports whether the burst of a header is within MaxSymbols.
func (m *Mode) fits(h framing.Header) bool {
	_, symbols := m.scheme().Extent(h)
	return symbols <= MaxSymbols
}
