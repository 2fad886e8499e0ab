package turbo

import (
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/kernel/bcjr"
)

const (
	// warmUp is the steps that a recursion runs before it enters a window.
	warmUp = 32
	// chunk is the rows of β that are held at a time, in the first-level cache.
	chunk = warmUp
)

type (
	row     = bcjr.Row
	metrics = bcjr.Metrics
)

// A Decoder runs the log-MAP algorithm on the two trellises in turn. The zero
// value is ready for Reset. It is not safe for concurrent use.
type Decoder struct {
	code      *Code
	channel   []row // the mother word
	posterior []row // the same
	input     []row // channel plus extrinsic LLRs of the data, for one trellis
	extrinsic []row // of the second trellis, in the order of the first
	scratch   []row
	nothing   []row // zeros
	alpha     []metrics
	beta      [chunk + 1]metrics
	edges     [2]edges
	sent      []row // the LLRs that Load was given
	sources   []int32
	data      []byte
	certainty float32
}

// edges are where a trellis's warm-up runs start: what the last iteration found there.
type edges struct{ alpha, beta metrics }

// Reset starts on a new word of c.
func (d *Decoder) Reset(c *Code) {
	d.code, d.certainty = c, 0
	for _, rows := range []*[]row{&d.input, &d.extrinsic, &d.scratch, &d.nothing} {
		resize(rows, c.rows)
	}
	resize(&d.channel, streams*c.rows)
	resize(&d.posterior, streams*c.rows)
	resize(&d.alpha, c.rows+1)
	resize(&d.data, lanes*c.rows)
	clear(d.extrinsic)
	d.edges = [2]edges{{bcjr.Unknown, bcjr.Unknown}, {bcjr.Unknown, bcjr.Unknown}}
}

func resize[T any](s *[]T, n int) { *s = slices.Grow((*s)[:0], n)[:n] }

// stream returns one of the five arrays of a mother word.
func (d *Decoder) stream(word []row, i int) []row { return word[i*d.code.rows:][:d.code.rows] }

// Load takes the LLRs of the bits that lie at sources in the mother word, where up
// to 100 may share a place. With nil sources it takes the whole word. LLRs are
// clipped at ±24, and NaN counts as 0. What earlier iterations found is kept.
//
// It returns the data as those LLRs alone decide it, valid until the next call.
func (d *Decoder) Load(llrs []float32, sources []int32) (data []byte) {
	c, channel := d.code, bcjr.Flat(d.channel)
	d.sources = sources
	if sources == nil {
		bcjr.Quantise(d.channel, llrs[:c.Len()])
	} else {
		whole := len(sources) / lanes
		var rest [lanes]float32
		copy(rest[:], llrs[lanes*whole:len(sources)])
		resize(&d.sent, whole+1)
		bcjr.Quantise(d.sent[:whole], llrs)
		bcjr.Quantise(d.sent[whole:], rest[:])
		clear(channel)
		for i, llr := range bcjr.Flat(d.sent)[:len(sources)] {
			channel[sources[i]] += llr
		}
		bcjr.Clip(d.channel)
	}
	for i := c.bits; i < lanes*c.rows; i++ {
		channel[i] = bcjr.ChannelLimit
	}
	bcjr.Decide(d.data, d.stream(d.channel, 0))
	return d.data[:c.bits]
}

// Iterate decodes each trellis once. It returns the likeliest data, valid until the
// next call.
func (d *Decoder) Iterate() (data []byte) {
	c := d.code
	systematic, posterior := d.stream(d.channel, 0), d.stream(d.posterior, 0)

	bcjr.AddRows(d.input, systematic, d.extrinsic)
	d.decodeRing(0)
	bcjr.Exchange(d.scratch, d.scratch, d.input, systematic)
	bcjr.Permute(d.input, d.scratch, c.interleave)
	d.decodeRing(1)
	bcjr.Permute(posterior, d.scratch, c.deinterleave)
	bcjr.Exchange(d.scratch, d.scratch, d.input, d.nothing)
	bcjr.Permute(d.extrinsic, d.scratch, c.deinterleave)

	padding := lanes*c.rows - c.bits
	d.certainty = max(0, float32(bcjr.Decide(d.data, posterior))/bcjr.Sure-float32(padding)) / float32(c.bits)
	return d.data[:c.bits]
}

// decodeRing runs the BCJR algorithm on one trellis. It leaves the posteriors of
// d.input in d.scratch, and those of the parities in d.posterior.
func (d *Decoder) decodeRing(ring int) {
	u := d.input
	p := d.stream(d.channel, 1+2*ring)
	q := d.stream(d.channel, 2+2*ring)
	postP, postQ := d.stream(d.posterior, 1+2*ring), d.stream(d.posterior, 2+2*ring)
	rows, edge := len(u), &d.edges[ring]
	run := min(rows, warmUp)
	late := rows - run

	// A window shorter than the warm-up takes several laps, each a window further on.
	d.alpha[late], d.beta[run] = edge.alpha, edge.beta
	var end metrics
	for done := 0; done < warmUp; done += run {
		bcjr.Forward(d.alpha[late:], u[late:], p[late:], q[late:])
		turn(&d.alpha[0], &d.alpha[rows], lanes-1)
		bcjr.Backward(d.beta[:], u[:run], p, q)
		turn(&end, &d.beta[0], 1)
		d.beta[run] = end
	}

	bcjr.Forward(d.alpha, u, p, q)
	for from := (rows - 1) / chunk * chunk; from >= 0; from -= chunk {
		n := min(chunk, rows-from)
		d.beta[n] = end
		bcjr.Backward(d.beta[:], u[from:from+n], p[from:], q[from:])
		bcjr.Marginals(d.scratch[from:], postP[from:], postQ[from:], d.alpha[from:], d.beta[:], u[from:from+n], p[from:], q[from:])
		end = d.beta[0]
	}
	edge.alpha, edge.beta = d.alpha[late], d.beta[run]
}

// turn gives lane l of dst the metrics of lane (l+by) mod 16 of src.
func turn(dst, src *metrics, by int) {
	for s := range dst {
		copy(dst[s][copy(dst[s][:], src[s][by:]):], src[s][:])
	}
}

// Extrinsic writes, for each of the sources last loaded, what all the others say of
// its bit after the last Iterate.
func (d *Decoder) Extrinsic(dst []float32) {
	posterior, sent := bcjr.Flat(d.posterior), bcjr.Flat(d.sent)[:len(d.sources)]
	dst = dst[:len(sent)]
	for i, source := range d.sources {
		dst[i] = float32(posterior[source]-2*sent[i]) * (0.5 / bcjr.Unit)
	}
}

// Certainty returns the mean size of the data's posterior LLRs, each limited to 6,
// over 6. It rises towards 1 while iterations help.
func (d *Decoder) Certainty() float32 { return d.certainty }
