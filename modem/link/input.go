package link

import (
	"context"
	"io"
	"sync"

	"github.com/pilotless-sdr/pilotless/modem/link/internal/arq"
)

// The input is read ahead by up to a full window of the largest packets.
const (
	chunkBytes  = 4096
	chunksAhead = 64
)

// readAhead returns an input that never waits for src. It leaves src alone until
// it is first called.
func readAhead(ctx context.Context, src io.Reader) arq.Input {
	chunks := make(chan []byte, chunksAhead)
	var ended error // set before chunks is closed
	read := func() {
		defer close(chunks)
		for ended == nil {
			chunk := make([]byte, chunkBytes)
			var n int
			n, ended = src.Read(chunk)
			select {
			case chunks <- chunk[:n]:
			case <-ctx.Done():
				ended = ctx.Err()
			}
		}
	}
	start := sync.OnceFunc(func() { go read() })
	var held []byte
	return func(n int) (next []byte, err error) {
		start()
		for ready := true; ready && len(held) < n; {
			select {
			case chunk, more := <-chunks:
				if held, ready = append(held, chunk...), more; !more && len(held) == 0 {
					return nil, ended
				}
			default:
				ready = false
			}
		}
		n = min(n, len(held))
		next, held = held[:n:n], held[n:]
		return next, nil
	}
}

// seekerOf returns src if it really can seek, which a pipe's *os.File cannot.
func seekerOf(src io.Reader) io.ReadSeeker {
	if seeker, ok := src.(io.ReadSeeker); ok {
		if _, err := seeker.Seek(0, io.SeekCurrent); err == nil {
			return seeker
		}
	}
	return nil
}

// readInStep returns an input that waits for src, while virtual time stands still.
func readInStep(src io.Reader) arq.Input {
	var ended error
	return func(n int) ([]byte, error) {
		next, filled := make([]byte, n), 0
		for ended == nil && filled < n {
			n, err := src.Read(next[filled:])
			filled, ended = filled+n, err
		}
		if filled > 0 {
			return next[:filled], nil
		}
		return nil, ended
	}
}
