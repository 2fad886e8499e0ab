package live

import (
	"context"
	"io"
	"os"
	"time"
)

// A Life lasts from a device's opening until it is closed, it fails or the
// caller's context ends, and then releases the device once.
type Life struct {
	ctx      context.Context
	cancel   context.CancelCauseFunc
	released chan struct{}
}

// A fault marks a cause as ours: the caller's context may have causes of its own.
type fault struct{ error }

// Begin starts a life. At its end release runs in a goroutine of its own.
func Begin(ctx context.Context, release func()) *Life {
	l := &Life{released: make(chan struct{})}
	l.ctx, l.cancel = context.WithCancelCause(ctx)
	context.AfterFunc(l.ctx, func() {
		defer close(l.released)
		release()
	})
	return l
}

// Fail ends the life with err, unless it has ended already, and returns Err.
func (l *Life) Fail(err error) error {
	l.cancel(fault{err})
	return l.Err()
}

// Close ends the life and waits until the device is released.
func (l *Life) Close() {
	l.Fail(os.ErrClosed)
	<-l.released
}

// Done is closed when the life ends.
func (l *Life) Done() <-chan struct{} { return l.ctx.Done() }

// Err returns why the life has ended, or nil.
func (l *Life) Err() error {
	err := l.ctx.Err()
	if f, ok := context.Cause(l.ctx).(fault); ok {
		return f.error
	}
	return err
}

// ReadErr is Err for a source, to which closing is the end of the stream.
func (l *Life) ReadErr() error {
	if err := l.Err(); err != os.ErrClosed {
		return err
	}
	return io.EOF
}

// Sleep waits for d or until the life ends.
func (l *Life) Sleep(d time.Duration) {
	select {
	case <-l.Done():
	case <-time.After(d):
	}
}
