package soapy

import (
	"fmt"
	"runtime"
	"slices"
	"time"

	"github.com/pilotless-sdr/pilotless/frontend/internal/live"
)

// Bounds on the samples per call.
const minChunk, maxChunk = 1 << 13, 1 << 17

// The channels of a USRP are in step only if they are told a time to start at. It
// must lie ahead when the order arrives. The wait to transmit comes with each turn.
const receiveLead, transmitLead = 150 * time.Millisecond, 30 * time.Millisecond

// A stream moves cf32 samples in one direction.
type stream struct {
	*device
	direction direction
	id        streamHandle
	active    bool
	timed     bool          // its channels need a time to start at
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
	s := &stream{device: d, direction: dir, id: h, timed: channels > 1 && slices.Contains(usrpKeys, d.key())}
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
		return lost(s.activate())
	}
	// Some modules cannot pause a stream, and simply idle when it is not served.
	if result, err := s.lib.try("stop a stream", func() int32 { return s.lib.deactivate(s.handle, s.id, 0, 0) }); result != notSupported {
		return lost(err)
	}
	return nil
}

// activate names a time only where it must: other modules' clocks need not run
// before their streams do. A USRP behind another driver's key, such as that of
// SoapyRemote, shows itself by refusing to start at once.
func (s *stream) activate() error {
	at := func(flags int32, timeNs int64) error {
		return s.lib.do(fmt.Sprint("start to ", s.direction), func() int32 { return s.lib.activate(s.handle, s.id, flags, timeNs, 0) })
	}
	if s.direction == tx {
		return at(0, 0)
	}
	if !s.timed {
		err := at(0, 0)
		s.timed = err != nil && len(s.samples) > 1 && s.timeIn(receiveLead) != 0
		if !s.timed {
			return err
		}
	}
	return at(hasTime, s.timeIn(receiveLead))
}

// A tag is what goes with the samples of one call.
type tag struct {
	flags  int32
	timeNs int64 // of the first sample, if flags has hasTime
}

// transfer reads or writes some of the samples from ≤ i < to of the chunk, and may
// change the tag. The result is their number, or else a code that comes with an error.
func (s *stream) transfer(from, to int, t *tag) (int32, error) {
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
			return s.lib.write(s.handle, s.id, &buffers[0], to-from, &t.flags, t.timeNs, wait)
		}
		return s.lib.read(s.handle, s.id, &buffers[0], to-from, &t.flags, &t.timeNs, wait)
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
