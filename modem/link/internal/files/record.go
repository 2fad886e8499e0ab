// Package files moves files over a connection: it names them, compresses them where
// that gains, resumes them, and confirms them by their SHA-256.
package files

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"io"
	"math"

	"github.com/klauspost/compress/flate"
)

// The first byte of each record. The sender writes an offer, perhaps a keep, chunks and a sum for each file.
const (
	offerRecord    = iota + 1 // size + 1, flags, the name's length, the name
	keepRecord                // the bytes to keep of those held
	rawRecord                 // length, bytes
	deflatedRecord            // length, length deflated, bytes
	sumRecord                 // SHA-256

	heldRecord   // from the receiver: length and, unless that is 0, SHA-256
	storedRecord // from the receiver
)

const (
	// maxChunk bounds what one record expands to, and so what is lost when a link breaks within it.
	maxChunk = 16 << 10

	// A chunk is deflated with so many of the bytes before it as its dictionary.
	historyBytes = 32 << 10

	// MaxName is the most bytes in a file's name.
	MaxName = 255

	canResume = 1 // a flag of an offer

	deflateLevel = 8
)

// ErrMalformed says that a stream is not made of records.
var ErrMalformed = errors.New("what arrived is not a well-formed file transfer")

// An Offer announces a file.
type Offer struct {
	Name      string // as the sender gave it: any bytes, or none
	Size      int64  // −1 if unknown
	CanResume bool
}

func record(kind byte, numbers ...int64) []byte {
	b := []byte{kind}
	for _, n := range numbers {
		b = binary.AppendUvarint(b, uint64(n))
	}
	return b
}

func (o Offer) record() []byte {
	var flags int64
	if o.CanResume {
		flags = canResume
	}
	return append(record(offerRecord, o.Size+1, flags, int64(len(o.Name))), o.Name...)
}

// remember returns the history with more bytes behind it.
func remember(history, more []byte) []byte {
	history = append(history, more...)
	return history[max(len(history)-historyBytes, 0):]
}

// A packer makes the records for the chunks of one file.
type packer struct {
	deflater *flate.Writer // nil to leave the bytes as they are
	history  []byte
}

func newPacker(compress bool) *packer {
	p := new(packer)
	if compress {
		p.deflater, _ = flate.NewWriter(io.Discard, deflateLevel) // the level is valid
	}
	return p
}

// pack returns the shorter record for a chunk.
func (p *packer) pack(chunk []byte) []byte {
	raw := append(record(rawRecord, int64(len(chunk))), chunk...)
	if p.deflater == nil {
		return raw
	}
	var packed bytes.Buffer // which cannot fail
	p.deflater.ResetDict(&packed, p.history)
	p.deflater.Write(chunk)
	p.deflater.Close()
	p.history = remember(p.history, chunk)
	deflated := append(record(deflatedRecord, int64(len(chunk)), int64(packed.Len())), packed.Bytes()...)
	if len(deflated) < len(raw) {
		return deflated
	}
	return raw
}

// A Reader takes apart what a sender has written.
type Reader struct {
	// Sum is the SHA-256 that the sender gives for the whole file, once Read has returned io.EOF.
	Sum [sha256.Size]byte

	records *bufio.Reader
	history []byte
	raw     int64  // bytes of a raw chunk that are still to come
	chunk   []byte // inflated, and not yet read
}

// NewReader returns a reader of a sender's stream.
func NewReader(stream io.Reader) *Reader { return &Reader{records: bufio.NewReader(stream)} }

// inRecord turns the end of the stream into an error, where a record must go on.
func inRecord(err error) error {
	if err == io.EOF || err == io.ErrUnexpectedEOF {
		return ErrMalformed
	}
	return err
}

// A byteWatcher keeps the error of its reader, which tells it from a number that overflows.
type byteWatcher struct {
	io.ByteReader
	err error
}

func (w *byteWatcher) ReadByte() (b byte, err error) {
	b, w.err = w.ByteReader.ReadByte()
	return b, w.err
}

// readNumbers reads one number for each limit.
func readNumbers(r io.ByteReader, limits ...int64) ([]int64, error) {
	numbers := make([]int64, len(limits))
	for i, limit := range limits {
		source := &byteWatcher{ByteReader: r}
		n, err := binary.ReadUvarint(source)
		if source.err != nil {
			return nil, inRecord(source.err)
		}
		if err != nil || n > uint64(limit) {
			return nil, ErrMalformed
		}
		numbers[i] = int64(n)
	}
	return numbers, nil
}

// Next returns the offer of the next file, or io.EOF if there is none. The file
// before it must have been read to its end.
func (r *Reader) Next() (Offer, error) {
	r.history = nil
	return readOffer(r.records)
}

func readOffer(r io.ByteReader) (Offer, error) {
	kind, err := r.ReadByte()
	if err != nil {
		return Offer{}, err
	}
	if kind != offerRecord {
		return Offer{}, ErrMalformed
	}
	fields, err := readNumbers(r, math.MaxInt64, math.MaxInt64, MaxName)
	if err != nil {
		return Offer{}, err
	}
	name := make([]byte, fields[2])
	for i := 0; i < len(name) && err == nil; i++ {
		name[i], err = r.ReadByte()
	}
	return Offer{Name: string(name), Size: fields[0] - 1, CanResume: fields[1]&canResume != 0}, inRecord(err)
}

// Kept follows Next, and returns how many bytes at the file's start the sender leaves out.
func (r *Reader) Kept() (int64, error) {
	kind, err := r.records.ReadByte()
	if err != nil {
		return 0, inRecord(err)
	}
	if kind != keepRecord {
		return 0, r.records.UnreadByte()
	}
	fields, err := readNumbers(r.records, math.MaxInt64)
	if err != nil {
		return 0, err
	}
	return fields[0], nil
}

// Read follows Kept, and yields the rest of the file as it arrives.
func (r *Reader) Read(p []byte) (n int, err error) {
	for r.raw == 0 && len(r.chunk) == 0 {
		if err := r.nextChunk(); err != nil {
			return 0, err
		}
	}
	if r.raw > 0 {
		n, err = r.records.Read(p[:min(int64(len(p)), r.raw)])
		r.raw -= int64(n)
	} else {
		n = copy(p, r.chunk)
		r.chunk = r.chunk[n:]
	}
	r.history = remember(r.history, p[:n])
	return n, inRecord(err)
}

// nextChunk reads the start of a raw chunk, or all of a deflated one.
func (r *Reader) nextChunk() error {
	kind, err := r.records.ReadByte()
	if err != nil {
		return inRecord(err)
	}
	switch kind {
	case rawRecord:
		fields, err := readNumbers(r.records, maxChunk)
		if err == nil {
			r.raw = fields[0]
		}
		return err
	case deflatedRecord:
		return r.inflate()
	case sumRecord:
		if _, err := io.ReadFull(r.records, r.Sum[:]); err != nil {
			return inRecord(err)
		}
		return io.EOF
	}
	return ErrMalformed
}

func (r *Reader) inflate() error {
	fields, err := readNumbers(r.records, maxChunk, maxChunk)
	if err != nil {
		return err
	}
	packed := make([]byte, fields[1])
	if _, err := io.ReadFull(r.records, packed); err != nil {
		return inRecord(err)
	}
	chunk := make([]byte, fields[0])
	if _, err := io.ReadFull(flate.NewReaderDict(bytes.NewReader(packed), r.history), chunk); err != nil {
		return ErrMalformed
	}
	r.chunk = chunk
	return nil
}
