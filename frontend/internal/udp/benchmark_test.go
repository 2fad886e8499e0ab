package udp

import (
	"testing"

	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// BenchmarkSharedAddress sends turns from a caller to the hub, paced for 50M
// samples/s.
func BenchmarkSharedAddress(b *testing.B) {
	const turn = 200_000
	address, _ := freeAddresses(b)
	var ends [2]iq.Duplex
	for i := range ends {
		var err error
		ends[i], err = OpenDuplex(b.Context(), address, iq.Options{Rate: 50e6, SymbolRate: 25e6})
		check(b, err)
		defer ends[i].Source.Close()
	}
	sent, heard, turns := [][]complex64{ramp(turn, 1)}, [][]complex64{make([]complex64, turn)}, 0
	var arrived int
	for b.Loop() {
		check(b, ends[1].Sink.Write(sent))
		check(b, ends[1].Sink.Flush())
		for got, ended := 0, false; !ended; {
			n, err := ends[0].Source.Read(heard)
			check(b, err)
			for _, v := range heard[0][:n] {
				got += int(imag(v))
			}
			if ended = got > 0 && heard[0][n-1] == 0; ended {
				arrived += got
			}
		}
		turns++
	}
	b.ReportMetric(float64(arrived)/b.Elapsed().Seconds()/1e6, "Msamples/s")
	b.ReportMetric(100-100*float64(arrived)/float64(turns*turn), "%lost")
}
