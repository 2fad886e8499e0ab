// Package detect searches a stream for the sync words of a burst.
//
// The stream is correlated with the shaped sync word at every half symbol and
// over a bank of carrier offsets. That gives rows of powers, one row per time
// and one bin per offset. Each bin is divided by its own recent mean, so that
// no threshold depends on the level or colour of the noise. Rows are then
// summed over the groups of a preamble: the words fade apart, so only their powers
// can be added. So are those of the paths of a channel.
package detect

import (
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
)

const (
	rowsPerSymbol = 2

	// binsPerCycle makes a carrier midway between two bins lose 0.8 dB.
	binsPerCycle = 46

	// templateTail is how many symbols of the pulse a template keeps at each end.
	templateTail = 3

	// A bin's mean is taken over its block of rows and sideBlocks on each side.
	blockRows  = 16
	sideBlocks = 4
	sideRows   = sideBlocks * blockRows

	// wordCap limits what one sync word adds, so that it takes four or five to
	// cross the threshold, as it does to read a header. In noise a word adds 1
	// on average.
	wordCap = 6

	// fewWordsCap is the same for a preamble of few groups, which takes two.
	fewWordsCap = 10

	// A normalised power is held in this many steps to 1, so that the sums of twelve
	// words and of six fit a byte. Rounding adds 1% to the variance of noise.
	steps = 3

	// tileRows of 8 bins fill a vector of bytes.
	tileRows = kernel.VectorBytes / 8
)

// A Candidate is a place where a burst may start.
type Candidate struct {
	Preamble *phy.Preamble
	Start    int64   // the sample at the centre of the burst's first symbol, ± a symbol
	Offset   float64 // carrier offset in cycles per symbol
	Score    float32 // 1 at the threshold

	// Early marks a strong preamble that is offered on its first words alone. Its
	// header can then be read before its data are taken for other preambles. It will be
	// offered again when it is complete.
	Early bool
}

// A Scanner finds candidates. Call Restart, then Feed it each window that Needs
// names. It is not safe for concurrent use.
type Scanner struct {
	bank          *dsp.CorrelatorBank
	samplesPerRow int
	offsets       []float64 // of the bins
	hop           int       // rows per window

	row       int64     // the first row of the next window
	perSample []float32 // the bank's output, when it has more than one line per row
	power     []float32 // sideRows kept from the last window, then hop new rows and a few to spare
	blocks    []float32 // block sums: 2·sideBlocks kept, then the new ones
	scale     []float32 // of each bin, tileRows times over
	agc       agc

	words, fewWords *ring    // normalised powers under wordCap and fewWordsCap
	stages          []*stage // in order of delay
}

// NewScanner returns a scanner for symbols shaped by pulse, at 2, 4 or 8 samples
// each, with a carrier offset of up to ±maxOffset cycles per symbol.
func NewScanner(pulse *phy.Pulse, samplesPerSymbol int, maxOffset float64, antennas int) *Scanner {
	bins := 8 * max(1, int(math.Ceil((2*maxOffset*binsPerCycle+0.5)/8)))
	s := &Scanner{samplesPerRow: samplesPerSymbol / rowsPerSymbol, agc: agc{cell: cellSymbols * samplesPerSymbol}}
	var templates [][]complex64
	for f := range bins {
		offset := (float64(f) - float64(bins-1)/2) / binsPerCycle
		s.offsets = append(s.offsets, offset)
		templates = append(templates, template(pulse, samplesPerSymbol, offset))
	}
	s.bank = dsp.NewCorrelatorBank(templates)
	s.hop = s.bank.Hop() / s.samplesPerRow / blockRows * blockRows
	if s.samplesPerRow > 1 {
		s.perSample = make([]float32, s.bank.Hop()*bins)
	}
	s.power = make([]float32, (sideRows+s.bank.Hop()/s.samplesPerRow)*bins)
	s.blocks = make([]float32, (2*sideBlocks+s.hop/blockRows)*bins)
	s.scale = make([]float32, tileRows*bins)
	s.addStages(bins, antennas)
	return s
}

// hasFewWords reports whether the sums of a preamble fit a byte under the higher cap.
func hasFewWords(p *phy.Preamble) bool { return len(p.Groups)*steps*fewWordsCap <= math.MaxUint8 }

// addStages makes the stages for every preamble, and the rings that feed them.
func (s *Scanner) addStages(bins, antennas int) {
	var longestOfFew *phy.Preamble
	for _, p := range phy.Preambles {
		if hasFewWords(p) {
			longestOfFew = p
		}
	}
	s.fewWords = newRing(rowsPerSymbol*longestOfFew.Symbols(), s.hop, bins, 1.0/steps, 0)
	s.words = newRing(rowsPerSymbol*phy.LongestSinglePreamble().Symbols(), s.hop, bins, 1.0/steps, 0)
	for _, p := range phy.Preambles {
		in, lags := s.words, p.Groups
		delay := sideRows
		switch {
		case p.Repeated():
			unit := s.stageOf(p.Unit)
			// A quarter rounded down loses 3/8 on average.
			unit.copies = newRing(rowsPerSymbol*p.Symbols(), s.hop, bins, 4.0/steps, 3.0/8)
			in, lags = unit.copies, p.Copies
			delay = unit.delay
		case hasFewWords(p):
			in = s.fewWords
		}
		s.stages = append(s.stages, newStage(p, in, lags, len(p.Groups), p.FalseAlarm, delay, antennas))
		if p.EarlyGroups > 0 {
			early := newStage(p, s.fewWords, p.Groups[:p.EarlyGroups], p.EarlyGroups, earlyAlarm, sideRows, antennas)
			early.early = true
			s.stages = append(s.stages, early)
		}
	}
	slices.SortFunc(s.stages, func(a, b *stage) int { return a.delay - b.delay })
}

// stageOf returns the stage that sums the whole of a preamble.
func (s *Scanner) stageOf(p *phy.Preamble) *stage {
	return s.stages[slices.IndexFunc(s.stages, func(st *stage) bool { return st.preamble == p && !st.early })]
}

func template(pulse *phy.Pulse, samplesPerSymbol int, offset float64) []complex64 {
	x := make([]complex64, (phy.WordSymbols-1+2*templateTail)*samplesPerSymbol+1)
	for n := range x {
		for k := range phy.WordSymbols {
			x[n] += complex(phy.SyncSymbol(k)*float32(pulse.At(float64(n)/float64(samplesPerSymbol)-float64(templateTail+k))), 0)
		}
	}
	dsp.Rotate(x, x, 0, offset/float64(samplesPerSymbol))
	return x
}

// Restart begins the search afresh, with bursts that start at the given sample.
func (s *Scanner) Restart(sample int64) {
	from := sample / int64(s.samplesPerRow)
	s.row = from - sideRows
	for _, st := range s.stages {
		st.restart(from)
	}
}

// Needs returns the first sample and the length of the next window.
func (s *Scanner) Needs() (first int64, n int) {
	return (s.row + rowsPerSymbol*(phy.SlotSymbols-templateTail)) * int64(s.samplesPerRow), s.bank.Window()
}

// Searched returns the sample before which every candidate with the given preamble
// has been reported.
func (s *Scanner) Searched(p *phy.Preamble) int64 {
	st := s.stageOf(p)
	return (s.row - int64(st.delay) - spreadRows - 2*holdRows) * int64(s.samplesPerRow)
}

// Feed takes the window that Needs named, one slice per antenna, and appends
// the candidates that it completes to dst. It changes the window.
func (s *Scanner) Feed(dst []Candidate, window [][]complex64) []Candidate {
	s.agc.level(window)
	s.correlate(window)
	s.normalise()
	for _, st := range s.stages {
		first := s.row - int64(st.delay)
		sums := st.add(first)
		if sums == nil {
			break
		}
		for _, p := range st.peaks(first) {
			dst = append(dst, Candidate{st.preamble, p.row * int64(s.samplesPerRow), (s.offsets[p.bin] + s.offsets[p.last]) / 2, p.score, st.early})
		}
		if st.copies != nil {
			kernel.Quarter(st.copies.next(), sums)
			st.copies.wrap()
		}
	}
	s.row += int64(s.hop)
	return dst
}

// correlate moves s.power on by one window.
func (s *Scanner) correlate(window [][]complex64) {
	bins := len(s.offsets)
	copy(s.power[:sideRows*bins], s.power[s.hop*bins:])
	rows := s.power[sideRows*bins:]
	out := rows
	if s.perSample != nil {
		out = s.perSample
	}
	clear(out)
	for _, x := range window {
		s.bank.AddPower(out, x)
	}
	if s.perSample != nil {
		for r := range s.hop {
			copy(rows[r*bins:][:bins], out[r*s.samplesPerRow*bins:])
		}
	}
}

// normalise writes the hop rows that now have sideRows on either side to the rings.
func (s *Scanner) normalise() {
	const blocks = 2*sideBlocks + 1
	bins := len(s.offsets)
	size := blockRows * bins
	words, fewWords := s.words.next(), s.fewWords.next()
	copy(s.blocks, s.blocks[s.hop/blockRows*bins:])
	for b := range s.hop / blockRows {
		kernel.SumRows(s.blocks[(b+2*sideBlocks)*bins:][:bins], s.power[(b+sideBlocks)*size:][:size])
		kernel.SumRows(s.scale[:bins], s.blocks[b*bins:][:blocks*bins])
		for f, sum := range s.scale[:bins] {
			s.scale[f] = steps * blocks * blockRows / (sum + silence)
		}
		for r := 1; r < tileRows; r++ {
			copy(s.scale[r*bins:], s.scale[:bins])
		}
		for at := b * size; at < (b+1)*size; at += len(s.scale) {
			kernel.QuantiseBytes(fewWords[at:], words[at:], s.power[at:], s.scale, steps*fewWordsCap, steps*wordCap)
		}
	}
	s.words.wrap()
	s.fewWords.wrap()
}
