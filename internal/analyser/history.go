package analyser

import (
	"math"
	"slices"
	"sync"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/modem"
)

const (
	// historySamples bounds the history to 64 MB. That holds the longest burst, and
	// what the receiver has read beyond it.
	historySamples = 1 << 23

	// marginSymbols are cut on either side of a burst, for the filters.
	marginSymbols = filterReach + 2

	// keptSymbols stay before a burst that has been released.
	keptSymbols = 4096
)

// A history is the latest samples of the first antenna, with the signal at 0 Hz.
type history struct {
	waveform  modem.Waveform
	perSymbol int
	converter *dsp.Downconverter
	input     []complex64

	mu     sync.Mutex
	blocks [][]complex64
	first  int64 // the index of blocks[0][0] since the stream began
	held   int64
}

func newHistory(w modem.Waveform, maxCFO float64) (*history, error) {
	h := &history{waveform: w, perSymbol: 4}
	if maxCFO > w.SymbolRate {
		h.perSymbol = 8
	}
	rate := float64(h.perSymbol) * w.SymbolRate
	var err error
	h.converter, err = dsp.NewDownconverter(w.SampleRate, rate, w.Offset, 0.43*rate)
	return h, err
}

type tap struct {
	source modem.Source
	bands  map[modem.Waveform]*band
}

func (t tap) Read(dst [][]complex64) (int, error) {
	n, err := t.source.Read(dst)
	for _, band := range t.bands {
		band.history.add(dst[0][:n], err != nil)
	}
	return n, err
}

func (h *history) add(x []complex64, last bool) {
	h.input = append(h.input[:0], x...)
	dsp.Sanitize(h.input)
	block := h.converter.Append(nil, h.input)
	if last {
		block = h.converter.Flush(block)
	}
	if len(block) == 0 {
		return
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.blocks = append(h.blocks, block)
	h.held += int64(len(block))
	h.dropBefore(h.first + h.held - historySamples)
}

func (h *history) dropBefore(index int64) {
	for len(h.blocks) > 0 && h.first+int64(len(h.blocks[0])) <= index {
		h.first += int64(len(h.blocks[0]))
		h.held -= int64(len(h.blocks[0]))
		h.blocks[0] = nil
		h.blocks = h.blocks[1:]
	}
}

// index converts a sample of the source.
func (h *history) index(sample int64) int64 {
	return int64(math.Round(float64(sample) / h.waveform.SampleRate * h.waveform.SymbolRate * float64(h.perSymbol)))
}

func (h *history) release(sample int64) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.dropBefore(h.index(sample) - int64(keptSymbols*h.perSymbol))
}

// read fills dst from an index on, with zeros beyond the stream's ends. It reports
// false if samples have been dropped, or more than spare of them have not come.
func (h *history) read(dst []complex64, from int64, spare int) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	if max(from, 0) < h.first || from+int64(len(dst)-spare) > h.first+h.held {
		return false
	}
	at := h.first - from
	for _, block := range h.blocks {
		if at < int64(len(dst)) && at+int64(len(block)) > 0 {
			copy(dst[max(at, 0):], block[max(-at, 0):])
		}
		at += int64(len(block))
	}
	return true
}

// An excerpt is the samples around a burst, with its carrier at 0 Hz.
type excerpt struct {
	samples   []complex64 // marginSymbols, the burst, and marginSymbols again
	perSymbol int
	start     float64 // of the burst, in symbols since the stream began

	// The samples are the source's times e^(−2πi·(phase + carrier·t)), with t in
	// symbols since the burst's start. The carrier counts from the source's centre.
	phase, carrier float64
}

// cut returns a burst of so many symbols.
func (h *history) cut(b modem.Burst, symbols int) (*excerpt, bool) {
	start := h.index(b.Sample)
	if b.Sample == 0 { // the stream may have begun within the burst
		start = min(h.index(b.Samples)-int64(symbols*h.perSymbol), 0)
	}
	margin := marginSymbols * h.perSymbol
	e := &excerpt{
		samples:   make([]complex64, symbols*h.perSymbol+2*margin),
		perSymbol: h.perSymbol,
		start:     float64(start) / float64(h.perSymbol),
		carrier:   h.waveform.Offset / h.waveform.SymbolRate,
	}
	e.phase = math.Mod(e.carrier*e.start, 1)
	if !h.read(e.samples, start-int64(margin), 2*margin) {
		return nil, false
	}
	seconds := float64(symbols) / h.waveform.SymbolRate
	e.retune((b.CFO + b.Drift*seconds/2) / h.waveform.SymbolRate)
	return e, true
}

// retune takes a further carrier out, given in cycles per symbol.
func (e *excerpt) retune(carrier float64) {
	dsp.Rotate(e.samples, e.samples, carrier*marginSymbols, -carrier/float64(e.perSymbol))
	e.carrier += carrier
}

// tuned returns x, which is laid out as the samples are, times so many powers of the
// excerpt's own mixer. A power of −1 leads back to the source's frequencies.
func (e *excerpt) tuned(x []complex64, power float64) []complex64 {
	out := slices.Clone(x)
	phase := e.phase - e.carrier*marginSymbols
	dsp.Rotate(out, out, math.Mod(-power*phase, 1), -power*e.carrier/float64(e.perSymbol))
	return out
}

// removeDC takes out and returns a DC so strong that no fit would find the signal under it.
func (e *excerpt) removeDC() complex128 {
	line := e.tuned(slices.Repeat([]complex64{1}, len(e.samples)), 1)
	dc := dot(e.samples, line) / complex(float64(len(line)), 0)
	if cx.Norm128(dc) < meanPower(e.samples)/20 {
		return 0
	}
	kernel.AddTimes(e.samples, line, complex64(-dc))
	return dc
}

// filtered returns the matched filter's output over the burst, for an input that is
// laid out as the samples are.
func (e *excerpt) filtered(filter *dsp.Interpolator, x []complex64) []complex64 {
	out := make([]complex64, (len(x)/e.perSymbol-2*marginSymbols)*Oversampling)
	filter.Sample(out, x, float64(marginSymbols*e.perSymbol), float64(e.perSymbol)/Oversampling)
	return out
}
