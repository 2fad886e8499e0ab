// Package inspect answers the question "why did nothing decode?". It measures a
// capture's levels and spectrum, looks for bursts at any frequency and symbol
// rate, and reports in words and pictures.
package inspect

import (
	"cmp"
	"context"
	"errors"
	"io"
	"slices"

	"github.com/pilotless-sdr/pilotless/modem"
)

// A Capture is the samples to inspect and what is believed of them.
type Capture struct {
	Name string // for the title of the report

	// Open starts a reading from the first sample, and is called several times.
	// A source that is an io.Closer is closed.
	Open func() (modem.Source, error)

	// Receiver holds the settings that are tried first. Only SampleRate, SymbolRate
	// and Antennas are required, and the others need not fit the sample rate.
	Receiver modem.ReceiverConfig

	Format string  // the sample type that it was read as, such as "cs8"; may be empty
	Freq   float64 // centre frequency in Hz; 0 if unknown

	// Audio marks real samples that were made analytic: I is what was recorded,
	// and nothing lies below 0 Hz.
	Audio bool

	// Assumed says that nobody gave the symbol rate, so that another is no mistake.
	Assumed bool

	// NoSearch examines only what Receiver hears. The search for other signals takes
	// most of the time.
	NoSearch bool
}

// A Report is the result of an inspection.
type Report struct {
	Samples  int64     // per antenna
	Findings []Finding // the verdict first
	Signals  []Signal  // the one with most packets first

	capture           Capture
	levels            levels
	waterfall         *waterfall
	strangers         []band  // signals that hold no bursts of ours
	pulses            []band  // those too short-lived to hold any
	narrowest, widest float64 // the symbol rates that were sought
	headless          Finding // why strong bursts gave no header, if that shows
	readError         error   // what ended the samples early
}

// A Finding is one fact about a capture.
type Finding struct {
	Kind string `json:"kind"` // a fixed word, such as "clipping"
	Text string `json:"text"`
}

// A Signal is the bursts at one frequency and symbol rate, and the settings that
// receive them.
type Signal struct {
	SymbolRate float64
	Bandwidth  float64 // 0 for the wide pulse
	Offset     float64 // Hz from the centre
	Format     string  // the sample type to read instead, or ""
	NeedsBrief bool    // only a receiver that is told of the brief modes hears it

	Stats modem.Stats // of a receiver with these settings over the whole capture

	// BestMode is the fastest mode that the measured channel could carry in
	// packets of 1500 bytes, or nil.
	BestMode *modem.Mode

	// Command is for the caller to fill in. The pictures show it as the way to
	// decode the signal.
	Command string

	letter   string  // from A
	bursts   []burst // the first maxBursts
	failures map[error]int
	snr, cfo spread
	evidence *evidence
}

// Analyze inspects a capture, in memory that does not grow with its length.
func Analyze(ctx context.Context, c Capture) (*Report, error) {
	if w := c.Receiver.Waveform; !(w.SampleRate > 0 && w.SymbolRate > 0 && w.Antennas > 0) {
		return nil, errors.New("inspecting needs a sample rate, a symbol rate and a number of antennas")
	}
	r := &Report{capture: c}
	if err := r.survey(ctx, ""); err != nil {
		return nil, err
	}
	format := r.levels.otherSign()
	if format != "" && !c.Audio {
		if err := r.survey(ctx, format); err != nil {
			return nil, err
		}
	}
	if err := r.search(ctx); err != nil {
		return nil, err
	}
	if err := r.examineHeads(ctx); err != nil {
		return nil, err
	}
	r.diagnose()
	return r, nil
}

// A reading is one pass over the capture, with a wrong signedness put right.
type reading struct {
	source modem.Source
	left   int64   // samples, or negative for all
	flip   float32 // if not 0, the top bit is inverted and this is added
}

func (r *Report) open() (*reading, error) {
	source, err := r.capture.Open()
	if err != nil {
		return nil, err
	}
	return &reading{source: source, left: cmp.Or(r.Samples, -1), flip: r.levels.flip}, nil
}

// Read ends where the survey did, so that a damaged or growing file looks the
// same in every pass.
func (r *reading) Read(dst [][]complex64) (int, error) {
	if r.left == 0 {
		return 0, io.EOF
	}
	n, err := r.source.Read(dst)
	if r.left > 0 {
		n = int(min(int64(n), r.left))
		r.left -= int64(n)
		if r.left == 0 {
			err = nil
		}
	}
	for _, x := range dst {
		if r.flip != 0 {
			for i, v := range x[:n] {
				x[i] = complex(flipSign(real(v))+r.flip, flipSign(imag(v))+r.flip)
			}
		}
	}
	return n, err
}

func (r *reading) close() {
	if c, ok := r.source.(io.Closer); ok {
		c.Close()
	}
}

// eachBlock reads the capture until use returns false. A block holds one slice
// for each antenna.
func (r *Report) eachBlock(ctx context.Context, use func(block [][]complex64) bool) error {
	const blockSamples = 1 << 14
	src, err := r.open()
	if err != nil {
		return err
	}
	defer src.close()
	block := make([][]complex64, r.capture.Receiver.Antennas)
	for more := true; more && err == nil; err = cmp.Or(err, ctx.Err()) {
		for a := range block {
			block[a] = slices.Grow(block[a][:0], blockSamples)[:blockSamples]
		}
		var n int
		n, err = src.Read(block)
		for a := range block {
			block[a] = block[a][:n]
		}
		more = use(block)
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// survey measures levels and spectrum. It reads the samples as format, if that is given.
func (r *Report) survey(ctx context.Context, format string) error {
	r.levels = newLevels(r.capture.Format, format)
	var err error
	if r.waterfall, err = newWaterfall(r.capture); err != nil {
		return err
	}
	var samples int64
	err = r.eachBlock(ctx, func(block [][]complex64) bool {
		for _, x := range block {
			r.levels.add(x, r.capture.Audio)
		}
		r.waterfall.add(block[0])
		samples += int64(len(block[0]))
		return true
	})
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case samples == 0:
		return cmp.Or(err, errors.New("there are no samples"))
	}
	r.Samples, r.readError = samples, cmp.Or(r.readError, err)
	r.waterfall.finish()
	return nil
}
