package modem_test

import (
	"math"
	"math/cmplx"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/dsp/window"

	"github.com/pilotless-sdr/pilotless/modem"
)

// spectrum is Welch's estimate of the power in n bins.
func spectrum(x []complex64, n int) []float64 {
	fft, power, segment := fourier.NewCmplxFFT(n), make([]float64, n), make([]complex128, n)
	for ; len(x) >= n; x = x[n/2:] {
		for i := range segment {
			segment[i] = complex128(x[i])
		}
		for i, v := range fft.Coefficients(nil, window.BlackmanHarrisComplex(segment)) {
			power[i] += real(v)*real(v) + imag(v)*imag(v)
		}
	}
	return power
}

func TestSignalStaysInItsChannelAndWithinFullScale(t *testing.T) {
	const bins = 2048
	for _, mode := range modem.Modes() {
		w := modem.Waveform{SampleRate: 6.3, SymbolRate: 1, Offset: -1.5, Antennas: mode.Shape().Antennas}
		zeros := modem.Packet{Mode: mode, Data: make([]byte, 100)}
		for _, x := range transmit(t, w, 300, zeros, packets(mode, 1, 5)[0], zeros) {
			var peak, total, spilled, centre, strongest, beside float64
			for _, v := range x {
				peak = max(peak, cmplx.Abs(complex128(v)))
			}
			for i, p := range spectrum(x, bins) {
				off := math.Abs(math.Remainder(float64(i)/bins*w.SampleRate-w.Offset, w.SampleRate))
				if total += p; off > modem.Bandwidth/2 {
					spilled += p
				}
				if off < 0.3 {
					centre, strongest = centre+p*w.SampleRate/bins/0.6, max(strongest, p)
				} else if off > 0.75 {
					beside = max(beside, p)
				}
			}
			spill, floor := 10*math.Log10(spilled/total), 10*math.Log10(beside/centre)
			if peak > 0.92 || spill > -49 || floor > -60 || strongest > 5*centre {
				t.Errorf("%s: peak %.2f, %.1f dB outside the channel, density %.1f dB beside it, a line %.1f times the mean",
					mode.Name(), peak, spill, floor, strongest/centre)
			}
			if edge := max(cmplx.Abs(complex128(x[0])), cmplx.Abs(complex128(x[len(x)-1]))); edge > 1e-4 {
				t.Errorf("%s: a burst starts or ends at %g", mode.Name(), edge)
			}
		}
	}
}

func TestSymbolsIsTheTimeOnAir(t *testing.T) {
	for _, mode := range modem.Modes() {
		w := modem.Waveform{Antennas: 2}
		if got, want := len(transmit(t, w, 7, packets(mode, 2, 77)...)[1]), 4*(2*mode.Symbols(77)+7); got != want {
			t.Errorf("%s: %d samples, want %d", mode.Name(), got, want)
		}
	}
}

func TestBadPacketsAreRefused(t *testing.T) {
	twoAntennas, err := modem.ModeFor("ustm:t=4,m=2,l=16")
	if err != nil {
		t.Fatal(err)
	}
	slow, err := modem.ModeFor("hadamard:k=10,blocks=1")
	if err != nil {
		t.Fatal(err)
	}
	var air modem.Buffer
	tx, _ := modem.NewTransmitter(&air, modem.Waveform{})
	link := modem.Packet{Kind: modem.Link, Data: []byte("x")}
	for name, err := range map[string]error{
		"long":         tx.Send(modem.Packet{Data: make([]byte, modem.MaxPacket+1)}),
		"tag":          tx.Send(modem.Packet{Tag: -1}),
		"kind":         tx.Send(modem.Packet{Kind: modem.LinkRepair}),
		"antennas":     tx.Send(modem.Packet{Mode: twoAntennas}),
		"symbols":      tx.Send(modem.Packet{Mode: slow, Data: make([]byte, 1000)}),
		"empty repair": tx.SendRepair(0),
		"no such word": tx.SendRepair(0, modem.Repair{Packet: link, Pieces: []modem.Piece{{Word: 99}}}),
	} {
		if err == nil || len(air.Samples) > 0 {
			t.Errorf("%s: sent", name)
		}
	}
}
