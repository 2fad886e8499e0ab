package record

import (
	"context"
	"fmt"
	"sync"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/stream"
	"github.com/pilotless-sdr/pilotless/frontend"
	"github.com/pilotless-sdr/pilotless/internal/text"
	"github.com/pilotless-sdr/pilotless/modem"
)

// Annotations are the output of --annotate. Nil ones do nothing. One goroutine may
// call Write while another calls Add.
type Annotations struct {
	con   *cli.Console
	files *frontend.Annotator

	mu  sync.Mutex
	err error
}

// StartAnnotations starts them for the source that flags opened last, or returns nil
// if there is no path. Call Close.
func StartAnnotations(ctx context.Context, flags stream.Flags, path string) (*Annotations, error) {
	if path == "" {
		return nil, nil
	}
	files, err := flags.CreateAnnotator(context.WithoutCancel(ctx), path)
	if err != nil {
		return nil, err
	}
	return &Annotations{con: flags.Con, files: files}, nil
}

// Write must be given every sample that is read from the source.
func (a *Annotations) Write(src [][]complex64) {
	a.do(func() error { return a.files.Write(src) })
}

// Add marks a burst for a viewer such as inspectrum. The name of its signal may be empty.
func (a *Annotations) Add(signal string, b modem.Burst) {
	note := frontend.Annotation{
		Sample: b.Sample, Samples: b.Samples, Offset: b.Waveform.Offset + b.CFO, Bandwidth: b.Waveform.Width(),
		Label: "failed", Comment: fmt.Sprintf("%v, SNR %.1f dB", b.Kind, b.SNR),
	}
	if signal != "" {
		note.Comment = signal + ", " + note.Comment
	}
	if b.Err != nil {
		note.Comment += ": " + b.Err.Error()
	} else {
		note.Label = fmt.Sprintf("%s, %s", b.Mode.Name(), text.Plural(len(b.Data), "byte"))
	}
	a.do(func() error { return a.files.Add(note) })
}

// do takes a step, unless an earlier one has failed.
func (a *Annotations) do(step func() error) {
	if a == nil {
		return
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.err != nil {
		return
	}
	a.err = step()
	if a.err != nil {
		a.con.Warnf("%v: the annotations end here, and reception goes on", a.err)
	}
}

// Close completes the files, and returns the error that cut them short, if any.
func (a *Annotations) Close() error {
	if a == nil {
		return nil
	}
	if err := a.files.Close(); a.err == nil {
		return err
	}
	return a.err
}
