package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"
	"time"
)

// untilSignal returns a context that ends at Ctrl-C, at SIGTERM, or when the
// terminal hangs up. The command then unkeys the radio and closes its files.
func untilSignal() (context.Context, context.CancelFunc) {
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // nohup ignores it, so that the command goes on
		signals = append(signals, syscall.SIGHUP)
	}
	ctx, stop := signal.NotifyContext(context.Background(), signals...)
	context.AfterFunc(ctx, func() {
		// The reader of our log may have had the same signal, and the shell and
		// the system may each report a hang-up. Neither may cut the closing short.
		signal.Ignore(syscall.SIGPIPE, syscall.SIGHUP)
		// A second Ctrl-C kills, but not one that comes at once: timeout(1) sends two.
		time.AfterFunc(time.Second, stop)
	})
	return ctx, stop
}
