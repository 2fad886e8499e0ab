//go:build !noasm

package codebook

import "golang.org/x/sys/cpu"

var vectorised = cpu.X86.HasAVX2 && cpu.X86.HasFMA

type scratch struct {
	chunks       []chunk
	tables, wide []float32
}

func score(l *List, scores, estimates []float32, m *Model) {
	if !vectorised {
		scoreGo(l, scores, estimates, m)
		return
	}
	if m.tables == nil {
		m.tables = Aligned[float32](maxSigns / groupSigns * len(Vector{}) * lanes)
		m.wide = Aligned[float32]((MaxGains*MaxGains + len(Vector{})) * lanes)
	}
	stride := 2 * l.gains * Block * 4 // bytes
	if estimates == nil {
		estimates, stride = m.discarded[:], 0
	}
	switch l.gains {
	case 1:
		scoreAVX2x1(scores, estimates, m.tables, m.wide, l.selectors, l.groups, stride, &m.Rows[0], &m.Spread, &m.Offset)
	case 2:
		scoreAVX2x2(scores, estimates, m.tables, m.wide, l.selectors, l.groups, stride, &m.Rows[0], &m.Spread, &m.Offset)
	default:
		scoreAVX2x3(scores, estimates, m.tables, m.wide, l.selectors, l.groups, stride, &m.Rows[0], &m.Spread, &m.Offset)
	}
}

func shift(dst, src []float32, by float32) {
	if vectorised {
		shiftAVX2(dst, src[:len(dst)], by)
	} else {
		shiftGo(dst, src, by)
	}
}

func peak(scores []float32) int {
	if vectorised {
		return peakAVX2(scores)
	}
	return peakGo(scores)
}

func weigh(weights, scores []float32, live []int32, top float32) int {
	if vectorised {
		return weighAVX2(weights, scores, live, top, weighBias, leastWeight, &cubic)
	}
	return weighGo(weights, scores, live, top)
}

func fold(dst, zeros, ones []float32) (zero, one float32) {
	if vectorised {
		return foldAVX2(dst, zeros, ones)
	}
	return foldGo(dst, zeros, ones)
}

func moments(weights, estimates []float32, live []int32, gains int, centre *Vector, sums *[MaxGains][3]float32) {
	switch {
	case !vectorised || len(live) == 0:
		momentsGo(weights, estimates, live, gains, centre, sums)
	case gains == 1:
		momentsAVX2x1(weights, estimates, live, leastWeight, centre, sums)
	case gains == 2:
		momentsAVX2x2(weights, estimates, live, leastWeight, centre, sums)
	default:
		momentsAVX2x3(weights, estimates, live, leastWeight, centre, sums)
	}
}

func fork(plus, minus, row []float64, first int) (plusTotal, minusTotal float64) {
	if !vectorised || first >= len(plus) {
		return forkGo(plus, minus, row, first)
	}
	return forkAVX2(&plus[0], &minus[:len(plus)][0], &row[:len(plus)][0], first, len(plus))
}
