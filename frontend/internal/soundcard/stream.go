package soundcard

import (
	"fmt"
	"time"
)

// bufferTime is how much sound the card is asked to hold, and so how long this
// process may be kept from running without tearing a burst.
const bufferTime = 250 * time.Millisecond

// A stream is one direction of a card, in frames of 16-bit samples. Any call may
// block for good if the card is lost.
type stream interface {
	start() error

	// transfer reads or writes all the frames, and says whether the card has
	// overflowed or run dry since the last time.
	transfer(frames []byte) (gap bool, err error)

	// buffered returns how much the card holds of what was written.
	buffered() time.Duration

	// stop discards what the card holds.
	stop() error

	close()
}

type portAudioStream struct {
	l       *library
	handle  uintptr
	move    func(stream uintptr, frames *byte, n uint) status
	frame   int // bytes
	latency time.Duration
}

func (d device) parameters(tracks int) (in, out *parameters) {
	p := &parameters{device: d.index, channels: int32(tracks), format: int16Samples, latency: bufferTime.Seconds()}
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
	s := &portAudioStream{l: l, move: [...]func(uintptr, *byte, uint) status{input: l.read, output: l.write}[d.direction], frame: tracks * sampleBytes}
	in, out := d.parameters(tracks)
	l.mu.Lock()
	err = l.check(l.open(&s.handle, in, out, rate, uint(blockFrames(rate)), ditherOff, 0, 0))
	l.mu.Unlock()
	if err != nil {
		l.release()
		return nil, fmt.Errorf("cannot open the %v of %q at %.6g samples/s: %w", d.direction, d.name, rate, err)
	}
	s.latency = time.Duration(l.streamInfo(s.handle).outputLatency * float64(time.Second))
	return s, nil
}

func (s *portAudioStream) start() error            { return s.l.check(s.l.start(s.handle)) }
func (s *portAudioStream) stop() error             { return s.l.check(s.l.abort(s.handle)) }
func (s *portAudioStream) buffered() time.Duration { return s.latency }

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
