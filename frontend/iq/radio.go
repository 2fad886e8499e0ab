package iq

// Radio holds the settings of a live radio. The zero value is safe: moderate
// receive gain, the least transmit gain, amplifier and bias tee off. A radio
// refuses a setting that it does not have; other streams ignore them all.
type Radio struct {
	// RxGain and TxGain are overall gains in dB; nil means not given. They
	// never switch an amplifier on.
	RxGain, TxGain *float64

	// Stages sets single stages of the receiver by name, in dB, after RxGain:
	// "LNA" and "VGA" on a HackRF.
	Stages map[string]float64

	Amp     bool // switch the RF amplifier on
	BiasTee bool // put DC power on the antenna port

	// PPM is the error of the radio's crystal in parts per million, positive
	// if it runs fast. The tuning and Info.Rate are corrected for it.
	PPM float64

	// Antenna names the port to use, on radios with several. Of a list joined
	// by commas, each direction takes the first that it has.
	Antenna string

	// WholeBand is for a receiver that wants all that the sample rate holds. Freq is then
	// the centre, unless there is an Offset, and the analogue filter is opened.
	WholeBand bool
}

// CarrierSearch returns how far, in Hz, a carrier at freq may lie from where it
// is expected: a quarter of the symbol rate, or two 20 ppm crystals if that is
// more. A radio tunes so that all of this range is usable.
func CarrierSearch(symbolRate, freq float64) float64 { return max(symbolRate/4, 40e-6*freq) }

// Losses counts the gaps in a live stream since it was opened.
type Losses struct {
	Overruns  int64 // times that received samples were lost
	Underruns int64 // times that the transmitter ran dry within a burst
	Dropped   int64 // samples lost per channel, as far as that is known
}

// A LossCounter is a Source or Sink that knows its Losses. The method may be
// called from any goroutine, and after Close.
type LossCounter interface {
	Losses() Losses
}

// A Device is a radio attached to this computer.
type Device struct {
	Name        string `json:"name"` // opens it as a source or sink
	Description string `json:"description"`

	// Problem, unless empty, says what stands in the way of using it, and
	// what to do.
	Problem string `json:"problem,omitempty"`
}
