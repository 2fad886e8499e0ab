package main

import (
	"fmt"
	"log"
	"math"
	"os"
)

// short prints how long brief exchanges take on HF.
func short() {
	const mail, long = 2000, 40_000
	fmt.Println("| Work | Time |\n|---|---|")
	fmt.Printf("| 2 kB at 18 dB in noise | %.1f s |\n", transfer{path: hfQuiet, snr: 18, bytes: mail, samePeak: true}.meanSeconds())
	fmt.Printf("| 2 kB on HF poor at 10 dB | %.1f s |\n", transfer{path: hfPoor(wide(1800)), snr: 10, bytes: mail, samePeak: true}.meanSeconds())
	text := transfer{path: hfQuiet, snr: 18, file: prose(long), samePeak: true}.meanSeconds()
	random := transfer{path: hfQuiet, snr: 18, bytes: long, samePeak: true}.meanSeconds()
	fmt.Printf("| 40 kB of prose at 18 dB in noise | %.0f s, or %.0f%% of random bytes' |\n", text, 100*text/random)
}

// prose returns so many bytes of the manual.
func prose(bytes int) (text []byte) {
	for _, name := range []string{"README.md", "docs/architecture.md", "docs/captures.md", "docs/radios.md", "docs/sound-cards.md", "docs/link.md"} {
		page, err := os.ReadFile(name)
		if err != nil {
			log.Fatal(err)
		}
		text = append(text, page...)
	}
	return text[:bytes]
}

// signal prints the time for 10 kB on a narrow HF channel as the signal grows.
func signal() {
	fmt.Println("| Es/N0 | 10 kB at 370 symbols/s on HF poor |\n|---|---|")
	for _, snr := range []float64{9, 16, 23, 30, 37} {
		fmt.Printf("| %v dB | %.0f s |\n", snr, transfer{path: hfPoor(wide(370)), snr: snr, bytes: 10_000, samePeak: true}.meanSeconds())
	}
}

// width compares two bandwidths on HF poor, with the same SNR in each band. A file lasts about ten minutes.
func width() {
	fmt.Println("| SNR in the band | bit/s in 500 Hz | in 2400 Hz | Ratio |\n|---|---|---|---|")
	for _, snr := range []float64{10, 20, 30} {
		var rates []float64
		for _, hertz := range []float64{500, 2400} {
			w := narrow(hertz)
			bytes := int(hertz * snr * 6)
			t := transfer{path: hfPoor(w), snr: snr + 10*math.Log10(hertz/w.SymbolRate), bytes: bytes, samePeak: true}
			rates = append(rates, 8*float64(bytes)/t.meanSeconds())
		}
		fmt.Printf("| %v dB | %.0f | %.0f | 1 to %.1f |\n", snr, rates[0], rates[1], rates[1]/rates[0])
	}
}
