package modem

import (
	"slices"

	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/schedule"
	"github.com/pilotless-sdr/pilotless/modem/internal/tuner"
)

// A jobRecorder keeps the job that it is given in place of decoding it.
type jobRecorder struct {
	schedule.Decoder[Burst]
	job *schedule.Job
}

func (r jobRecorder) Decode(j schedule.Job) schedule.Outcome[Burst] {
	*r.job = j
	return schedule.Outcome[Burst]{Intact: r.Symbols(j.Lock)}
}

// DecodesWhenTold reports whether the payload in heard decodes if the receiver
// is handed the header, the timing and the carrier. heard is the burst clean,
// late by delay samples and off by cfo cycles per symbol, at 2 samples a symbol.
func (r *Receiver) DecodesWhenTold(clean, heard []complex64, delay, cfo float64) bool {
	tuning, _ := r.config.tuning()
	d := newDecoders(r.config, tuning.SamplesPerSymbol)()
	var job schedule.Job
	s, _ := schedule.New(tuning, func() schedule.Decoder[Burst] { return jobRecorder{d, &job} })
	s.Flush(s.Append(nil, [][]complex64{clean}))

	t, _ := tuner.New(tuning)
	body, tail := t.NewBlock(), t.NewBlock()
	t.Tune(body, [][]complex64{slices.Clone(heard)})
	t.Flush(tail)
	margin := make([]complex64, tuning.SamplesPerSymbol*acquire.Margin(tuning.Pulse, d.Symbols(job.Lock)))
	job.Samples = [][]complex64{slices.Concat(margin, body.Rows[0], tail.Rows[0], margin)}
	job.Lock.Origin += float64(job.First) + float64(len(margin)) + delay
	job.Lock.Offset = cfo
	return d.Decode(job).Decoded
}
