package soapy

import (
	"fmt"
	"runtime"

	"github.com/pilotless-sdr/pilotless/frontend/internal/live"
)

// Bounds on the samples per call.
const minChunk, maxChunk = 1 << 13, 1 << 17

// A stream moves cf32 samples in one direction.
type stream struct {
	*device
	direction direction
	id        streamHandle
	active    bool
	samples   [][]complex64 // a chunk for each channel
}

func (d *device) openStream(dir direction, channels int) (*stream, error) {
	list := make([]int, channels)
	for i := range list {
		list[i] = i
	}
	h, err := create(d.lib, fmt.Sprint("set up a stream to ", dir), func() streamHandle {
		return d.lib.setupStream(d.handle, dir, "CF32", &list[0], channels, &kwargs{})
	})
	if err != nil {
		return nil, err
	}
	s := &stream{device: d, direction: dir, id: h}
	for range channels {
		s.samples = append(s.samples, make([]complex64, min(max(d.lib.mtu(d.handle, h), minChunk), maxChunk)))
	}
	return s, nil
}

func (s *stream) setActive(active bool) error {
	if s.active == active {
		return nil
	}
	s.active = active
	if active {
		return lost(s.lib.do(fmt.Sprint("start to ", s.direction), func() int32 { return s.lib.activate(s.handle, s.id, 0, 0, 0) }))
	}
	// Some modules cannot pause a stream, and simply idle when it is not served.
	if result, err := s.lib.try("stop a stream", func() int32 { return s.lib.deactivate(s.handle, s.id, 0, 0) }); result != notSupported {
		return lost(err)
	}
	return nil
}

// transfer reads or writes some of the samples from ≤ i < to of the chunk. The
// result is their number, or else a code that comes with an error.
func (s *stream) transfer(from, to int, flags int32) (int32, error) {
	var pinner runtime.Pinner
	defer pinner.Unpin()
	buffers := make([]*complex64, len(s.samples))
	for c, channel := range s.samples {
		buffers[c] = &channel[from]
		pinner.Pin(buffers[c])
	}
	wait := live.PollEvery.Microseconds()
	return s.lib.try(s.direction.String(), func() int32 {
		if s.direction == tx {
			return s.lib.write(s.handle, s.id, &buffers[0], to-from, &flags, 0, wait)
		}
		return s.lib.read(s.handle, s.id, &buffers[0], to-from, &flags, new(int64), wait)
	})
}

func (s *stream) close() {
	if s != nil {
		s.setActive(false) // closing goes on whatever it says
		s.lib.closeStream(s.handle, s.id)
	}
}

// lost adds advice to the failure of a stream.
func lost(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%w: if the radio was not unplugged, check its cable and power, and try a lower --rate", err)
}
