package files

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/pilotless-sdr/pilotless/modem/link/internal/arq"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

// Why a sender fails, other than by its connection or a read.
var (
	ErrChanged = errors.New("the file changed while it was being sent")
	ErrOneFile = errors.New("the receiver takes only one file")
)

// An Input is a file to send. If its Reader is an io.Seeker, it can be resumed,
// and is read twice to see that it has not changed.
type Input struct {
	Name   string
	Size   int64 // −1 if unknown
	Reader io.Reader
}

// A Sender is the program at the end that calls.
type Sender struct {
	From, To string
	Inputs   []Input
	Compress bool

	starts    []int64 // of each input that can seek; else −1
	confirmed int     // inputs that the receiver has stored

	// Of the present connection. Only Await's functions use them.
	conn    *arq.Connection
	marks   []mark
	resumed int64
	earlier int64 // bytes of the inputs that other connections have delivered
}

// A mark is a place in the connection's stream, with the same place in the files.
type mark struct{ stream, files int64 }

// Run sends all inputs, and returns nil only once the receiver has confirmed them.
func (s *Sender) Run(station Station) error {
	canSeek := s.findStarts()
	var conn *arq.Connection
	station.Await(func() bool {
		if station.Port.Connection() == nil && station.Port.Err() == nil {
			conn = station.Port.Dial(s.From, s.To, wire.Files, canSeek)
		}
		return conn != nil || station.Port.Err() != nil
	})
	if conn == nil {
		return station.Port.Err()
	}
	for {
		sock := socket{station, conn}
		err := sock.finish(s.session(sock))
		station.do(func() { conn = station.Port.Redialed() })
		if conn == nil {
			return err
		}
	}
}

// findStarts reports whether every input really can seek, which a pipe's *os.File cannot.
func (s *Sender) findStarts() (all bool) {
	all = true
	for _, in := range s.Inputs {
		start := int64(-1)
		if seeker, ok := in.Reader.(io.Seeker); ok {
			place, err := seeker.Seek(0, io.SeekCurrent)
			if err == nil {
				start = place
			}
		}
		s.starts = append(s.starts, start)
		all = all && start >= 0
	}
	return all
}

// A session is the sender's side of one connection.
type session struct {
	*Sender
	socket
	replies *bufio.Reader
	flags   wire.Flags
	place   mark
}

func (s *Sender) session(sock socket) error {
	t := &session{Sender: s, socket: sock, replies: bufio.NewReader(sock)}
	var err error
	sock.Await(func() bool {
		s.conn, s.marks = sock.conn, []mark{{}}
		s.resumed, s.earlier = 0, total(s.Inputs[:s.confirmed])
		t.flags, err = sock.conn.Flags, sock.conn.Err()
		return sock.conn.State() != arq.Calling
	})
	if err != nil {
		return err
	}
	if len(s.Inputs) > 1 && t.flags&wire.Inbox == 0 {
		return stop{ErrOneFile, wire.GaveUp}
	}
	for i := s.confirmed; i < len(s.Inputs) && err == nil; i++ {
		err = t.send(s.Inputs[i], s.starts[i])
	}
	if err != nil {
		t.collect(err)
		return err
	}
	sock.do(sock.conn.CloseWrite)

	// The receiver confirms the last file by closing in good order.
	kind, err := t.reply()
	if err == nil {
		return fmt.Errorf("%w: a reply of kind %d", ErrMalformed, kind)
	}
	if err != io.EOF {
		return err
	}
	err = sock.finish(nil)
	if err == nil {
		sock.do(func() { s.confirmed = len(s.Inputs) })
	}
	return err
}

// collect counts the confirmations that arrived before a failure.
func (t *session) collect(fault error) {
	t.do(func() { t.socket.conn.Stop(outcomeOf(fault), fault) })
	t.reply()
}

// reply returns the kind of the receiver's next record, and counts those that confirm a file.
func (t *session) reply() (kind byte, err error) {
	for {
		kind, err = t.replies.ReadByte()
		if err != nil || kind != storedRecord || t.confirmed >= len(t.Inputs)-1 {
			return kind, err
		}
		t.do(func() { t.confirmed++ })
	}
}

// write queues a record that stands for so many bytes of a file.
func (t *session) write(record []byte, fileBytes int64) error {
	t.place.stream += int64(len(record))
	t.place.files += fileBytes
	t.do(func() {
		sent, _ := t.socket.conn.Stats()
		for len(t.marks) > 1 && t.marks[1].stream < sent.Bytes {
			t.marks = t.marks[1:]
		}
		t.marks = append(t.marks, t.place)
	})
	_, err := t.Write(record)
	return err
}

func (t *session) send(in Input, start int64) error {
	file, err := openSnapshot(in.Reader, start)
	if err != nil {
		return err
	}
	offer := Offer{Size: max(in.Size, -1), CanResume: start >= 0}
	if t.flags&wire.Inbox != 0 {
		offer.Name = in.Name[:min(len(in.Name), MaxName)]
	}
	if err := t.write(offer.record(), 0); err != nil {
		return err
	}
	if offer.CanResume && t.flags&wire.Holds != 0 {
		if err := t.resume(file); err != nil {
			return err
		}
	}
	packer := newPacker(t.Compress)
	chunk := make([]byte, maxChunk)
	for {
		n, err := file.Read(chunk)
		if n > 0 {
			if err := t.write(packer.pack(chunk[:n]), int64(n)); err != nil {
				return err
			}
		}
		if err == io.EOF {
			break
		}
		if err != nil {
			return stop{err, wire.CannotRead}
		}
	}
	if err := file.check(); err != nil {
		return err
	}
	return t.write(file.hash.Sum(record(sumRecord)), 0)
}

// resume skips what the receiver holds, if the file starts with the same bytes.
func (t *session) resume(file *snapshot) error {
	kind, err := t.reply()
	if err != nil {
		return inRecord(err)
	}
	if kind != heldRecord {
		return ErrMalformed
	}
	held, err := readNumbers(t.replies, math.MaxInt64)
	if err != nil || held[0] == 0 {
		return err
	}
	sum := make([]byte, sha256.Size)
	if _, err := io.ReadFull(t.replies, sum); err != nil {
		return inRecord(err)
	}
	_, err = io.CopyN(io.Discard, file, held[0])
	if err != nil && err != io.EOF {
		return stop{err, wire.CannotRead}
	}
	if err == io.EOF || !bytes.Equal(file.hash.Sum(nil), sum) {
		return file.rewind()
	}
	t.do(func() { t.resumed += held[0] })
	return t.write(record(keepRecord, held[0]), held[0])
}

// total returns the size of all inputs, or −1 if that of one is unknown.
func total(inputs []Input) (size int64) {
	for _, in := range inputs {
		if in.Size < 0 {
			return -1
		}
		size += in.Size
	}
	return size
}

// fileBytes returns how many bytes of the files lie before a place in the stream.
func (s *Sender) fileBytes(stream int64) int64 {
	for i := 1; i < len(s.marks); i++ {
		from, to := s.marks[i-1], s.marks[i]
		if stream < to.stream {
			share := float64(max(stream-from.stream, 0)) / float64(to.stream-from.stream)
			return from.files + int64(share*float64(to.files-from.files))
		}
	}
	return s.marks[len(s.marks)-1].files
}

// Stats returns the totals of the latest connection, in bytes of the files. Call it as Await would.
func (s *Sender) Stats() arq.Stats {
	if s.conn == nil {
		return arq.Stats{Size: total(s.Inputs)}
	}
	stats, _ := s.conn.Stats()
	stats.Size, stats.Encoded = total(s.Inputs), stats.Bytes
	stats.Resumed, stats.Files = s.earlier+s.resumed, s.confirmed
	stats.Bytes = max(s.earlier+s.fileBytes(stats.Bytes), stats.Resumed)
	stats.Carried = max(s.earlier+s.fileBytes(stats.Carried), stats.Bytes)
	return stats
}
