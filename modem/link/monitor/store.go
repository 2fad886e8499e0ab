package monitor

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/pilotless-sdr/pilotless/modem/link/internal/arq"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/files"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

// A Gap is a run of bytes that were missed, and read as zeros. If Guessed, its
// Length may be wrong, and so may the place of all that follows.
type Gap = files.Gap

// An Item is a file, or all that one end of a connection has sent.
type Item struct {
	From, To   string
	Connection int
	IsFile     bool
	Name       string // of a file, as its sender gave it: any bytes, or none
	Size       int64  // that it should have; −1 if unknown

	// Content can be read until Config.Store returns. It may stop short of Size.
	Content *io.SectionReader
	Gaps    []Gap // within Content
	Whole   bool  // nothing is missing, and it matches the sender's hash if that was heard
}

// A transcript is the stream of one direction, in a temporary file.
type transcript struct {
	spool   *os.File // nil until a byte has been heard
	length  int64
	charged int64 // to Monitor.spooled
	gaps    []Gap
	cut     bool // no more is kept

	ended bool
	size  int64  // if ended
	sum   []byte // if that was heard too
}

// endAt notes where the stream ends, unless that is known.
func (t *transcript) endAt(size uint64, sum []byte) {
	if !t.ended && size < 1<<62 {
		t.ended, t.size, t.sum = true, int64(size), sum
	}
}

// transcribe keeps the next segment of a direction.
func (m *Monitor) transcribe(c *connection, d *direction, s arq.Segment) {
	t := &d.transcript
	if m.config.Store == nil || c.finished || c.security == Private || t.cut {
		return
	}
	end := s.Offset + s.Length
	if m.spooled+end-t.charged > m.config.MaxSize {
		t.cut = true
		m.err = errors.Join(m.err, fmt.Errorf("connection %d goes beyond the limit of %d bytes, and the rest is not kept", c.number, m.config.MaxSize))
		return
	}
	m.spooled += max(end-t.charged, 0)
	t.charged = max(end, t.charged)
	if s.Offset < t.length {
		t.gaps = files.GapsBefore(t.gaps, s.Offset)
	}
	if s.Data == nil && (s.Length > 0 || s.Guessed) {
		t.gaps = files.AddGap(t.gaps, Gap{Offset: s.Offset, Length: s.Length, Guessed: s.Guessed})
	}
	if s.Sum != nil && len(t.gaps) == 0 {
		t.endAt(uint64(end), s.Sum)
	}
	if err := t.write(m.config.Spool, s); err != nil {
		t.cut = true
		m.err = errors.Join(m.err, err)
	}
}

func (t *transcript) write(folder string, s arq.Segment) (err error) {
	if t.spool == nil && len(s.Data) > 0 {
		t.spool, err = createSpool(folder)
	}
	if t.spool != nil && s.Offset < t.length {
		err = t.spool.Truncate(s.Offset)
	}
	t.length = s.Offset
	if err == nil && len(s.Data) > 0 {
		_, err = t.spool.WriteAt(s.Data, s.Offset)
	}
	if err == nil {
		t.length += s.Length
	}
	return err
}

func createSpool(folder string) (*os.File, error) { return os.CreateTemp(folder, ".pilotless-") }

func removeSpool(spool *os.File) {
	spool.Close()
	os.Remove(spool.Name())
}

// finish stores what a connection has carried.
func (m *Monitor) finish(c *connection) {
	if c.finished {
		return
	}
	for way, d := range c.ways {
		d.Finish()
		m.spooled -= d.charged
		if d.spool == nil {
			continue
		}
		if !c.isFiles || way == 0 { // the receiver of files only confirms them
			item := Item{From: d.sender, To: c.ways[1-way].sender, Connection: c.number}
			m.err = errors.Join(m.err, m.store(c, &d.transcript, item))
		}
		removeSpool(d.spool)
	}
	c.finished = true
}

func (m *Monitor) store(c *connection, t *transcript, item Item) error {
	// A gap at the end is no part of what is kept.
	if n := len(t.gaps); n > 0 && t.gaps[n-1].End() >= t.length {
		t.length, t.gaps = t.gaps[n-1].Offset, t.gaps[:n-1]
	} else if t.ended {
		t.checkGaps()
	}
	if err := t.spool.Truncate(t.length); err != nil {
		return err
	}
	if !c.isStream {
		stored, err := m.storeFiles(t, item, c.isFiles)
		if stored || err != nil {
			return err
		}
	}
	item.Size, item.Gaps = -1, t.gaps
	item.Content = io.NewSectionReader(t.spool, 0, t.length)
	if t.ended {
		item.Size = t.size
		item.Whole = t.size == t.length && len(t.gaps) == 0 && (t.sum == nil || t.hasSum())
	}
	return m.config.Store(item)
}

// checkGaps compares the stream's length with the true one, which shows a single gap's to be right, or some gap's wrong.
func (t *transcript) checkGaps() {
	for i := range t.gaps {
		if t.length != t.size || len(t.gaps) == 1 {
			t.gaps[i].Guessed = t.length != t.size
		}
	}
}

func (t *transcript) hasSum() bool {
	hash := sha256.New()
	_, err := io.Copy(hash, io.NewSectionReader(t.spool, 0, t.length))
	return err == nil && bytes.Equal(hash.Sum(nil)[:wire.SumSize], t.sum)
}

// storeFiles stores the files in a stream. Unless the stream is sure to hold files, the first must be whole.
func (m *Monitor) storeFiles(t *transcript, item Item, sure bool) (stored bool, err error) {
	out, err := createSpool(m.config.Spool)
	if err != nil {
		return false, err
	}
	defer removeSpool(out)
	salvager := files.NewSalvager(io.NewSectionReader(t.spool, 0, t.length), t.gaps)
	for {
		file, readErr := salvager.Next(out, m.config.MaxSize)
		if readErr == io.EOF || errors.Is(readErr, files.ErrMalformed) || !sure && !stored && !file.Whole {
			return stored, err
		}
		item.IsFile = true
		item.Name = file.Name
		item.Size = file.Size
		item.Content = io.NewSectionReader(out, 0, file.Length)
		item.Gaps = file.Gaps
		item.Whole = file.Whole
		stored = true
		err = errors.Join(err, readErr, m.config.Store(item))
		if emptyErr := out.Truncate(0); !file.Ended || emptyErr != nil {
			return true, cmp.Or(err, emptyErr)
		}
	}
}
