//go:build !amd64 || noasm

package codebook

const vectorised = false

type scratch struct{ chunks []chunk }

func score(l *List, scores, estimates []float32, m *Model) { scoreGo(l, scores, estimates, m) }

func shift(dst, src []float32, by float32) { shiftGo(dst, src, by) }

func peak(scores []float32) int { return peakGo(scores) }

func weigh(weights, scores []float32, live []int32, top float32) int {
	return weighGo(weights, scores, live, top)
}

func fold(dst, zeros, ones []float32) (zero, one float32) { return foldGo(dst, zeros, ones) }

func moments(weights, estimates []float32, live []int32, gains int, centre *Vector, sums *[MaxGains][3]float32) {
	momentsGo(weights, estimates, live, gains, centre, sums)
}

func fork(plus, minus, row []float64, first int) (plusTotal, minusTotal float64) {
	return forkGo(plus, minus, row, first)
}
