package cli

import (
	"io"
	"sync"
	"time"

	"github.com/pilotless-sdr/pilotless/internal/text"
)

// linePatience is how long a payload may take to finish its line before the status
// moves to the next. A packet on HF lasts about 3 s.
const linePatience = 5 * time.Second

// A screen shares a terminal's last line between payloads and a status that is
// drawn over itself, such as a progress bar.
type screen struct {
	mu     sync.Mutex
	status bool      // the line shows a status
	opened time.Time // or else when a payload last left it unfinished
}

type writerFunc func(p []byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

// Status returns a writer for text that redraws the last line. It drops the text
// while a payload is using that line.
func (con *Console) Status() io.Writer {
	return writerFunc(func(p []byte) (int, error) {
		s := &con.screen
		s.mu.Lock()
		defer s.mu.Unlock()
		if !s.opened.IsZero() {
			if time.Since(s.opened) < linePatience {
				return len(p), nil
			}
			con.endLine()
		}
		s.status = true
		return con.Err.Write(p)
	})
}

// FreshLine leaves the cursor at the start of an empty line.
func (con *Console) FreshLine() {
	con.screen.mu.Lock()
	defer con.screen.mu.Unlock()
	con.eraseStatus()
	con.endLine()
}

func (con *Console) eraseStatus() {
	if con.screen.status {
		io.WriteString(con.Err, "\r\x1b[K")
	}
	con.screen.status = false
}

func (con *Console) endLine() {
	if !con.screen.opened.IsZero() {
		io.WriteString(con.Err, "\n")
	}
	con.screen.opened = time.Time{}
}

// payloads returns a writer to the terminal through which the air cannot steer it.
func (con *Console) payloads(terminal io.Writer) io.Writer {
	return writerFunc(func(p []byte) (int, error) {
		if len(p) == 0 {
			return 0, nil
		}
		s := &con.screen
		s.mu.Lock()
		defer s.mu.Unlock()
		con.eraseStatus()
		s.opened = (time.Time{})
		if p[len(p)-1] != '\n' {
			s.opened = time.Now()
		}
		_, err := io.WriteString(terminal, text.Printable(string(p)))
		return len(p), err
	})
}
