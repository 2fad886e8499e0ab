package diagnose

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/frontend"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/inspect"
)

// tryAgain inspects a file in other ways, if it did not decode as it was described.
func (in *inspectCommand) tryAgain(ctx context.Context, name string, custom *modem.Mode, first *inspect.Report) (*inspect.Report, error) {
	textMode := slices.ContainsFunc(first.Findings, func(f inspect.Finding) bool { return f.Kind == "text-mode" })
	if in.asDescribed(first) || textMode || !repeatable(&in.stream, name) {
		return first, nil
	}
	best := in.tryTracks(ctx, name, custom, first)
	if best == first && !in.stream.Source.Real {
		best = in.tryOtherFormats(ctx, name, custom, first)
	}
	return best, ctx.Err()
}

// asDescribed reports whether packets decode at the rate that was expected. A strong signal
// decodes even at a wrong width of sample, or with audio taken for IQ, though at another rate.
func (in *inspectCommand) asDescribed(r *inspect.Report) bool {
	given := in.stream.Source
	return packetsIn(r) > 0 && (r.Signals[0].SymbolRate == given.SymbolRate || given.Real)
}

// silenced returns a copy of the command that says nothing on standard error.
func (in *inspectCommand) silenced() *inspectCommand {
	other := *in
	other.stream.Con = &cli.Console{In: in.con.In, Out: in.con.Out, Err: io.Discard}
	return &other
}

// tryTracks takes each track of a stereo file for audio, and returns the report that gets
// furthest.
func (in *inspectCommand) tryTracks(ctx context.Context, name string, custom *modem.Mode, first *inspect.Report) *inspect.Report {
	const fastestSoundCard = 192e3
	given := in.stream.Source
	if !given.Real && (given.Rate > fastestSoundCard || given.Channels > 1) {
		return first
	}
	best, chosen := first, 0
	for track := 1; track <= 2; track++ {
		if given.Real && track == max(in.stream.Options.Track, 1) {
			continue
		}
		other := in.silenced()
		other.stream.Options.Real, other.stream.Options.Track = true, track
		r, err := other.analyze(ctx, name, custom)
		if err != nil || len(r.Signals) == 0 || r.Signals[0].Stats.Headers == 0 {
			continue
		}
		further := len(best.Signals) == 0 || best.Signals[0].Stats.Headers == 0 || packetsIn(r) > packetsIn(best)
		if further || best == first && !given.Real && packetsIn(r) == packetsIn(first) && first.OneTrack() {
			best, chosen = r, track
		}
	}
	if best == first {
		return first
	}
	text := fmt.Sprintf("The signal is on track %d: give --track %d.", chosen, chosen)
	if !given.Real {
		text = fmt.Sprintf("The tracks hold audio, not I and Q: give --audio --track %d.", chosen)
	}
	best.Findings = slices.Insert(best.Findings, 1, inspect.Finding{Kind: "wrong-track", Text: text})
	return best
}

// tryOtherFormats inspects a file again if its bytes suggest
// another sample type. It returns the report that decodes best.
func (in *inspectCommand) tryOtherFormats(ctx context.Context, name string, custom *modem.Mode, first *inspect.Report) *inspect.Report {
	given := in.stream.Source
	best, format := first, ""
	for _, guess := range frontend.GuessFormats(ctx, name, in.stream.Options) {
		if guess[2:] == given.Format[2:] || in.asDescribed(best) { // one inspection tries both signs
			continue
		}
		other := in.silenced()
		other.stream.Options.Format = guess
		r, err := other.analyze(ctx, name, custom)
		if err != nil || packetsIn(r) < max(packetsIn(best), 1) {
			continue
		}
		if packetsIn(r) > packetsIn(best) || in.asDescribed(r) || guess[1] == 'f' { // floats are unmistakable
			best, format = r, cmp.Or(r.Signals[0].Format, guess)
		}
	}
	if best != first {
		isMisreading := func(f inspect.Finding) bool { return f.Kind == "wrong-format" || f.Kind == "wrong-sign" }
		best.Findings = slices.Insert(slices.DeleteFunc(best.Findings, isMisreading), 1, inspect.Finding{
			Kind: "wrong-format", Text: fmt.Sprintf("Wrong type: the samples are %s, not %s.", format, given.Format),
		})
	}
	return best
}

func packetsIn(r *inspect.Report) int {
	if len(r.Signals) == 0 {
		return 0
	}
	return r.Signals[0].Stats.Packets
}
