package link

import (
	"cmp"
	"context"
	"errors"
	"io"

	"github.com/pilotless-sdr/pilotless/modem/link/internal/arq"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/files"
)

// Send sends src to its end. It returns nil only once the receiver has confirmed
// that it has it all. The size, −1 if unknown, shows progress and lets a receiver
// refuse early.
//
// src may stall for any time. It is read on another goroutine, whose last Read
// may outlast a Send that fails. If src can seek, the transfer skips what a
// receiver that called [Resume] holds already, goes on if that receiver is
// restarted, and fails with ErrChanged if src changes meanwhile.
//
// When ctx ends, Send tells the receiver before it returns, unless the radio has
// ended too. So do Receive and Resume, which must wait for the sender's turn to end.
func Send(ctx context.Context, radio Radio, src io.Reader, size int64, c Config) (Stats, error) {
	return SendFiles(ctx, radio, []File{{Reader: src, Size: size}}, c)
}

// A File is an input of [SendFiles].
type File struct {
	Name   string // goes on the air only if the receiver is an inbox
	Size   int64  // −1 if unknown
	Reader io.Reader
}

// SendFiles is Send for any number of files in one connection. More than one need a
// receiver that calls [ServeInbox]. Stats.Files says how many have been confirmed.
func SendFiles(ctx context.Context, radio Radio, list []File, c Config) (Stats, error) {
	sender := &files.Sender{From: c.Call, To: c.To, Compress: !c.Uncompressed}
	return runProgram(ctx, radio, c, sender.Stats, func(s *Station, _ func()) error {
		for _, f := range list {
			sender.Inputs = append(sender.Inputs, files.Input{Name: f.Name, Size: f.Size, Reader: s.abandonable(f.Reader)})
		}
		return sender.Run(s.forProgram())
	})
}

// Receive writes one file to dst, in order and as it arrives. It closes dst only
// if the whole file matches the sender's SHA-256, and tells the sender of
// success only if that Close succeeds. A Write may take any time.
func Receive(ctx context.Context, radio Radio, dst io.WriteCloser, c Config) (Stats, error) {
	return receiveOne(ctx, radio, files.Output{WriteCloser: dst}, c)
}

// A PartialFile is an output that may hold the start of a file, as an *os.File does
// that was opened for reading and writing.
type PartialFile interface {
	io.ReadWriteSeeker
	io.Closer
	Truncate(size int64) error
}

// Resume is Receive for an output that an earlier transfer has begun. If the
// sender's file starts with the same bytes, by their SHA-256, only the rest is sent.
// Otherwise dst is emptied when the first bytes arrive. It is read back before it is closed.
func Resume(ctx context.Context, radio Radio, dst PartialFile, c Config) (Stats, error) {
	return receiveOne(ctx, radio, files.Output{WriteCloser: dst, Partial: dst}, c)
}

func (c Config) receiver() *files.Receiver {
	return &files.Receiver{Name: c.Call, MaxSize: cmp.Or(c.MaxSize, DefaultMaxSize)}
}

func receiveOne(ctx context.Context, radio Radio, out files.Output, c Config) (Stats, error) {
	receiver := c.receiver()
	return runProgram(ctx, radio, c, receiver.Stats, func(s *Station, progress func()) error {
		receiver.Wait, receiver.Progress = s.wait, progress
		return receiver.ReceiveOne(s.forProgram(), out)
	})
}

// runProgram opens a station for one program, which runs on a goroutine of its own
// while the caller's reports its progress.
func runProgram(ctx context.Context, radio Radio, c Config, totals func() arq.Stats, program func(s *Station, progress func()) error) (Stats, error) {
	changed := make(chan struct{}, 1)
	progress := func() {
		select {
		case changed <- struct{}{}:
		default:
		}
	}
	show := c.Progress
	c.Progress = func(Stats) { progress() }
	s, err := Open(radio, c)
	if err != nil {
		return Stats{}, err
	}
	stats := func() Stats {
		s.mu.Lock()
		defer s.mu.Unlock()
		return Stats(totals())
	}
	stop := context.AfterFunc(ctx, func() { s.order(func() { s.port.Interrupt(0, ctx.Err()) }) })
	defer stop()

	result := make(chan error)
	go func() { result <- program(s, progress) }()
	var shown Stats
	for {
		select {
		case <-changed:
			latest := stats()
			if show != nil && (latest.Bytes != shown.Bytes || latest.Carried != shown.Carried) {
				show(latest)
			}
			shown = latest
		case err := <-result:
			s.Close()
			return stats(), err
		}
	}
}

// forProgram returns the station as package files uses it.
func (s *Station) forProgram() files.Station {
	return files.Station{Port: s.port, Await: func(try func() bool) {
		s.await(context.Background(), try)
		s.prompt()
	}}
}

// abandonable returns a reader whose Read fails with the station's connection, unless
// src is a file, which does not stall.
func (s *Station) abandonable(src io.Reader) io.Reader {
	if seeker, ok := src.(io.Seeker); ok {
		if _, err := seeker.Seek(0, io.SeekCurrent); err == nil {
			return src
		}
	}
	return stallingReader{src, s}
}

type stallingReader struct {
	src     io.Reader
	station *Station
}

func (r stallingReader) Read(p []byte) (n int, err error) {
	s := r.station
	var read struct {
		done bool
		data []byte
		err  error
	}
	go func(buffer []byte) {
		n, err := r.src.Read(buffer)
		s.update(func() {
			read.data, read.err = buffer[:n], err
			read.done = true
		})
	}(make([]byte, len(p)))
	s.await(context.Background(), func() bool {
		if read.done {
			n, err = copy(p, read.data), read.err
			return true
		}
		latest := s.port.Latest()
		if latest.State() >= arq.Closing {
			err = cmp.Or(latest.Err(), errors.New("the receiver closed the connection early"))
		}
		return err != nil
	})
	return n, err
}
