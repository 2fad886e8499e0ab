package vara

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"io"
	"net"
	"strings"
	"sync"
	"time"

	"github.com/pilotless-sdr/pilotless/modem/link"
)

// telnetPassword is the one that every Winlink client gives, and is no secret.
const telnetPassword = "CMSTelnet"

// forward joins a call to a Winlink telnet listener, logged in as the caller.
// That is the only way into Pat 0.13, which can call through VARA but not answer.
func forward(ctx context.Context, conn *link.Conn, from, address string) error {
	server, in, err := logIn(ctx, from, address)
	if err != nil {
		conn.Abort()
		return err
	}
	defer server.Close()
	defer context.AfterFunc(ctx, func() { server.Close() })()
	var sending sync.WaitGroup
	sending.Go(func() {
		io.Copy(conn, in) // however the listener leaves, what it said is delivered
		conn.Close()
	})
	for chunk := make([]byte, chunkBytes); err == nil; {
		n, readErr := conn.Read(chunk)
		server.SetWriteDeadline(time.Now().Add(stallTimeout))
		if _, err = server.Write(chunk[:n]); err != nil {
			conn.Abort()
		} else if readErr != nil {
			break
		}
	}
	server.CloseWrite()
	<-conn.Done()
	server.Close()
	sending.Wait()
	return cmp.Or(err, conn.Err())
}

func logIn(ctx context.Context, from, address string) (*net.TCPConn, io.Reader, error) {
	dialled, err := (&net.Dialer{Timeout: stallTimeout}).DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, nil, err
	}
	server := dialled.(*net.TCPConn)
	defer context.AfterFunc(ctx, func() { server.Close() })()
	server.SetDeadline(time.Now().Add(stallTimeout))
	in := bufio.NewReader(server)
	for _, step := range [][2]string{{"Callsign", from}, {"Password", telnetPassword}} {
		prompt, err := in.ReadSlice('\r')
		if err == nil && !strings.Contains(string(prompt), step[0]) {
			err = fmt.Errorf("it said %.40q", prompt)
		}
		if err == nil {
			_, err = io.WriteString(server, step[1]+"\r")
		}
		if err != nil {
			server.Close()
			return nil, nil, fmt.Errorf("%s is no Winlink telnet listener: %w", address, err)
		}
	}
	server.SetDeadline(time.Time{})
	return server, in, nil
}
