package burst

import (
	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/internal/track"
)

// A frame is the words of one message, header or payload, as they are being
// decoded, with what is known of their channel. Its storage is reused.
type frame struct {
	signal
	inner code.Code
	shape code.Shape
	where placement // part i of the burst is part i/len(words) of word i%len(words)

	groups   []int  // of the head
	known    matrix // the head's symbols, as far as they are known
	branches []branch
	fingers  []int

	words            []code.Reception
	prior, extrinsic []float32 // the words' LLRs, end to end

	// The channel: a process for each branch, transmit antenna and tap, with
	// a site for each known slot and each span of the words.
	processes []track.Process
	slots     []int     // where the known slots start
	times     []float64 // of the sites, rising; empty until the channel is first learnt
	siteOf    []int32   // for the slots, then for the spans

	looks    []code.Look
	samples  []complex64
	gains    []code.Gain
	best     []byte
	heard    []complex64 // known slots correlated, by slot, branch and tap
	sites    []track.Site
	cavities []code.Gain
	order    []int32
	scratch  []complex64
	word     matrix // one inner word
}

// A branch is one view of the burst: a receive antenna at some delay.
type branch struct {
	antenna, delay int
	noise          float32 // all that its taps do not explain
	measured       float32 // the same before the floor
	power          float32 // that its taps do explain
}

// noiseFloor is the least noise assumed, as a share of the signal. Pulse
// truncation and timing error leave that much unexplained at any SNR.
const noiseFloor = 0.004

func (f *frame) parts() int { return len(f.where.starts) / f.where.runsPerPart }

// look returns the i-th part sent as branch b sees it.
func (f *frame) look(i, b int) *code.Look {
	return &f.words[i%len(f.words)].Looks[i/len(f.words)*len(f.branches)+b]
}

// setBranches opens a branch for every antenna at every finger.
func (f *frame) setBranches() {
	f.branches = f.branches[:0]
	for _, delay := range f.fingers {
		for antenna := range f.signal.samples {
			f.branches = append(f.branches, branch{antenna: antenna, delay: delay})
		}
	}
}

// begin starts decoding afresh: it measures the channel on the known slots,
// makes room for words whose parts lie as placed, and loads them.
func (f *frame) begin(words int, where placement) {
	f.listen()
	f.where = where
	bits, gains, looks := f.shape.Bits, f.shape.Gains(), f.parts()*len(f.branches)
	f.words, f.looks = zeroed(f.words, words), zeroed(f.looks, looks)
	f.prior, f.extrinsic = zeroed(f.prior, words*bits), zeroed(f.extrinsic, words*bits)
	f.best, f.gains = zeroed(f.best, words*bits), zeroed(f.gains, 2*looks*gains)
	f.samples = zeroed(f.samples, looks*f.shape.Samples())
	for i := range f.looks {
		f.looks[i] = code.Look{
			Part:      i % (looks / words) / len(f.branches),
			Samples:   chunk(f.samples, i, f.shape.Samples()),
			Prior:     chunk(f.gains, 2*i, gains),
			Posterior: chunk(f.gains, 2*i+1, gains),
		}
	}
	for w := range f.words {
		f.words[w] = code.Reception{
			Looks:     chunk(f.looks, w, looks/words),
			Prior:     chunk(f.prior, w, bits),
			Extrinsic: chunk(f.extrinsic, w, bits),
			Best:      chunk(f.best, w, bits),
		}
	}
	f.times = f.times[:0]
	f.load(0, f.parts())
	f.forget()
}

// load samples the parts from first up to end at the present timing.
func (f *frame) load(first, end int) {
	for i := first; i < end; i++ {
		runs := f.where.runs(i)
		for b, br := range f.branches {
			dst := f.look(i, b).Samples
			for r := 0; r < len(runs); {
				n := 1 // runs that touch are read together
				for r+n < len(runs) && runs[r+n] == runs[r]+n*f.where.runSymbols {
					n++
				}
				x := dst[r*f.where.runSymbols:][:n*f.where.runSymbols]
				f.read(x, br.antenna, float64(runs[r]+br.delay))
				f.where.cover(x, runs[r])
				r += n
			}
		}
	}
}

// forget gives every look its branch's noise and the blind prior.
func (f *frame) forget() {
	perSpan := f.shape.Antennas * f.shape.Taps
	for i := range f.parts() {
		for b, br := range f.branches {
			look := f.look(i, b)
			look.Noise = br.noise
			for g := range look.Prior {
				look.Prior[g] = code.Gain{Var: float32(f.processes[b*perSpan+g%perSpan].Power)}
			}
		}
	}
}
