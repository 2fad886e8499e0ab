// Package modem is a packet modem for fading channels that sends no pilots.
//
// A [Transmitter] turns packets into bursts of complex baseband samples, and a
// [Receiver] finds and decodes them. Each burst's header names its [Mode], so
// the two need agree on nothing but the symbol rate. Samples are []complex64,
// one slice per antenna, with full scale at ±1.
//
// Modes range from far below the noise to five bits per symbol, and [Mode.Needs]
// estimates the SNR for each.
//
// Data longer than a packet goes through [Transmitter.Stream] and comes back
// through an [Assembler]. Package link adds acknowledgements and repeats, and
// package frontend opens captures and radios as a [Source] or [Sink].
package modem
