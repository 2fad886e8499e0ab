package sim

import (
	"gonum.org/v1/gonum/mathext"

	"github.com/pilotless-sdr/pilotless/modem/code"
)

// maxCount is the largest count that any JSON reader holds exactly.
const maxCount = 1 << 53

// A Setup identifies a curve: everything about a result but its level and its
// random numbers.
type Setup struct {
	Mode        string `json:"mode,omitempty"` // packets only
	Code        string `json:"code"`
	Decoder     string `json:"decoder,omitempty"`   // words only
	Selective   string `json:"selective,omitempty"` // the rule that asks for another block
	PacketBytes int    `json:"packet_bytes,omitempty"`
	Channel     string `json:"channel"`
	RxAntennas  int    `json:"rx_antennas"`
}

// An Axis names the JSON field that holds the level a run was asked for.
type Axis string

// The two ways to give a level.
const (
	AxisSNR  Axis = "snr_db"
	AxisEbN0 Axis = "ebn0_db"
)

// A Result is one point of a curve. It has either WordCounts or PacketCounts,
// and its JSON form is a line of "pilotless sim --json".
type Result struct {
	Setup

	// SNR is the mean received energy per symbol period and antenna, guards
	// included, over the noise variance. EbN0 is the same energy per bit: of the
	// word, or of the user's data in a packet. Both are in dB.
	SNR  float64 `json:"snr_db"`
	EbN0 float64 `json:"ebn0_db"`
	Axis Axis    `json:"axis"`

	*WordCounts
	*PacketCounts

	Draws       []Draw `json:"draws"` // several after Merge
	Interrupted bool   `json:"interrupted,omitempty"`
}

// WordCounts is the outcome of an experiment on words.
type WordCounts struct {
	Words      int64   `json:"words"`
	WordErrors int64   `json:"word_errors"`
	WER        float64 `json:"wer"`
	WERLow     float64 `json:"wer_low"` // the 95% Clopper-Pearson interval
	WERHigh    float64 `json:"wer_high"`

	Bits      int64   `json:"bits"`
	BitErrors int64   `json:"bit_errors"`
	BER       float64 `json:"ber"`

	DecodeSeconds float64 `json:"decode_seconds"` // summed over cores
	WordsPerSec   float64 `json:"words_per_sec"`

	// A decoder that searches counts the metrics it computes, and the words on
	// which it ran out of budget.
	Evals       int64   `json:"evals,omitempty"`
	EvalsPerBit float64 `json:"evals_per_bit,omitempty"`
	Abandoned   int64   `json:"abandoned,omitempty"`

	// Selective transmission sends Blocks of the BlocksOffered, in Symbols symbol
	// periods. Energy is the fraction sent, and Throughput the bits per symbol.
	Blocks        int64   `json:"blocks,omitempty"`
	BlocksOffered int64   `json:"blocks_offered,omitempty"`
	Symbols       int64   `json:"symbols,omitempty"`
	MeanBlocks    float64 `json:"mean_blocks,omitempty"`
	Energy        float64 `json:"energy,omitempty"`
	Throughput    float64 `json:"throughput,omitempty"`

	Bounds []code.Bound `json:"bounds,omitempty"`
}

// PacketCounts is the outcome of an experiment on packets.
type PacketCounts struct {
	Packets      int64   `json:"packets"`
	PacketErrors int64   `json:"packet_errors"`
	PER          float64 `json:"per"`
	PERLow       float64 `json:"per_low"` // the 95% Clopper-Pearson interval
	PERHigh      float64 `json:"per_high"`

	// Each packet error falls under the first stage that failed.
	LostSync    int64 `json:"lost_sync"`
	LostHeader  int64 `json:"lost_header"`
	LostPayload int64 `json:"lost_payload"`
	// WrongPayloads counts data that the receiver passed as good but was not sent.
	WrongPayloads int64 `json:"wrong_payloads"`

	ReceiveSeconds float64 `json:"receive_seconds"` // summed over cores
	PacketsPerSec  float64 `json:"packets_per_sec"`
}

// Counts returns the words or packets sent, and how many of them failed.
func (r Result) Counts() (trials, failures int64) {
	switch {
	case r.WordCounts != nil:
		return r.Words, r.WordErrors
	case r.PacketCounts != nil:
		return r.Packets, r.PacketErrors
	}
	return 0, 0
}

// Level returns the SNR or Eb/N0, whichever Axis names.
func (r Result) Level() float64 {
	if r.Axis == AxisEbN0 {
		return r.EbN0
	}
	return r.SNR
}

// counters lists the fields that add when results do.
func (r Result) counters() (whole []*int64, seconds *float64) {
	if r.WordCounts != nil {
		return []*int64{&r.Words, &r.WordErrors, &r.Bits, &r.BitErrors, &r.Evals, &r.Abandoned, &r.Blocks, &r.BlocksOffered, &r.Symbols}, &r.DecodeSeconds
	}
	return []*int64{&r.Packets, &r.PacketErrors, &r.LostSync, &r.LostHeader, &r.LostPayload, &r.WrongPayloads}, &r.ReceiveSeconds
}

func (r *Result) addCounts(more Result) {
	sums, seconds := r.counters()
	terms, moreSeconds := more.counters()
	for i, sum := range sums {
		*sum += *terms[i]
	}
	*seconds += *moreSeconds
}

// derived returns a copy with its own counts, and the rates that follow from
// them.
func (r Result) derived() Result {
	if r.WordCounts != nil {
		w := *r.WordCounts
		w.WER, w.BER = ratio(w.WordErrors, w.Words), ratio(w.BitErrors, w.Bits)
		w.WERLow, w.WERHigh = Interval(w.WordErrors, w.Words)
		w.WordsPerSec, w.EvalsPerBit = ratio(w.Words, w.DecodeSeconds), ratio(w.Evals, w.Bits)
		w.MeanBlocks, w.Energy, w.Throughput = ratio(w.Blocks, w.Words), ratio(w.Blocks, w.BlocksOffered), ratio(w.Bits, w.Symbols)
		r.WordCounts = &w
		return r
	}
	p := *r.PacketCounts
	p.PER, p.PacketsPerSec = ratio(p.PacketErrors, p.Packets), ratio(p.Packets, p.ReceiveSeconds)
	p.PERLow, p.PERHigh = Interval(p.PacketErrors, p.Packets)
	r.PacketCounts = &p
	return r
}

// ratio returns a/b, or 0 where nothing was measured.
func ratio[T int64 | float64](a int64, b T) float64 {
	if float64(b) < 1e-9 {
		return 0
	}
	return float64(a) / float64(b)
}

// Interval returns the exact 95% confidence interval of a probability (Clopper
// and Pearson). With no failure its top is about 3.7/trials.
func Interval(failures, trials int64) (low, high float64) {
	k, rest := float64(failures), float64(trials-failures)
	low, high = 0, 1
	if k > 0 {
		low = mathext.InvRegIncBeta(k, rest+1, 0.025)
	}
	if rest > 0 {
		high = mathext.InvRegIncBeta(k+1, rest, 0.975)
	}
	return low, high
}
