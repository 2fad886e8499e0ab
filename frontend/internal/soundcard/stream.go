package soundcard

import (
	"fmt"
	"time"
)

// A stream is one direction of a card, in frames of 16-bit samples. Any call may
// block for good if the card is lost.
type stream interface {
	start() error

	// transfer reads or writes all the frames, and says whether the card has
	// overflowed or run dry since the last time.
	transfer(frames []byte) (gap bool, err error)

	// buffered returns how much the card holds of what was written.
	buffered() time.Duration

	// preroll returns how much silence of its own the card plays after a start.
	preroll() time.Duration

	// stop may discard what the card holds.
	stop() error

	close()
}

type portAudioStream struct {
	l                *library
	handle           uintptr
	move             func(stream uintptr, frames *byte, n uint) status
	halt             func(stream uintptr) status
	frame            int // bytes
	latency, silence time.Duration
}

func (d device) parameters(tracks int) (in, out *parameters) {
	p := &parameters{device: d.index, channels: int32(tracks), format: int16Samples, latency: d.api.latency(d.direction).Seconds()}
	if d.direction == input {
		return p, nil
	}
	return nil, p
}

func (l *library) runsAt(d device, tracks int, rate float64) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	in, out := d.parameters(tracks)
	return l.supports(in, out, rate) == 0
}

// openStream holds PortAudio until the stream is closed.
func openStream(d device, tracks int, rate float64) (stream, error) {
	l, err := acquire()
	if err != nil {
		return nil, err
	}
	s, err := l.openStream(d, tracks, rate)
	if err != nil {
		l.release()
		return nil, fmt.Errorf("cannot open the %v of %q at %.6g samples/s: %w", d.direction, d.name, rate, err)
	}
	return s, nil
}

func (l *library) openStream(d device, tracks int, rate float64) (*portAudioStream, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	s := &portAudioStream{l: l, move: l.read, halt: l.abort, frame: tracks * sampleBytes}
	if d.direction == output {
		s.move = l.write
	}
	if !d.api.restartsAfterAbort() {
		s.halt = l.stop
	}
	in, out := d.parameters(tracks)
	if err := l.check(l.open(&s.handle, in, out, rate, uint(blockFrames(rate)), ditherOff, 0, 0)); err != nil {
		return nil, err
	}
	s.latency = time.Duration(l.streamInfo(s.handle).outputLatency * float64(time.Second))
	s.silence = d.api.preroll(s.latency, rate)
	return s, nil
}

func (s *portAudioStream) start() error            { return s.l.check(s.l.start(s.handle)) }
func (s *portAudioStream) stop() error             { return s.l.check(s.halt(s.handle)) }
func (s *portAudioStream) buffered() time.Duration { return max(s.latency, s.silence) }
func (s *portAudioStream) preroll() time.Duration  { return s.silence }

func (s *portAudioStream) transfer(frames []byte) (gap bool, err error) {
	result := s.move(s.handle, &frames[0], uint(len(frames)/s.frame))
	if result == inputOverflow || result == outputUnderflow {
		return true, nil
	}
	return false, s.l.check(result)
}

func (s *portAudioStream) close() {
	s.l.mu.Lock()
	s.l.shut(s.handle) // which stops it too
	s.l.mu.Unlock()
	s.l.release()
}
