package cx

// Product sets dst[i] to a[i]·b[i].
func Product(dst, a, b []complex64) {
	a, b = a[:len(dst)], b[:len(dst)]
	for i := range dst {
		dst[i] = Mul(a[i], b[i])
	}
}

// AddProductConj adds r·a[i]·b[i]* to dst[i].
func AddProductConj(dst, a, b []complex64, r float32) {
	a, b = a[:len(dst)], b[:len(dst)]
	for i := range dst {
		dst[i] += Scale(MulConj(a[i], b[i]), r)
	}
}

// AddScaled adds r·src[i] to dst[i].
func AddScaled(dst, src []complex64, r float32) {
	for i, v := range src[:len(dst)] {
		dst[i] += Scale(v, r)
	}
}

// Ramp sets dst[i] to first + i·step.
func Ramp(dst []complex64, first, step complex64) {
	for i := range dst {
		dst[i] = first + Scale(step, float32(i))
	}
}
