// Package codebook scores every word of a binary code, and turns the scores
// into bit probabilities and channel moments, eight words to a vector. It also
// holds the one kernel of the searches that stand in for it on larger codes.
//
// Each kernel has a pure-Go twin, which states what it computes.
package codebook

//go:generate go run -C ../../../../internal/kernel/internal/asmgen ./codebook -pkg codebook -out ../../../../modem/code/internal/codebook/avx2_amd64.s -stubs ../../../../modem/code/internal/codebook/avx2_amd64.go

import (
	"math"
	"unsafe"
)

const (
	// Block is the number of words of which every list is a multiple.
	Block = 16
	// MaxGains is the most channel coefficients that a [Model] has.
	MaxGains = 3

	lanes      = 8
	groupSigns = 4 // signs looked up at once by a vector kernel
	maxSigns   = 64
	chunkSigns = 7 // the most signs looked up at once in pure Go
	maxChunks  = (maxSigns + chunkSigns - 1) / chunkSigns
)

// A Vector is up to MaxGains complex numbers, each as its real and imaginary
// part. Those not in use are zero.
type Vector = [2 * MaxGains]float32

// A Model gives each word b a correlation, a channel estimate and a score:
//
//	u = Rows[0] + Σ bⱼ·Rows[1+j],  h = Offset + Spread·u,  Re uᴴ(h + Offset).
type Model struct {
	Rows   [1 + maxSigns]Vector
	Spread [MaxGains][MaxGains]float32
	Offset Vector

	discarded [2 * MaxGains * Block]float32
	scratch
}

// A chunk is the partial correlation for each value of a few signs.
type chunk [1 << chunkSigns]Vector

// Reset readies m for the rows of l by setting them to zero.
func (m *Model) Reset(l *List) { clear(m.Rows[:1+l.groups*groupSigns]) }

// A List is words of signs, laid out for scoring. It is immutable.
type List struct {
	words                []uint64
	signs, gains, groups int

	// For each Block of words and each group of signs, a selector per word: the
	// group's last sign as the number ±1, whose three lowest bits tell which of
	// the other signs equal it.
	selectors []uint32

	pairing *pairing // nil if a [Form] is never faster
}

// NewList lays out words, in which bit j is set if sign j is +1, for models with
// the given number of gains.
func NewList(words []uint64, signs, gains int) *List {
	l := &List{words: words, signs: signs, gains: gains, groups: max(1, (signs+groupSigns-1)/groupSigns)}
	if !vectorised {
		if len(words) >= minFormWords && signs <= maxFormSigns {
			l.pairing = newPairing(words, signs)
		}
		return l
	}
	l.selectors = Aligned[uint32](len(words) * l.groups)
	for i, word := range words {
		for g := range l.groups {
			group := uint32(word >> (groupSigns * g))
			selector := math.Float32bits(1) | group&7
			if group&8 == 0 {
				selector = math.Float32bits(-1) | ^group&7
			}
			l.selectors[(i/Block*l.groups+g)*Block+i%Block] = selector
		}
	}
	return l
}

// Aligned returns n zeros that start on a cache line.
func Aligned[T float32 | uint32](n int) []T {
	const line = 16
	s := make([]T, n+line)
	skip := int(-uintptr(unsafe.Pointer(&s[0])) / 4 % line)
	return s[skip : skip+n]
}

// Score adds each word's score under m to scores, and writes its channel
// estimate to estimates, unless that is nil. It holds 2·gains numbers a word, in
// the order that [Posterior.Moments] reads.
func (l *List) Score(scores, estimates []float32, m *Model) {
	if estimates != nil {
		estimates = estimates[:2*l.gains*len(l.words)]
	}
	score(l, scores[:len(l.words)], estimates, m)
}

// estimateAt returns where dimension 0 of a word's estimate is. The others
// follow at intervals of lanes.
func estimateAt(word, gains int) int { return word&^(lanes-1)*2*gains + word&(lanes-1) }

// tabulate returns the chunks of l's signs, and the signs in a chunk.
func (m *Model) tabulate(l *List) ([]chunk, uint) {
	if m.chunks == nil {
		m.chunks = make([]chunk, maxChunks)
	}
	widest := chunkSigns
	for widest > groupSigns && 4<<widest > len(l.words) {
		widest--
	}
	count := min(maxChunks, max(1, (l.signs+widest-1)/widest))
	width := (l.signs + count - 1) / count
	for c := range count {
		rows := m.Rows[1+min(c*width, l.signs) : 1+min((c+1)*width, l.signs)]
		table := &m.chunks[c]
		table[0] = Vector{}
		if c == 0 {
			table[0] = m.Rows[0]
		}
		for _, row := range rows {
			for d, v := range row {
				table[0][d] -= v
			}
		}
		for j, row := range rows { // a sign turns from −1 to +1
			a, b, c, d, e, f := 2*row[0], 2*row[1], 2*row[2], 2*row[3], 2*row[4], 2*row[5]
			pluses := table[1<<j:][:1<<j]
			for i := range pluses {
				minus, plus := &table[i%len(table)], &pluses[i]
				plus[0], plus[1], plus[2], plus[3], plus[4], plus[5] = minus[0]+a, minus[1]+b, minus[2]+c, minus[3]+d, minus[4]+e, minus[5]+f
			}
		}
	}
	return m.chunks[:count], uint(width)
}

func scoreGo(l *List, scores, estimates []float32, m *Model) {
	tables, width := m.tabulate(l)
	for first := 0; first < len(l.words); first += lanes {
		h := m.discarded[:]
		if estimates != nil {
			h = estimates[estimateAt(first, l.gains):]
		}
		words, out := (*[lanes]uint64)(l.words[first:]), (*[lanes]float32)(scores[first:])
		if l.gains == 2 {
			m.scoreTwoGains(out, (*[4 * lanes]float32)(h), words, tables, width)
		} else {
			m.scoreRow(out, h[:2*l.gains*lanes], words, tables, width)
		}
	}
}

func (m *Model) scoreRow(scores *[lanes]float32, h []float32, words *[lanes]uint64, tables []chunk, width uint) {
	mask, s, o := uint64(1)<<width-1, &m.Spread, &m.Offset
	for i, word := range words {
		var re0, im0, re1, im1, re2, im2 float32
		for t := range tables {
			e := &tables[t][word&mask%(1<<chunkSigns)]
			re0, im0, re1, im1, re2, im2 = re0+e[0], im0+e[1], re1+e[2], im1+e[3], re2+e[4], im2+e[5]
			word >>= width % 64
		}
		u := Vector{re0, im0, re1, im1, re2, im2}
		for g := range s[:len(h)/(2*lanes)] {
			re := o[2*g] + s[g][0]*re0 + s[g][1]*re1 + s[g][2]*re2
			im := o[2*g+1] + s[g][0]*im0 + s[g][1]*im1 + s[g][2]*im2
			h[2*g*lanes+i], h[(2*g+1)*lanes+i] = re, im
			scores[i] += u[2*g]*(re+o[2*g]) + u[2*g+1]*(im+o[2*g+1])
		}
	}
}

// scoreTwoGains is scoreRow unrolled for the usual case.
func (m *Model) scoreTwoGains(scores *[lanes]float32, h *[4 * lanes]float32, words *[lanes]uint64, tables []chunk, width uint) {
	width %= 64
	mask, s, o := (uint64(1)<<width-1)%(1<<chunkSigns), &m.Spread, &m.Offset
	first, rest := &tables[0], tables[1:]
	for i, word := range words {
		e := &first[word&mask]
		re0, im0, re1, im1 := e[0], e[1], e[2], e[3]
		for t := range rest {
			word >>= width
			e = &rest[t][word&mask]
			re0, im0, re1, im1 = re0+e[0], im0+e[1], re1+e[2], im1+e[3]
		}
		a, b := o[0]+s[0][0]*re0+s[0][1]*re1, o[1]+s[0][0]*im0+s[0][1]*im1
		c, d := o[2]+s[1][0]*re0+s[1][1]*re1, o[3]+s[1][0]*im0+s[1][1]*im1
		scores[i] += (re0*(a+o[0]) + im0*(b+o[1])) + (re1*(c+o[2]) + im1*(d+o[3]))
		h[i], h[lanes+i], h[2*lanes+i], h[3*lanes+i] = a, b, c, d
	}
}
