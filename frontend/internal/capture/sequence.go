package capture

import (
	"cmp"
	"context"
	"fmt"
	"io"

	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// A sequence reads the parts of a split recording one after another.
type sequence struct {
	parts []iq.Source // not yet used up
	info  iq.Info

	retune          func(sample int64, part iq.Info) // may be nil
	returned, first int64                            // samples so far, and before the present part
}

// openSequence opens every part first, so that a bad one fails before any work.
func openSequence(ctx context.Context, names []string, o iq.Options) (iq.Source, error) {
	s := &sequence{retune: o.Retune}
	if s.retune != nil {
		o.Retune = func(sample int64, member iq.Info) { s.retune(s.first+sample, member) }
	}
	for _, name := range names {
		part, err := openChannels(ctx, name, o)
		if err == nil {
			err = s.add(part)
		}
		if err != nil {
			s.Close()
			if part != nil {
				err = fmt.Errorf("%s does not continue %s: %w", name, names[0], err)
			}
			return nil, err
		}
		o.Clock = nil // the later parts follow the first at the sample rate
	}
	return s, nil
}

func (s *sequence) add(part iq.Source) error {
	info := part.Info()
	switch s.parts = append(s.parts, part); {
	case len(s.parts) == 1:
		s.info = info
	case info.Rate != s.info.Rate:
		return fmt.Errorf("its sample rate is %.10g, not %.10g", info.Rate, s.info.Rate)
	case info.Channels != s.info.Channels || info.Real != s.info.Real:
		return fmt.Errorf("it has %d channel(s) of %s, not %d of %s", info.Channels, info.Format, s.info.Channels, s.info.Format)
	case info.Freq != 0 && info.Freq != cmp.Or(s.info.Freq, info.Freq):
		return fmt.Errorf("its centre is %.10g Hz, not %.10g", info.Freq, s.info.Freq)
	case min(info.Samples, s.info.Samples) < 0:
		s.info.Samples = -1
	default:
		s.info.Samples += info.Samples
	}
	return nil
}

func (s *sequence) Info() iq.Info { return s.info }

func (s *sequence) Read(dst [][]complex64) (int, error) {
	for len(s.parts) > 0 {
		n, err := s.parts[0].Read(dst)
		s.returned += int64(n)
		if err != io.EOF {
			return n, err
		}
		s.parts[0].Close()
		s.parts, s.first = s.parts[1:], s.returned
		// A part that says nothing of its signal continues that of the one before.
		if len(s.parts) > 0 && s.retune != nil && s.parts[0].Info().SymbolRate != 0 {
			s.retune(s.first, s.parts[0].Info())
		}
	}
	return 0, io.EOF
}

func (s *sequence) Close() error {
	closeAll(s.parts)
	return nil
}
