package modem

import (
	"errors"

	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/modem/internal/brief"
)

// A Burst is a transmission whose header was read.
type Burst struct {
	// Packet has Data only if Err is nil. It has a nil Mode if the receiver does
	// not know the mode, and with ErrUnknown its Kind and Tag may mean nothing.
	Packet
	Err error

	Sample  int64 // where it starts in the source, pulse tail included
	Samples int64 // how long it lasts

	Waveform Waveform // on which it came, with its defaults filled in

	SNR      float64 // dB: mean received energy per symbol over the noise density
	CFO      float64 // Hz from where the signal was expected, at its start
	ClockPPM float64 // how fast the sender's clock runs; 0 below 6000 symbols, too few to tell
	Passes   int     // of the iterative decoder

	// Signal is the mean power at one antenna, and Noise that within one symbol rate, in dB
	// of full scale. They are 0 if the mode is unknown.
	Signal, Noise float64

	// EVM is the RMS error of the equalised symbols over their RMS size. For words, and for
	// a burst that failed, it is that of the noise and whatever the receiver takes for noise.
	EVM float64

	// SyncOnly is [Stats.SyncOnly] as it stood when the burst was found.
	SyncOnly int

	// What the burst showed of its channel; 0 where that is too little to measure.
	DelaySpread float64 // seconds, RMS
	Doppler     float64 // Hz: the maximum shift of Clarke fading as fast
	Drift       float64 // of the carrier, Hz/s

	// Separation is how well the channel keeps the streams of a dual mode apart: 1 if they arrive
	// orthogonal, 0.7 in independent fading, and near 0 if the antennas are alike or one
	// receives. It is 0 in other modes.
	Separation float64

	// Notched and Blanked are the shares of the band and of the time that were taken out
	// with interference. SNR and Noise count what that costs.
	Notched, Blanked float64

	// RoughDoppler is how fast the gains moved, in Hz, even if the burst held less than the
	// one cycle that Doppler needs. It can be several times off: average it over bursts.
	RoughDoppler float64

	// Decoder names what detected the words on the first pass, as
	// [code.Code.Decoders] does. EvalsPerBit is the metrics that it computed for each
	// bit of them, or 0 if it does not count them.
	Decoder     string
	EvalsPerBit float64

	Partial *Partial // what was heard of a link burst that gave no Data
	Trace   *Trace   // if ReceiverConfig.Trace asks for it
	Glimpse *Glimpse // if ReceiverConfig.Glimpse does

	header framing.Header
	body   []byte
}

// LeastSeparation is the [Burst.Separation] under which one stream carries more than two.
const LeastSeparation = 0.35

// Why a burst gave no data. [Burst.Err] is or wraps one of these.
var (
	ErrPayload   = errors.New("the payload is too weak or damaged")
	ErrTruncated = errors.New("the samples end before the burst does")
	ErrUnknown   = errors.New("this version of Pilotless cannot read the burst")
	ErrCustom    = errors.New("the burst uses a code outside the mode table")
	ErrRepair    = errors.New("the burst holds pieces of earlier packets")
)

// A Trace shows how a burst was decoded.
type Trace struct {
	// Gains holds the channel at Times (seconds into the burst), by receive antenna,
	// transmit antenna and path, less the carrier offset. A gain is the RMS amplitude that
	// its path gives the samples, from symbols of unit power. Taps is Gains[0][0].
	Times []float64
	Gains [][][][]complex64
	Taps  [][]complex64

	// Reliability holds how much each inner word told of its bits, from 0 to 1.
	Reliability []float32

	// The power-delay profile: seconds after the strongest path, and shares of 1.
	Delays, Powers []float64

	// Symbols holds the QAM symbols out of the equaliser, at unit mean power.
	Symbols []complex64

	// Sent holds all symbols of the burst, by transmit antenna: as decoded, or else
	// as the detector would decide them.
	Sent [][]complex64

	// LLRs holds what the detector's last pass said of each bit sent, as ln P(0)/P(1).
	LLRs []float32

	ClockPPM float64 // as in a Burst, but however short that is
	Mirrored bool    // the spectrum was mirrored, and the trace shows it upright

	firstLLRs []float32
	messages  []brief.Message // of a whole packet in a brief mode
}

// A Glimpse is enough of a burst for a live display, at a small part of a Trace's cost.
// Repairs and the brief modes have none.
type Glimpse struct {
	Symbols        []complex64 // up to 1024, at unit mean power; none for words from several antennas
	Delays, Powers []float64   // as in a Trace
}

// Stats counts what a receiver has met.
type Stats struct {
	Samples    int64 // per antenna
	BadSamples int64 // NaN, infinite or absurd, and taken as 0
	SyncOnly   int   // clear sync words whose header could not be read
	Headers    int   // bursts reported
	Packets    int   // bursts that gave data
}
