package oneway

import (
	"errors"
	"fmt"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/internal/inbox"
	"github.com/pilotless-sdr/pilotless/modem"
)

// A filing is the output of --dir. It says what became of each transmission.
type filing struct {
	con   *cli.Console
	inbox *inbox.Inbox

	files, incomplete int
	decoded           map[int]bool // by tag, for each stream of which a header was read
	lostDatagrams     int
	tooLong           error
}

func openFiling(con *cli.Console, dir string) (f *filing, err error) {
	f = &filing{con: con, decoded: map[int]bool{}}
	if f.inbox, err = inbox.Open(dir, f.announce); err != nil {
		return nil, fmt.Errorf("--dir: %w", err)
	}
	return f, nil
}

func (f *filing) announce(file inbox.File) {
	f.files++
	line := file.Path + ": " + cli.Plural(file.Bytes, "byte")
	if file.Mixed {
		line += "; " + modem.ErrMixed.Error()
	} else if !file.Complete() {
		line += "; missing " + nameGaps(file.Missing[:min(len(file.Missing), maxGapsNamed)], len(file.Missing))
	}
	if !file.Complete() {
		f.incomplete++
	}
	f.con.Sayf("%s", line)
}

func (f *filing) add(b modem.Burst) error {
	switch {
	case b.Mode == nil:
	case b.Kind == modem.Datagram && b.Err != nil:
		f.lostDatagrams++
	case b.Kind == modem.Datagram:
		return f.inbox.AddDatagram(b.Data)
	case b.Kind == modem.Stream:
		if f.decoded[b.Tag] = f.decoded[b.Tag] || b.Err == nil; b.Err != nil {
			return nil
		}
		err := f.inbox.Add(b.Tag, b.Place(), b.Data)
		if errors.Is(err, inbox.ErrTooLong) {
			f.tooLong, err = err, nil
		}
		return err
	}
	return nil
}

// verdict returns an error unless every transmission that was heard is complete.
func (f *filing) verdict() error {
	failures := []error{f.tooLong}
	if f.incomplete > 0 {
		failures = append(failures, fmt.Errorf("%d of %s incomplete", f.incomplete, cli.Plural(f.files, "file")))
	}
	lost := f.lostDatagrams
	for _, decoded := range f.decoded {
		if !decoded {
			lost++
		}
	}
	if lost > 0 {
		failures = append(failures, fmt.Errorf("nothing decoded of %s", cli.Plural(lost, "transmission")))
	}
	return errors.Join(failures...)
}
