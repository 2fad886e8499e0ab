package standin

import (
	"encoding/binary"
	"io"
	"net"
	"testing"
)

// RTLGreeting is that of an rtl_tcp server with an R820T.
const RTLGreeting = "RTL0\x00\x00\x00\x05\x00\x00\x00\x1d"

// Serve handles one connection on a loopback port, then hangs up. It returns the
// address.
func Serve(t *testing.T, handle func(net.Conn)) string {
	t.Helper()
	listener, err := net.Listen("tcp4", "127.0.0.1:0")
	Check(t, err)
	done := make(chan struct{})
	t.Cleanup(func() {
		listener.Close()
		<-done
	})
	go func() {
		defer close(done)
		if conn, err := listener.Accept(); err == nil {
			defer conn.Close()
			handle(conn)
		}
	}()
	return listener.Addr().String()
}

// An RTLCommand is what a client tells an rtl_tcp server.
type RTLCommand struct {
	Code  byte
	Value uint32
}

// GreetRTL greets a client a byte at a time, and returns its commands up to that
// for the gain.
func GreetRTL(conn net.Conn) (commands []RTLCommand) {
	for i := range len(RTLGreeting) {
		io.WriteString(conn, RTLGreeting[i:i+1])
	}
	for c := (RTLCommand{}); c.Code != 4 && binary.Read(conn, binary.BigEndian, &c) == nil; {
		commands = append(commands, c)
	}
	return commands
}
