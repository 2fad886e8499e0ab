// Package morse keys a carrier, as for a call sign in Morse code (ITU-R M.1677).
package morse

import (
	"math"
	"strings"
	"time"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/modem"
)

const (
	// Dot is the length of a dot at 20 words a minute, the most that some licences allow.
	Dot = 60 * time.Millisecond

	// Amplitude is that of the default mode's bursts, on average.
	Amplitude = 0.55

	// Edges of a raised cosine keep all but −30 dB of the power within 150 Hz.
	edge = 10 * time.Millisecond

	blockSamples = 1 << 12
)

var codes = map[rune]string{
	'A': ".-", 'B': "-...", 'C': "-.-.", 'D': "-..", 'E': ".", 'F': "..-.", 'G': "--.", 'H': "....", 'I': "..",
	'J': ".---", 'K': "-.-", 'L': ".-..", 'M': "--", 'N': "-.", 'O': "---", 'P': ".--.", 'Q': "--.-", 'R': ".-.",
	'S': "...", 'T': "-", 'U': "..-", 'V': "...-", 'W': ".--", 'X': "-..-", 'Y': "-.--", 'Z': "--..",
	'0': "-----", '1': ".----", '2': "..---", '3': "...--", '4': "....-",
	'5': ".....", '6': "-....", '7': "--...", '8': "---..", '9': "----.",
	'/': "-..-.", '-': "-....-", '.': ".-.-.-", ':': "---...",
}

// An Element is a silence, and then the carrier.
type Element struct{ Off, On time.Duration }

// Keying is what a carrier does, in order.
type Keying []Element

// Encode returns the keying of a text. A character without a code separates words.
func Encode(text string) (k Keying) {
	const letterGap, wordGap = 3 * Dot, 7 * Dot
	gap := letterGap
	for _, c := range strings.ToUpper(text) {
		if codes[c] == "" {
			gap = wordGap
			continue
		}
		for _, sign := range codes[c] {
			e := Element{Off: gap, On: Dot}
			if sign == '-' {
				e.On = 3 * Dot
			}
			k = append(k, e)
			gap = Dot
		}
		gap = letterGap
	}
	return k
}

// Duration returns how long the keying lasts.
func (k Keying) Duration() (d time.Duration) {
	for _, e := range k {
		d += e.Off + e.On
	}
	return d
}

// Write sends a carrier of that amplitude in the centre of a complete waveform's
// band, on its first antenna.
func (k Keying) Write(sink modem.Sink, w modem.Waveform, amplitude float64) error {
	mixer := dsp.NewMixer(w.Offset / w.SampleRate)
	block := make([][]complex64, w.Antennas)
	for _, e := range k {
		total := int((e.Off + e.On).Seconds() * w.SampleRate)
		for done := 0; done < total; done += blockSamples {
			for a := range block {
				block[a] = append(block[a][:0], make([]complex64, min(blockSamples, total-done))...)
			}
			for i := range block[0] {
				t := float64(done+i)/w.SampleRate - e.Off.Seconds()
				block[0][i] = complex(float32(amplitude*envelope(t, e.On.Seconds())), 0)
			}
			mixer.Mix(block[0], block[0])
			if err := sink.Write(block); err != nil {
				return err
			}
		}
	}
	return nil
}

// envelope returns the level, from 0 to 1, at t seconds into an element of that length.
func envelope(t, length float64) float64 {
	inside := min(t, length-t) / edge.Seconds()
	switch {
	case inside <= 0:
		return 0
	case inside >= 1:
		return 1
	}
	return (1 - math.Cos(math.Pi*inside)) / 2
}
