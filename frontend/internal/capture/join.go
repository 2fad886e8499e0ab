package capture

import (
	"fmt"
	"io"

	"github.com/pilotless-sdr/pilotless/frontend/internal/limits"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// joined reads several recordings side by side, as the channels of one.
type joined struct {
	sources  []iq.Source
	channels []int // of each
	info     iq.Info
	options  iq.Options
	rest     [][]complex64
	ended    bool
}

// join takes over the sources, and closes them if it fails.
func join(sources []iq.Source, o iq.Options) (iq.Source, error) {
	j := &joined{sources: sources, info: sources[0].Info(), options: o}
	j.info.Channels = 0
	var err error
	for _, s := range sources {
		info := s.Info()
		if info.Rate != j.info.Rate {
			err = fmt.Errorf("the channels' files differ in sample rate: %g and %g", j.info.Rate, info.Rate)
		}
		j.channels = append(j.channels, info.Channels)
		j.info.Channels += info.Channels
		j.info.Samples = min(j.info.Samples, info.Samples)
	}
	if j.info.Channels > limits.MaxChannels {
		err = fmt.Errorf("the files hold more than the limit of %d channels", limits.MaxChannels)
	} else if o.Channels != 0 && o.Channels != j.info.Channels {
		err = iq.Usagef("--channels is %d, but the files hold %d", o.Channels, j.info.Channels)
	}
	if err != nil {
		closeAll(sources)
		return nil, err
	}
	return j, nil
}

func closeAll(sources []iq.Source) {
	for _, s := range sources {
		s.Close()
	}
}

func (j *joined) Info() iq.Info { return j.info }

func (j *joined) Close() error {
	closeAll(j.sources)
	return nil
}

// Read takes what the first recording has ready, and as much of each other one.
func (j *joined) Read(dst [][]complex64) (int, error) {
	if j.ended {
		return 0, io.EOF
	}
	if len(dst) != j.info.Channels {
		return 0, fmt.Errorf("reading %d channels from a source of %d", len(dst), j.info.Channels)
	}
	n, err := j.sources[0].Read(dst[:j.channels[0]])
	j.ended = err == io.EOF
	if err != nil && !j.ended {
		return 0, err
	}
	uneven, atEnd := false, j.ended
	for i := 1; i < len(j.sources); i++ {
		dst = dst[j.channels[i-1]:]
		want := n
		if atEnd {
			want = 1 // to see whether this one goes on
		}
		got, err := j.readFull(j.sources[i], dst[:j.channels[i]], want)
		if err != nil {
			return 0, err
		}
		if got != n {
			n, uneven, j.ended = min(n, got), true, true
		}
	}
	if uneven {
		j.options.Warnf("the channels' files differ in length: stopping with the shortest")
	}
	if n == 0 && j.ended {
		return 0, io.EOF
	}
	return n, nil
}

// readFull reads n samples, or fewer at the end.
func (j *joined) readFull(s iq.Source, dst [][]complex64, n int) (got int, err error) {
	for got < n && err == nil {
		j.rest = j.rest[:0]
		for _, x := range dst {
			j.rest = append(j.rest, x[got:n])
		}
		var more int
		more, err = s.Read(j.rest)
		got += more
	}
	if err == io.EOF {
		err = nil
	}
	return got, err
}
