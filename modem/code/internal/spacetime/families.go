package spacetime

import (
	"errors"
	"fmt"
	"slices"

	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/code/internal/trellis"
	"github.com/pilotless-sdr/pilotless/modem/code/internal/unitary"
)

// Limits that keep the searches and the analysis short.
const (
	maxTrellisSize    = 256 // signals
	maxMultipleSize   = 64
	maxMultipleStates = 32
	maxMultipleBits   = 10 // in a step
)

// Defaults for the length of a word, and Sun's depth of interleaving.
const (
	trellisBlocks      = 64
	differentialBlocks = 128
	interleaverDepth   = 5
)

// NewUSTM builds unitary space-time modulation (Sun §2.2).
func NewUSTM(spec code.Spec) (code.Code, error) {
	k := readKeys(spec, "t m l", "u cols")
	set := k.constellation(2, unitary.MaxSize)
	if k.err != nil {
		return nil, k.err
	}
	return uncoded(k, set, 1), nil
}

// NewDUSTM builds differential unitary space-time modulation (Sun §2.3).
func NewDUSTM(spec code.Spec) (code.Code, error) {
	k := readKeys(spec, "m l steps", "u")
	set := k.differential(2, unitary.MaxSize)
	if k.err != nil {
		return nil, k.err
	}
	steps := k.steps(set, 1, 1)
	if k.err != nil {
		return nil, k.err
	}
	return uncoded(k, set, steps), nil
}

func uncoded(k *keys, set unitary.Constellation, steps int) *Code {
	profile := set.Profile()
	labels := profile.SpreadLabels()
	design := []code.Table{labelTable(labels)}
	if set.Size <= maxTrellisSize {
		pairings, _ := profile.Partition(nil) // only a forced pairing can fail
		design = append(design, partitionTable(pairings))
	}
	return newCode(k.canonical(), set, trellis.Uncoded(unitary.Log2(set.Size), labels), steps, 1, design)
}

// NewTCUSTM builds trellis-coded USTM (Sun ch. 3).
func NewTCUSTM(spec code.Spec) (code.Code, error) {
	k := readKeys(spec, "t m l states parallel steps", "u cols pairs")
	return trellisCoded(k, k.constellation(4, maxTrellisSize), trellisBlocks)
}

// NewTCDUSTM builds trellis-coded differential USTM (Sun ch. 5).
func NewTCDUSTM(spec code.Spec) (code.Code, error) {
	k := readKeys(spec, "m l states parallel steps depth", "u pairs")
	return trellisCoded(k, k.differential(4, maxTrellisSize), differentialBlocks)
}

func trellisCoded(k *keys, set unitary.Constellation, usualSteps int) (code.Code, error) {
	if k.err != nil {
		return nil, k.err
	}
	states := k.power("states", "the size of the trellis", required, 2, unitary.MaxStates)
	fewest := max(1, set.Size/2/states)
	parallel := k.power("parallel", "the signals on a branch", fewest, fewest, set.Size/4)
	steps, depth := k.steps(set, 1, usualSteps), 1
	if set.Differential() {
		depth = k.number("depth", "the columns of the interleaver", interleaverDepth, 1, 4096)
	}
	if k.err != nil {
		return nil, k.err
	}
	profile := set.Profile()
	pairings, err := profile.Partition(k.spec.List("pairs"))
	if err != nil {
		return nil, fmt.Errorf("pairs: %w", err)
	}
	usual, _ := profile.Partition(nil)
	k.record("pairs", deltas(pairings), deltas(usual))

	labels := unitary.PartitionLabels(pairings)
	encoder := profile.SearchFeedback(states, unitary.Log2(set.Size/2/parallel), labels)
	t := encoder.Trellis(states, labels)
	design := []code.Table{partitionTable(pairings), labelTable(labels), encoderTable(encoder), branchTable(&t)}
	return newCode(k.canonical(), set, t, steps, depth, design), nil
}

func deltas(pairings []unitary.Pairing) []int {
	var list []int
	for _, p := range pairings {
		list = append(list, p.Delta)
	}
	return list
}

// NewMTCUSTM builds multiple trellis-coded USTM (Sun ch. 4).
func NewMTCUSTM(spec code.Spec) (code.Code, error) {
	k := readKeys(spec, "t m l k b states steps", "u cols n map")
	set := k.constellation(4, maxMultipleSize)
	width := k.number("k", "the signals on a branch", required, 2, 3)
	if k.err != nil {
		return nil, k.err
	}
	// A step's bits pick one of the states and one of at most l tuples.
	sizeBits := unitary.Log2(set.Size)
	mostBits := min(sizeBits-1, maxMultipleBits/width)
	stepBits := width * k.number("b", "the bits in a block", max(1, min(sizeBits+1-width, mostBits)), 1, mostBits)
	fewest := max(1, 1<<stepBits/set.Size)
	states := k.power("states", "the size of the trellis", fewest, fewest, min(maxMultipleStates, 1<<stepBits/2))
	steps := k.steps(set, width, trellisBlocks/width)
	multipliers := k.list("n", width-1, set.Size)
	if slices.ContainsFunc(multipliers, func(n int) bool { return n%2 == 0 }) {
		k.fail("n takes odd numbers")
	}
	if k.err != nil {
		return nil, k.err
	}
	cosets := set.Profile().SearchCosets(width, set.Size*states>>stepBits)
	if multipliers != nil {
		k.record("n", multipliers, cosets.N)
		cosets.N = multipliers
	}
	mapping, err := k.mapping(cosets, states)
	if err != nil {
		return nil, err
	}
	design := []code.Table{subsetTable(cosets, mapping), mappingTable(cosets, mapping)}
	return newCode(k.canonical(), set, cosets.Trellis(mapping), steps, 1, design), nil
}

// mapping reads map, which lists a mapping matrix row by row.
func (k *keys) mapping(cosets unitary.Cosets, states int) (unitary.Mapping, error) {
	entries, usual := k.list("map", states*states, cosets.Count()), cosets.SearchMapping(states)
	switch {
	case k.err != nil:
		return nil, k.err
	case entries == nil && usual == nil:
		return nil, errors.New("the signals give too few subsets for this trellis; raise l, or lower b or states")
	case entries == nil:
		return usual, nil
	}
	k.record("map", entries, slices.Concat(usual...))
	mapping := unitary.Mapping(slices.Collect(slices.Chunk(entries, states)))
	if err := mapping.Check(); err != nil {
		return nil, fmt.Errorf("map: %w", err)
	}
	return mapping, nil
}
