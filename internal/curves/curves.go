// Package curves names, sums up and plots the results of simulations.
package curves

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/pilotless-sdr/pilotless/internal/text"
	"github.com/pilotless-sdr/pilotless/modem/sim"
)

// group groups results by setup, each group by rising level.
func group(results []sim.Result) [][]sim.Result {
	var curves [][]sim.Result
	for _, r := range results {
		if len(curves) == 0 || curves[len(curves)-1][0].Setup != r.Setup {
			curves = append(curves, nil)
		}
		curves[len(curves)-1] = append(curves[len(curves)-1], r)
	}
	for _, curve := range curves {
		slices.SortStableFunc(curve, func(a, b sim.Result) int { return cmp.Compare(a.SNR, b.SNR) })
	}
	return curves
}

// SummariseLosses says where each curve of packets falls to 10% and 1% loss.
func SummariseLosses(w io.Writer, results []sim.Result) {
	for _, curve := range group(results) {
		for _, loss := range []float64{0.1, 0.01} {
			if ebn0, ok := Crossing(curve, loss); ok {
				fmt.Fprintf(w, "# %s: %g%% loss at Eb/N0 = %.2f dB\n", text.Printable(curveName(curve[0].Setup, results)), 100*loss, ebn0)
			}
		}
	}
}

// Crossing returns the Eb/N0 of a packet loss. It interpolates, in the logarithm of the
// loss, between the last point above that and the next. A point without loss counts as half a packet
// lost, if it has enough packets for that to be below the loss.
func Crossing(curve []sim.Result, loss float64) (ebn0 float64, ok bool) {
	for i := len(curve) - 1; i >= 0 && curve[i].PacketCounts != nil; i-- {
		if above := curve[i]; above.PER > loss {
			if i+1 == len(curve) {
				break
			}
			next := curve[i+1]
			below := max(next.PER, 0.5/float64(next.Packets))
			return above.EbN0 + (next.EbN0-above.EbN0)*math.Log(above.PER/loss)/math.Log(above.PER/below), below <= loss
		}
	}
	return 0, false
}

// Title describes a setup in full.
func Title(s sim.Setup) string {
	name := []string{s.Code}
	if s.Mode != "" {
		name = []string{"mode " + s.Mode, s.Code}
	}
	return strings.Join(slices.Concat(name, receiverTraits(s), channelTraits(s)), "; ")
}

// curveName names a setup by its mode or code, and by whatever sets it apart
// from other curves of that code among the results.
func curveName(s sim.Setup, results []sim.Result) string {
	name := []string{s.Code}
	if s.Mode != "" && s.Mode != "custom" {
		name[0] = s.Mode
	}
	for _, traits := range []func(sim.Setup) []string{receiverTraits, channelTraits} {
		for _, trait := range traits(s) {
			lacks := func(r sim.Result) bool {
				return r.Code == s.Code && r.Mode == s.Mode && !slices.Contains(traits(r.Setup), trait)
			}
			if slices.ContainsFunc(results, lacks) {
				name = append(name, trait)
			}
		}
	}
	return strings.Join(name, "; ")
}

func receiverTraits(s sim.Setup) []string {
	switch {
	case s.Mode != "":
		return []string{fmt.Sprintf("%d bytes", s.PacketBytes)}
	case s.Selective != "":
		return []string{"decoder " + s.Decoder, "threshold " + s.Selective}
	}
	return []string{"decoder " + s.Decoder}
}

func channelTraits(s sim.Setup) []string {
	if s.RxAntennas > 1 {
		return []string{s.Channel, fmt.Sprintf("%d receive antennas", s.RxAntennas)}
	}
	return []string{s.Channel}
}
