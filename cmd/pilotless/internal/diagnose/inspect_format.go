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

// tryOtherFormats inspects a file again if it did not decode as described and its
// bytes suggest another sample type. It returns the report that decodes best.
func (in *inspectCommand) tryOtherFormats(ctx context.Context, name string, custom *modem.Mode, first *inspect.Report) (*inspect.Report, error) {
	given := in.stream.Source
	// A strong signal decodes even at a wrong width, though at another symbol rate.
	asDescribed := func(r *inspect.Report) bool { return packetsIn(r) > 0 && r.Signals[0].SymbolRate == given.SymbolRate }
	if asDescribed(first) || given.Real || !repeatable(&in.stream, name) {
		return first, nil
	}
	best, format := first, ""
	for _, guess := range frontend.GuessFormats(ctx, name, in.stream.Options) {
		if guess[2:] == given.Format[2:] || asDescribed(best) { // one inspection tries both signs
			continue
		}
		other := *in
		other.stream.Options.Format, other.stream.Con = guess, &cli.Console{In: in.con.In, Out: in.con.Out, Err: io.Discard}
		r, err := other.analyze(ctx, name, custom)
		if err != nil || packetsIn(r) < max(packetsIn(best), 1) {
			continue
		}
		if packetsIn(r) > packetsIn(best) || asDescribed(r) || guess[1] == 'f' { // floats are unmistakable
			best, format = r, cmp.Or(r.Signals[0].Format, guess)
		}
	}
	if best != first {
		isMisreading := func(f inspect.Finding) bool { return f.Kind == "wrong-format" || f.Kind == "wrong-sign" }
		best.Findings = slices.Insert(slices.DeleteFunc(best.Findings, isMisreading), 1, inspect.Finding{
			Kind: "wrong-format", Text: fmt.Sprintf("Wrong type: the samples are %s, not %s.", format, given.Format),
		})
	}
	return best, ctx.Err()
}

func packetsIn(r *inspect.Report) int {
	if len(r.Signals) == 0 {
		return 0
	}
	return r.Signals[0].Stats.Packets
}
