package files

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"hash"
	"io"
	"time"

	"github.com/pilotless-sdr/pilotless/modem/link/internal/arq"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

// Why a receiver fails, other than by its connection or a write.
var (
	ErrTooLarge = errors.New("the file is too large")
	ErrAltered  = errors.New("something else changed the output while it was being written")
)

// A Partial is an output that may hold the start of the file already.
type Partial interface {
	io.ReadWriteSeeker
	io.Closer
	Truncate(size int64) error
}

// An Output takes one file. It is closed only if the whole file matches the sender's SHA-256.
type Output struct {
	io.WriteCloser
	Partial Partial // the same output, if it can be resumed and read back
}

// A Store is where an inbox keeps its files.
type Store interface {
	// Holds reports whether the start of any file from a station is there. It must not wait.
	Holds(from string) bool

	// Create returns the output for a file.
	Create(from string, offer Offer) (Output, error)

	// Ended is told how a file that was created has ended, or why a connection has failed between files.
	Ended(stats arq.Stats, err error)
}

// A Receiver is the program at the end that is called.
type Receiver struct {
	Name    string
	MaxSize int64
	Wait    time.Duration // for the first call of a single file

	// Progress, if set, is called as Await would, after each write.
	Progress func()

	// Of the present file. Only Await's functions use them.
	conn                 *arq.Connection
	size, bytes, resumed int64
	before               arq.Stats // the connection's totals when the file began
	stored               int
}

func (r *Receiver) listen(station Station, flags func(from string) wire.Flags) {
	station.do(func() {
		r.size = -1
		station.Port.Listen(arq.Listener{Service: wire.Files, Names: []string{r.Name}, Flags: flags})
	})
}

// accept waits for a caller until the port closes, or until a time if that is not 0.
func (r *Receiver) accept(station Station, until time.Duration) (sock socket, err error) {
	port := station.Port
	sock.Station = station
	station.Await(func() bool {
		sock.conn, err = port.Accept(), port.Err()
		if sock.conn != nil {
			r.conn, r.before = sock.conn, arq.Stats{}
			err = nil
		} else if err == nil && until > 0 && port.WaitedUntil(until) {
			err = fmt.Errorf("%w: no sender began a transfer in %v", arq.ErrTimeout, r.Wait)
			if port.Refusal() != nil {
				err = fmt.Errorf("%w; %w", err, port.Refusal())
			}
		}
		return sock.conn != nil || err != nil
	})
	return sock, err
}

// ReceiveOne takes a single file. If the output can be resumed, a sender that has been
// restarted may go on where it was.
func (r *Receiver) ReceiveOne(station Station, out Output) error {
	var held int64
	if out.Partial != nil {
		var err error
		held, err = out.Partial.Seek(0, io.SeekEnd)
		if err != nil {
			return err
		}
	}
	r.listen(station, func(string) wire.Flags {
		if held > 0 || r.bytes > 0 {
			return wire.Holds
		}
		return 0
	})
	for {
		sock, err := r.accept(station, r.Wait)
		if err != nil {
			return err
		}
		if out.Partial == nil {
			station.do(station.Port.Unlisten)
		}
		records := NewReader(sock)
		offer, err := records.Next()
		if err == nil {
			err = r.receive(sock, records, offer, out)
		}
		if err == nil {
			station.do(station.Port.Unlisten)
			r.confirmLast(sock, records)
			return nil // whatever becomes of the confirmation
		}
		err = sock.finish(inRecord(err))
		if !errors.Is(err, arq.ErrRestarted) {
			return err
		}
	}
}

// confirmLast closes in good order, if the sender has indeed ended with this file.
func (r *Receiver) confirmLast(sock socket, records *Reader) {
	_, err := records.Next()
	if err != io.EOF {
		sock.finish(cmp.Or(err, ErrMalformed))
		return
	}
	sock.do(sock.conn.Close)
	sock.finish(nil)
}

// Serve takes any number of files from any number of callers, until the port closes.
func (r *Receiver) Serve(station Station, store Store) error {
	r.listen(station, func(from string) wire.Flags {
		if store.Holds(from) {
			return wire.Inbox | wire.Holds
		}
		return wire.Inbox
	})
	for {
		sock, err := r.accept(station, 0)
		if err != nil {
			return err
		}
		err = r.serveCaller(sock, store)
		if err != nil {
			store.Ended(r.statsOn(station), sock.finish(err))
		}
	}
}

func (r *Receiver) serveCaller(sock socket, store Store) error {
	records := NewReader(sock)
	for first := true; ; first = false {
		offer, err := records.Next()
		if err == io.EOF {
			sock.do(sock.conn.Close)
			return nil
		}
		if err == nil && !first {
			_, err = sock.Write(record(storedRecord))
		}
		if err == nil {
			err = r.checkSize(offer.Size)
		}
		if err != nil {
			return err
		}
		out, err := store.Create(sock.conn.Remote, offer)
		if err != nil {
			return writeFault(err)
		}
		if err := r.receive(sock, records, offer, out); err != nil {
			return err
		}
		store.Ended(r.statsOn(sock.Station), nil)
		sock.do(func() { _, r.before = sock.conn.Stats() })
	}
}

func writeFault(err error) error {
	if errors.Is(err, ErrTooLarge) {
		return stop{err, wire.TooLarge}
	}
	return stop{err, wire.CannotWrite}
}

func (r *Receiver) checkSize(size int64) error {
	if size > r.MaxSize {
		return writeFault(fmt.Errorf("%w: it has at least %d bytes, and the limit is %d", ErrTooLarge, size, r.MaxSize))
	}
	return nil
}

// receive takes the file of an offer, and closes the output if it is right.
func (r *Receiver) receive(sock socket, records *Reader, offer Offer, out Output) error {
	sock.do(func() { r.size = offer.Size })
	if err := r.checkSize(offer.Size); err != nil {
		return err
	}
	sum, written, err := begin(sock, records, offer, out.Partial)
	if err != nil {
		return err
	}
	sock.do(func() { r.bytes, r.resumed = written, written })
	chunk := make([]byte, maxChunk)
	for {
		n, err := records.Read(chunk)
		if err == io.EOF {
			break
		}
		written += int64(n)
		if err := cmp.Or(err, r.checkSize(written)); err != nil {
			return err
		}
		if _, err := out.Write(chunk[:n]); err != nil {
			return writeFault(err)
		}
		sum.Write(chunk[:n])
		sock.do(func() {
			r.bytes = written
			if r.Progress != nil {
				r.Progress()
			}
		})
	}
	if !bytes.Equal(sum.Sum(nil), records.Sum[:]) {
		return stop{arq.ErrHash, wire.WrongSum}
	}
	if err := complete(out, records.Sum[:]); err != nil {
		return writeFault(err)
	}
	sock.do(func() { r.stored++ })
	return nil
}

// begin agrees with the sender on what the output keeps, and returns its hash and length.
func begin(sock socket, records *Reader, offer Offer, partial Partial) (sum hash.Hash, kept int64, err error) {
	sum = sha256.New()
	var held int64
	if offer.CanResume && sock.conn.Flags&wire.Holds != 0 {
		if partial != nil {
			held, err = readBack(partial, sum)
		}
		if err != nil {
			return nil, 0, writeFault(err)
		}
		reply := record(heldRecord, held)
		if held > 0 {
			reply = sum.Sum(reply)
		}
		if _, err := sock.Write(reply); err != nil {
			return nil, 0, err
		}
	}
	kept, err = records.Kept()
	switch {
	case err != nil:
		return nil, 0, err
	case kept != 0 && kept != held:
		return nil, 0, ErrMalformed
	case kept != 0 || partial == nil:
		return sum, kept, nil
	}
	_, err = partial.Seek(0, io.SeekStart)
	if err == nil {
		err = partial.Truncate(0)
	}
	if err != nil {
		return nil, 0, writeFault(err)
	}
	return sha256.New(), 0, nil
}

// readBack hashes all that an output holds, and leaves it at its end.
func readBack(partial Partial, sum hash.Hash) (int64, error) {
	if _, err := partial.Seek(0, io.SeekStart); err != nil {
		return 0, err
	}
	return io.Copy(sum, partial)
}

// complete closes an output, having checked if it can that the file is what lies there.
func complete(out Output, want []byte) error {
	if out.Partial != nil {
		sum := sha256.New()
		if _, err := readBack(out.Partial, sum); err != nil {
			return err
		}
		if !bytes.Equal(sum.Sum(nil), want) {
			return ErrAltered
		}
	}
	return out.Close()
}

func (r *Receiver) statsOn(station Station) (stats arq.Stats) {
	station.do(func() { stats = r.Stats() })
	return stats
}

// Stats returns the totals of the latest connection, with the bytes and the time of
// its latest file. Call it as Await would.
func (r *Receiver) Stats() arq.Stats {
	if r.conn == nil {
		return arq.Stats{Size: -1}
	}
	sent, stats := r.conn.Stats()
	stats.Symbols, stats.Encoded = sent.Symbols, stats.Bytes-r.before.Bytes
	stats.Elapsed -= r.before.Elapsed
	stats.Carried = r.bytes + max(stats.Carried-stats.Bytes, 0) // those out of order count as they are
	if r.size >= 0 {
		stats.Carried = min(stats.Carried, max(r.size, r.bytes))
	}
	stats.Size, stats.Bytes = r.size, r.bytes
	stats.Resumed, stats.Files = r.resumed, r.stored
	return stats
}
