package zmq

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"time"

	"github.com/pilotless-sdr/pilotless/frontend/internal/live"
	"github.com/pilotless-sdr/pilotless/frontend/internal/pcm"
)

const redialEvery = 100 * time.Millisecond // as libzmq does

// A source reads only when it is read, so a PUSH socket is held up by a slow
// receiver and loses nothing.
type source struct {
	*stream
	address string
	framer  live.Framer

	samples *sampleReader // nil between connections
	hangUp  func()
	raw     []byte // between Reads, less than one frame
	waited  bool
}

func newSource(s *stream, address string) *source {
	return &source{stream: s, address: address, framer: live.Framer{Format: pcm.CF32, SwapIQ: s.options.SwapIQ}}
}

func (s *source) Read(dst [][]complex64) (int, error) {
	for s.life.Err() == nil {
		n, err := s.read(dst)
		if err == nil {
			return n, nil
		}
		if s.hangUp != nil {
			s.hangUp()
		}
		s.samples, s.hangUp, s.raw = nil, nil, s.raw[:0]
		var lookup *net.DNSError
		if errors.As(err, new(mismatch)) || errors.As(err, &lookup) && lookup.IsNotFound {
			return 0, s.life.Fail(fmt.Errorf("cannot receive from %s: %w", s.address, err))
		}
		if !s.waited && s.life.Err() == nil {
			s.waited = true
			s.options.Warnf("waiting for a %s at tcp://%s", receiving.blocks, s.address)
		}
		s.life.Sleep(redialEvery)
	}
	return 0, s.life.ReadErr()
}

func (s *source) read(dst [][]complex64) (int, error) {
	if s.samples == nil {
		if err := s.connect(); err != nil {
			return 0, err
		}
	}
	frame, held := s.frameBytes(), len(s.raw)
	room := len(dst[0]) * frame
	if room == 0 {
		return 0, nil
	}
	if cap(s.raw) < room {
		s.raw = append(make([]byte, 0, room), s.raw...)
	}
	n, err := io.ReadAtLeast(s.samples, s.raw[held:room], frame-held)
	if err != nil {
		return 0, err
	}
	raw := s.raw[:held+n]
	whole := len(raw) - len(raw)%frame
	n = s.framer.Split(dst, raw[:whole])
	s.raw = raw[:copy(raw, raw[whole:])]
	return n, nil
}

func (s *source) connect() error {
	ctx, hangUp := context.WithCancel(s.life.Context())
	s.hangUp = hangUp
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", s.address)
	if err != nil {
		return err
	}
	context.AfterFunc(ctx, func() { conn.Close() })
	p, err := handshake(conn, receiving)
	if err != nil {
		return err
	}
	s.samples, s.waited = &sampleReader{in: p.in, out: p}, true
	return nil
}

func (s *source) Close() error {
	s.life.Close()
	return nil
}

// tagHeader starts every message of a block whose Pass Tags is on: the magic
// number 0x5FF0, and version 1.
var tagHeader = []byte{0xF0, 0x5F, 0x01}

// A sampleReader joins the last frame of each message. An earlier frame is a
// publisher's key.
type sampleReader struct {
	in      *bufio.Reader
	out     io.Writer // for answers to heartbeats
	left    int64     // bytes of the present frame
	checked bool      // for tags; only once, as samples could look like their header
}

func (r *sampleReader) Read(p []byte) (int, error) {
	for r.left == 0 {
		if err := r.next(); err != nil {
			return 0, err
		}
	}
	n, err := r.in.Read(p[:min(int64(len(p)), r.left)])
	r.left -= int64(n)
	return n, err
}

func (r *sampleReader) next() error {
	flags, size, err := readHeader(r.in)
	if err != nil {
		return err
	}
	if flags&(flagMore|flagCommand) != 0 {
		return skipFrame(r.in, r.out, flags, size)
	}
	if !r.checked && size >= int64(len(tagHeader)) {
		r.checked = true
		if start, _ := r.in.Peek(len(tagHeader)); bytes.Equal(start, tagHeader) {
			return mismatch("it sends tags: set the block's Pass Tags to No")
		}
	}
	if size%int64(pcm.CF32.Size()) != 0 {
		return mismatch(fmt.Sprintf("a message of %d bytes ends in part of a sample: set the block's type to complex", size))
	}
	r.left = size
	return nil
}
