// Package hadamard builds the codes of Spyros Spyrou, "Linear Block Codes for
// Block Fading Channels Based on Hadamard Matrices" (2005).
//
// Word r is row r of the Sylvester matrix H[r][c] = (−1)^popcount(r AND c). Its
// columns are dealt among blocks that fade apart, so that no block alone
// confuses two words.
package hadamard

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/code/internal/walsh"
)

const (
	maxBits = 10
	// maxSplitBits keeps a spec with a split within the length of a spec.
	maxSplitBits = 7
)

type hadamard struct {
	spec   string
	bits   int
	blocks layout
}

// New builds the code that spec names.
func New(spec code.Spec) (code.Code, error) {
	if err := spec.Check([]string{"k", "blocks", "n", "method"}, []string{"split"}); err != nil {
		return nil, err
	}
	k, blocks := spec.Int("k", 0), spec.Int("blocks", 0)
	switch {
	case !spec.Has("k") || !spec.Has("blocks"):
		return nil, errors.New("k and blocks are needed, as in hadamard:k=5,blocks=4")
	case blocks != 1 && blocks != 2 && blocks != 4:
		return nil, fmt.Errorf("blocks must be 1, 2 or 4; the nearest that works is %s", nearest(k, min(max(blocks-1, 1), 4)))
	case k < leastBits(blocks) || k > maxBits:
		return nil, fmt.Errorf("with blocks=%d, k must be %d to %d; the nearest that works is %s", blocks, leastBits(blocks), maxBits, nearest(k, blocks))
	}
	full, options, err := columnsOf(spec, k, blocks)
	if err != nil {
		return nil, err
	}
	h := &hadamard{spec: nearest(k, blocks), bits: k, blocks: full}
	if n := spec.Int("n", h.words()); n != h.words() {
		if err := h.puncture(n, options); err != nil {
			return nil, err
		}
	}
	h.spec += options
	return h, nil
}

// nearest returns the spec of the plain code whose size is closest to k.
func nearest(k, blocks int) string {
	return fmt.Sprintf("hadamard:k=%d,blocks=%d", min(max(k, leastBits(blocks)), maxBits), blocks)
}

// columnsOf returns the columns before puncturing, and the keys that the
// canonical spec needs to name them.
func columnsOf(spec code.Spec, k, blocks int) (layout, string, error) {
	if spec.Has("split") {
		if blocks != 2 || k > maxSplitBits || spec.Has("method") {
			return nil, "", fmt.Errorf("split needs blocks=2, k up to %d and no method", maxSplitBits)
		}
		return userSplit(spec.List("split"), 1<<k)
	}
	switch method := spec.Int("method", 2); {
	case method != 1 && method != 2:
		return nil, "", errors.New("method must be 1 or 2")
	case method == 1 && blocks > 1 && k > leastBits(blocks): // elsewhere the methods agree
		return design(k, blocks, 1), ",method=1", nil
	}
	return design(k, blocks, 2), "", nil
}

// userSplit checks a first block whose columns are counted from 1.
func userSplit(first []int, order int) (layout, string, error) {
	distinct := slices.Compact(slices.Sorted(slices.Values(first)))
	if len(first) != order/2 || len(distinct) != len(first) || distinct[0] < 1 || slices.Max(first) > order {
		return nil, "", fmt.Errorf("split must list %d different columns from 1 to %d", order/2, order)
	}
	for i := range first {
		first[i]--
	}
	split := splitAt(first, order)
	if twin := split.twin(order); twin != 0 {
		return nil, "", fmt.Errorf("a bad split: words 0 and %d differ only in the signs of whole blocks; swap any one column, or use split=%s",
			twin, listColumns(twoBlocks(order)[0], "/"))
	}
	return split, ",split=" + listColumns(first, "/"), nil
}

// puncture shortens the word to n symbols, or names the next length that works.
func (h *hadamard) puncture(n int, options string) error {
	parts := len(h.blocks)
	each := min(max((n+parts-1)/parts, 1), h.words()/parts)
	for h.blocks.punctured(each).twin(h.words()) != 0 {
		each++
	}
	if each*parts != n {
		return fmt.Errorf("n must be a multiple of blocks, at most 2^k and long enough to tell all words apart; the nearest that works is %s,n=%d%s",
			h.spec, each*parts, options)
	}
	h.spec += fmt.Sprintf(",n=%d", n)
	h.blocks = h.blocks.punctured(each)
	return nil
}

// listColumns prints columns counted from 1, as the thesis does.
func listColumns(columns []int, separator string) string {
	text := make([]string, len(columns))
	for i, c := range columns {
		text[i] = strconv.Itoa(c + 1)
	}
	return strings.Join(text, separator)
}

func (h *hadamard) words() int { return 1 << h.bits }

func (h *hadamard) Spec() string { return h.spec }

func (h *hadamard) Shape() code.Shape {
	n := len(h.blocks[0])
	return code.Shape{Bits: h.bits, Parts: len(h.blocks), Symbols: n, Antennas: 1, Taps: 1, Coherence: n}
}

func (h *hadamard) Encode(dst [][]complex64, bits []byte) {
	row := walsh.Index(bits[:h.bits])
	for b, block := range h.blocks {
		part := dst[0][b*len(block):]
		for i, column := range block {
			part[i] = complex(float32(walsh.Sign(row, column)), 0)
		}
	}
}
