package link

import (
	"context"

	"github.com/pilotless-sdr/pilotless/modem/link/internal/arq"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/files"
)

// An Inbox is where [ServeInbox] stores files. The names come from the air, and may hold any bytes.
type Inbox interface {
	// Holds reports whether the start of any file from a station is there. It must
	// not wait, and is called on another goroutine than the rest.
	Holds(from string) bool

	// Create returns the output for a file, with what an earlier transfer has left in
	// it. The size is −1 if unknown. The output is closed only if the file is whole.
	// An error that wraps ErrTooLarge tells the sender that there is no room.
	Create(from, name string, size int64) (PartialFile, error)

	// Ended follows each Create, and also a connection that fails between files.
	Ended(stats Stats, err error)
}

// ServeInbox takes files from any number of callers, one at a time, until ctx ends or the radio fails.
func ServeInbox(ctx context.Context, radio Radio, inbox Inbox, c Config) error {
	receiver := c.receiver()
	_, err := runProgram(ctx, radio, c, receiver.Stats, func(s *Station, progress func()) error {
		receiver.Progress = progress
		return receiver.Serve(s.forProgram(), store{inbox})
	})
	return err
}

// A store is an Inbox in the terms of package files.
type store struct{ Inbox }

func (s store) Create(from string, offer files.Offer) (files.Output, error) {
	part, err := s.Inbox.Create(from, offer.Name, offer.Size)
	return files.Output{WriteCloser: part, Partial: part}, err
}

func (s store) Ended(stats arq.Stats, err error) { s.Inbox.Ended(Stats(stats), err) }
