package modem

import (
	"fmt"
	"math"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/modem/internal/clip"
	"github.com/pilotless-sdr/pilotless/modem/internal/layout"
)

// blockSamples is how many samples move between stages at a time.
const blockSamples = 1 << 14

// A Transmitter turns packets into samples. It is not safe for concurrent use.
type Transmitter struct {
	// Gap is the silence between bursts, in symbols. Each burst holds its own
	// pulse tails, so 0 is clean.
	Gap int

	sink     Sink
	waveform Waveform
	block    [][]complex64
	started  bool
}

// NewTransmitter returns a transmitter that writes to sink.
func NewTransmitter(sink Sink, w Waveform) (*Transmitter, error) {
	w, err := w.Complete()
	if err != nil {
		return nil, err
	}
	t := &Transmitter{sink: sink, waveform: w}
	for range w.Antennas {
		t.block = append(t.block, make([]complex64, 0, blockSamples))
	}
	return t, nil
}

// Send writes one packet as one burst.
func (t *Transmitter) Send(p Packet) error {
	if err := p.check(); err != nil {
		return err
	}
	return t.send(p)
}

func (t *Transmitter) send(p Packet) error {
	if p.Mode.IsBrief() {
		return t.sendBrief(p)
	}
	h, scheme := p.header(), p.Mode.scheme()
	if err := t.accepts(p.Mode, h); err != nil {
		return err
	}
	return t.write(scheme.Assemble(scheme.Encode(h, p.Data)), p.Mode)
}

// A Repair names pieces of a packet that was sent before.
type Repair struct {
	Packet Packet // exactly as it was sent
	Pieces []Piece
}

// A Piece is one part of one inner word, each counted from 0. See [Mode.Words]
// and [Mode.Shape] for how many there are. In an incremental mode the words go on
// with new parity, up to word 65535.
type Piece struct{ Word, Part int }

// repairableWords returns how many words a Piece of a packet may name.
func (m *Mode) repairableWords(bytes int) int {
	if m.Incremental() {
		return 1 << 16
	}
	return m.Words(bytes)
}

// MaxPieces is the most that one repair burst holds.
const MaxPieces = 4095

// SendRepair writes one LinkRepair burst with pieces of packets of one mode, in
// the order given. The burst does not say which they are: the receiver must
// know that from the tag.
func (t *Transmitter) SendRepair(tag int, repairs ...Repair) error {
	var mode *Mode
	var pieces []layout.Piece
	for _, r := range repairs {
		p := r.Packet
		if err := p.check(); err != nil {
			return err
		}
		if p.Mode.IsBrief() {
			return fmt.Errorf("mode %s has no repairs", p.Mode.Name())
		}
		if mode != nil && mode != p.Mode.orDefault() {
			return fmt.Errorf("one repair burst cannot mix modes %s and %s", mode.Name(), p.Mode.Name())
		}
		mode = p.Mode.orDefault()
		message := mode.scheme().Encode(p.header(), p.Data)
		words := mode.repairableWords(len(p.Data))
		parts := mode.Shape().Parts
		for _, piece := range r.Pieces {
			if piece.Word < 0 || piece.Word >= words || piece.Part < 0 || piece.Part >= parts {
				return fmt.Errorf("a packet of %d words in %d parts has no word %d, part %d", words, parts, piece.Word, piece.Part)
			}
			pieces = append(pieces, layout.Piece{Message: &message, Word: piece.Word, Part: piece.Part})
		}
	}
	if len(pieces) == 0 || len(pieces) > MaxPieces {
		return fmt.Errorf("a repair burst holds 1 to %d pieces, not %d", MaxPieces, len(pieces))
	}
	if err := (Packet{Tag: tag}).check(); err != nil {
		return err
	}
	h := Packet{Mode: mode, Kind: LinkRepair, Tag: tag}.header()
	h.Length = len(pieces)
	if err := t.accepts(mode, h); err != nil {
		return err
	}
	return t.write(mode.scheme().AssembleRepair(h, pieces), mode)
}

func (t *Transmitter) accepts(m *Mode, h framing.Header) error {
	if err := m.check(); err != nil {
		return err
	}
	if need := m.Shape().Antennas; need > t.waveform.Antennas {
		return fmt.Errorf("%s needs %d transmit antennas, and the sink has %d", m.Code(), need, t.waveform.Antennas)
	}
	if !m.IsBrief() && !m.fits(h) {
		return fmt.Errorf("with %s the burst would be over the limit of %d symbols: use shorter packets", m.Code(), MaxSymbols)
	}
	return nil
}

// write shapes the symbols of a burst, from the start of the first pulse to the
// end of the last. It changes them, to give every mode the same peak.
func (t *Transmitter) write(symbols [][]complex64, m *Mode) error {
	pulse := t.waveform.pulse()
	clip.Burst(symbols, pulse, m.scheme().Ceiling())
	for _, x := range symbols {
		kernel.Scale(x, x, m.gain(pulse))
	}
	if err := t.pause(); err != nil {
		return err
	}
	return t.shape(symbols, len(symbols[0])+2*pulse.Tail)
}

// pause writes the Gap, unless the next burst is the first.
func (t *Transmitter) pause() error {
	if !t.started {
		t.started = true
		return nil
	}
	return t.shape(nil, t.Gap)
}

// shape writes length symbol periods. Antennas without symbols stay silent.
func (t *Transmitter) shape(symbols [][]complex64, length int) error {
	w := t.waveform
	step, turn := w.SymbolRate/w.SampleRate, w.Offset/w.SampleRate
	total := math.Ceil(float64(length) * w.SampleRate / w.SymbolRate)
	for done := 0.0; done < total; done += blockSamples {
		for a := range t.block {
			x := t.block[a][:int(min(blockSamples, total-done))]
			t.block[a] = x
			if a >= len(symbols) {
				clear(x)
				continue
			}
			shapers[w.pulse()]().Sample(x, symbols[a], done*step-float64(w.pulse().Tail), step)
			if turn != 0 {
				dsp.Rotate(x, x, math.Mod(done*turn, 1), turn)
			}
		}
		if err := t.sink.Write(t.block); err != nil {
			return err
		}
	}
	return nil
}
