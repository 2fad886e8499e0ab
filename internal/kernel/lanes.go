package kernel

import "github.com/pilotless-sdr/pilotless/internal/kernel/internal/avx2"

// LaneCount is how many transforms run side by side.
const LaneCount = 8

// Lanes is one point of each of those transforms: real parts, then imaginary.
type Lanes = [2 * LaneCount]float32

func lane(v *Lanes, l int) complex64 { return complex(v[l], v[LaneCount+l]) }

func setLane(v *Lanes, l int, c complex64) { v[l], v[LaneCount+l] = real(c), imag(c) }

// StartLanes multiplies h[i] by x[i] in every lane, and stores the [Butterfly]
// of each four products in dst.
func StartLanes(dst, h []Lanes, x []complex64) {
	if avx2.Usable {
		avx2.StartLanes(dst, h[:len(dst)], x[:len(dst)])
	} else {
		startLanesGo(dst, h, x)
	}
}

func startLanesGo(dst, h []Lanes, x []complex64) {
	for i := 0; i+4 <= len(dst); i += 4 {
		y, g, v := (*[4]Lanes)(dst[i:]), (*[4]Lanes)(h[i:]), (*[4]complex64)(x[i:])
		for l := range LaneCount {
			a, b, c, d := Butterfly(mul(lane(&g[0], l), v[0]), mul(lane(&g[1], l), v[1]), mul(lane(&g[2], l), v[2]), mul(lane(&g[3], l), v[3]))
			setLane(&y[0], l, a)
			setLane(&y[1], l, b)
			setLane(&y[2], l, c)
			setLane(&y[3], l, d)
		}
	}
}

// Radix4Lanes is [Radix4] in every lane.
func Radix4Lanes(x []Lanes, w []complex64) {
	if avx2.Usable {
		avx2.Radix4Lanes(x, w, len(w)/3)
	} else {
		radix4LanesGo(x, w)
	}
}

func radix4LanesGo(x []Lanes, w []complex64) {
	q := len(w) / 3
	for ; len(x) >= 4*q; x = x[4*q:] {
		for k := range q {
			xa, xb, xc, xd := &x[k], &x[q+k], &x[2*q+k], &x[3*q+k]
			wb, wc, wd := &w[k], &w[q+k], &w[2*q+k]
			for l := range LaneCount {
				a, b, c, d := Butterfly(lane(xa, l), mul(lane(xb, l), *wb), mul(lane(xc, l), *wc), mul(lane(xd, l), *wd))
				setLane(xa, l, a)
				setLane(xb, l, b)
				setLane(xc, l, c)
				setLane(xd, l, d)
			}
		}
	}
}

// AddLanePowers adds the power in lane l of x[t] to dst[t·stride+l], l < lanes.
func AddLanePowers(dst []float32, x []Lanes, stride, lanes int) {
	if avx2.Usable && lanes == LaneCount {
		avx2.AddLanePowers(dst[:(len(x)-1)*stride+lanes], x, stride)
	} else {
		addLanePowersGo(dst, x, stride, lanes)
	}
}

func addLanePowersGo(dst []float32, x []Lanes, stride, lanes int) {
	for t := range x {
		row := dst[t*stride:][:lanes]
		re, im := x[t][:lanes], x[t][LaneCount:][:lanes]
		for l := range row {
			row[l] += re[l]*re[l] + im[l]*im[l]
		}
	}
}
