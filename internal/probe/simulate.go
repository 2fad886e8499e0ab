package probe

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/internal/curves"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/sim"
)

// A curve is the steps of one mode, and its loss between perfect radios.
type curve struct {
	steps     []Result
	simulated []sim.Result // by rising SNR
}

// Simulate sends each mode through the measured channel between perfect radios, and adds
// to the findings what the real ones cost. If ctx ends, it keeps the points so far.
func (r *Report) Simulate(ctx context.Context) {
	advice := len(r.Findings) - 1
	var costs []string
	for _, steps := range r.byMode() {
		c := curve{steps: steps, simulated: r.sweep(ctx, steps[0].step)}
		r.curves = append(r.curves, c)
		if cost := c.cost(); cost != "" && !r.guessed {
			costs = append(costs, cost)
		}
	}
	r.Findings = slices.Insert(r.Findings, advice, costs...)
}

// sweep raises the SNR from where nearly all is lost to where nothing is.
func (r *Report) sweep(ctx context.Context, step Step) (points []sim.Result) {
	const (
		mostPoints   = 16
		pointSymbols = 400_000 // bounds the time that a point takes
	)
	if r.recording == nil {
		return nil
	}
	w := r.waveform
	w.SampleRate, w.Offset, w.Antennas = 2*w.SymbolRate, 0, 1
	packets := int64(min(max(pointSymbols/w.Symbols(step.Mode, step.Bytes), 20), 100))
	experiment, err := sim.NewPackets(sim.PacketConfig{
		Mode: step.Mode, Bytes: step.Bytes, Receiver: modem.ReceiverConfig{Waveform: w},
		Channel:    r.channel().Config(w.SampleRate),
		ReplayStep: r.recording.Duration() / math.Phi, // any few packets meet it evenly
	})
	if err != nil { // a mode of two antennas
		return nil
	}
	stride := 0.5
	if r.fades {
		stride = 2
	}
	snr := math.Floor(w.Needs(step.Mode, modem.Conditions{Bytes: step.Bytes})) - 1
	for range mostPoints {
		point, err := experiment.Run(ctx, sim.Plan{Level: snr, Trials: packets, Errors: 12, Draw: sim.Draw{Seed: 1}})
		if err != nil {
			break
		}
		points = append(points, point)
		if point.PacketErrors == 0 {
			break
		}
		snr += stride
		if point.PER == 1 && len(points) > 2 {
			snr += stride
		}
	}
	return points
}

// channel returns the recording, or one moment of it where it does not fade. What moves
// there is the radios' phase noise.
func (r *Report) channel() *channel.Recording {
	if r.fades {
		return r.recording
	}
	return r.recording.Still(0)
}

// cost says how many dB lie between the measured loss and the simulated one. Each step's
// confidence interval bounds that from both sides.
func (c curve) cost() string {
	least, most := math.Inf(-1), math.Inf(1)
	for _, step := range c.steps {
		snr, ok := step.axisSNR()
		if !ok {
			continue
		}
		// The simulated curve says little about rare losses, or about nearly total ones.
		if needed, ok := c.snrAt(step.LossLow); ok && step.LossLow >= 0.05 {
			least = max(least, snr-needed)
		}
		if needed, ok := c.snrAt(max(step.LossHigh, 0.05)); ok && step.LossHigh < 0.95 {
			most = min(most, snr-needed)
		}
	}
	const loose = 6 // dB; a higher bound is not worth saying
	subject := "With " + c.steps[0].Mode + ", the radios cost"
	switch {
	case least > 0.1 && least > most:
		return fmt.Sprintf("%s at least %.1f dB at one level, and at most %.1f dB at another.", subject, least, max(most, 0))
	case least > 0.1 && most < least+loose:
		return fmt.Sprintf("%s %.1f to %.1f dB.", subject, least, most)
	case least > 0.1:
		return fmt.Sprintf("%s at least %.1f dB.", subject, least)
	case most < loose:
		return fmt.Sprintf("%s at most %.1f dB.", subject, max(most, 0.1))
	}
	return ""
}

// snrAt returns the SNR at which the simulator has a loss.
func (c curve) snrAt(loss float64) (snr float64, ok bool) {
	ebn0, ok := curves.Crossing(c.simulated, loss)
	if !ok {
		return 0, false
	}
	return ebn0 + c.simulated[0].SNR - c.simulated[0].EbN0, true
}
