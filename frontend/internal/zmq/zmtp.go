package zmq

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"time"
)

// This file is the part of ZMTP 3.0 (ZeroMQ's RFC 23) that a stream needs. A
// frame's body is read in pieces, so no length from the wire sizes a buffer.

// The flags that start a frame.
const (
	flagMore    = 1 << iota // another frame of this message follows
	flagLong                // the length has eight bytes and not one
	flagCommand             // the frame is for ZeroMQ itself
)

const (
	maxCommand       = 4096 // bytes; READY has about 30
	handshakeTimeout = 5 * time.Second

	// readyPatience is how long a source waits for the peer to name its socket
	// type. libzmq does so at once; our own sink waits for the source.
	readyPatience = 200 * time.Millisecond
)

// greeting announces version 3.0 and the NULL mechanism.
var greeting = [64]byte{0: 0xFF, 9: 0x7F, 10: 3, 12: 'N', 'U', 'L', 'L'}

// A mismatch is a fault of the peer that connecting again would not mend.
type mismatch string

func (m mismatch) Error() string { return string(m) }

// A role is what one end of a stream can be.
type role struct {
	answers  map[string]string // our socket type for each type of peer
	fallback string            // our type if the peer will not speak first; "" to wait
	blocks   string            // of GNU Radio, that fit
}

var (
	receiving = role{answers: map[string]string{"PUSH": "PULL", "PUB": "SUB", "XPUB": "SUB"}, fallback: "PULL", blocks: "ZMQ PUSH Sink or ZMQ PUB Sink"}
	sending   = role{answers: map[string]string{"PULL": "PUSH", "SUB": "PUB", "XSUB": "PUB"}, blocks: "ZMQ PULL Source or ZMQ SUB Source"}
)

// A peer is a connection past its handshake.
type peer struct {
	net.Conn
	in *bufio.Reader
}

// subscribeAll is the message by which a SUB socket asks for every topic.
var subscribeAll = []byte{1}

// handshake takes whichever socket type fits the peer's. With a subscriber it
// includes the subscription, so that the first samples are not lost.
func handshake(conn net.Conn, r role) (*peer, error) {
	p := &peer{conn, bufio.NewReader(conn)}
	deadline := time.Now().Add(handshakeTimeout)
	p.SetDeadline(deadline)
	defer p.SetDeadline(time.Time{})
	if _, err := p.Write(greeting[:]); err != nil {
		return nil, err
	}
	if err := readGreeting(p.in); err != nil {
		return nil, err
	}
	announced := false
	if r.fallback != "" {
		p.SetReadDeadline(time.Now().Add(readyPatience))
		if _, err := p.in.Peek(1); errors.Is(err, os.ErrDeadlineExceeded) {
			announced = true
			p.Write(ready(r.fallback)) // a broken connection fails the next read
		}
		p.SetReadDeadline(deadline)
	}
	theirs, err := readReady(p.in)
	if err != nil {
		return nil, err
	}
	ours, ok := r.answers[theirs]
	switch {
	case !ok:
		return nil, mismatch(fmt.Sprintf("it is a %.16q socket: use GNU Radio's %s", theirs, r.blocks))
	case !announced:
		_, err = p.Write(ready(ours))
	case ours != r.fallback:
		err = errors.New("it named its socket type too late")
	}
	switch {
	case err != nil:
	case ours == "SUB":
		_, err = p.Write(append(appendHeader(nil, 0, len(subscribeAll)), subscribeAll...))
	case ours == "PUB":
		err = readSubscription(p.in)
	}
	return p, err
}

func readGreeting(in *bufio.Reader) error {
	// Older versions, and other protocols, may send less than a greeting.
	for _, i := range []int{0, 9, 10} {
		g, err := in.Peek(i + 1)
		if err != nil {
			return err
		}
		if i == 0 && g[i] != 0xFF || i == 9 && g[i]&1 == 0 || i == 10 && g[i] < 3 {
			return mismatch("it does not speak the protocol of ZeroMQ 4")
		}
	}
	var g [len(greeting)]byte
	if _, err := io.ReadFull(in, g[:]); err != nil {
		return err
	}
	if mechanism := g[12:32]; !bytes.Equal(mechanism, greeting[12:32]) {
		return mismatch(fmt.Sprintf("it wants %q security, which is not offered", bytes.TrimRight(mechanism, "\x00")))
	}
	return nil
}

const (
	readyName  = "\x05READY"
	socketType = "Socket-Type"
)

func ready(kind string) []byte {
	body := append([]byte(readyName), byte(len(socketType)))
	body = binary.BigEndian.AppendUint32(append(body, socketType...), uint32(len(kind)))
	return append(appendHeader(nil, flagCommand, len(body)+len(kind)), append(body, kind...)...)
}

// readReady returns the socket type that the peer's READY command names.
func readReady(in *bufio.Reader) (string, error) {
	flags, body, err := readShort(in)
	if err != nil {
		return "", err
	}
	// A property is a name with a length of one byte, and a value with one of four.
	rest, ok := bytes.CutPrefix(body, []byte(readyName))
	for ok && flags&flagCommand != 0 && len(rest) > 0 && len(rest) >= int(rest[0])+5 {
		end := 1 + int(rest[0])
		name, size, value := rest[1:end], binary.BigEndian.Uint32(rest[end:]), rest[end+4:]
		if size > uint32(len(value)) {
			break
		}
		if strings.EqualFold(string(name), socketType) {
			return string(value[:size]), nil
		}
		rest = value[size:]
	}
	return "", mismatch("its handshake names no socket type")
}

func readSubscription(in *bufio.Reader) error {
	_, body, err := readShort(in)
	if err == nil && !bytes.Equal(body, subscribeAll) {
		return mismatch("it subscribes to a topic: leave the block's Filter Key empty")
	}
	return err
}

// readShort reads a whole frame of at most maxCommand bytes.
func readShort(in *bufio.Reader) (flags byte, body []byte, err error) {
	flags, size, err := readHeader(in)
	if err != nil {
		return 0, nil, err
	}
	if size > maxCommand {
		return 0, nil, mismatch(fmt.Sprintf("its handshake has a frame of %d bytes, over the limit of %d", size, maxCommand))
	}
	body = make([]byte, size)
	_, err = io.ReadFull(in, body)
	return flags, body, err
}

func readHeader(in *bufio.Reader) (flags byte, size int64, err error) {
	flags, err = in.ReadByte()
	if err != nil {
		return 0, 0, err
	}
	var length [8]byte
	field := length[7:]
	if flags&flagLong != 0 {
		field = length[:]
	}
	if _, err := io.ReadFull(in, field); err != nil {
		return 0, 0, err
	}
	size = int64(binary.BigEndian.Uint64(length[:]))
	if size < 0 || flags > flagMore|flagLong|flagCommand {
		return 0, 0, mismatch("it sent a malformed frame")
	}
	return flags, size, nil
}

func appendHeader(dst []byte, flags byte, size int) []byte {
	if size <= 0xFF {
		return append(dst, flags, byte(size))
	}
	return binary.BigEndian.AppendUint64(append(dst, flags|flagLong), uint64(size))
}

const (
	pingName, pongName = "\x04PING", "\x04PONG"
	pingTTLBytes       = 2
)

// skipFrame passes over the body of a frame that holds no samples, and answers it
// if it is a heartbeat. libzmq sends those of version 3.1 to any peer, and hangs up
// on one that stays silent.
func skipFrame(in io.Reader, out io.Writer, flags byte, size int64) error {
	if flags&flagCommand == 0 || size > maxCommand {
		_, err := io.CopyN(io.Discard, in, size)
		return err
	}
	body := make([]byte, size)
	if _, err := io.ReadFull(in, body); err != nil {
		return err
	}
	if ping, ok := bytes.CutPrefix(body, []byte(pingName)); ok && len(ping) >= pingTTLBytes {
		pong := append([]byte(pongName), ping[pingTTLBytes:]...)
		out.Write(append(appendHeader(nil, flagCommand, len(pong)), pong...)) // a broken connection fails a later read
	}
	return nil
}
