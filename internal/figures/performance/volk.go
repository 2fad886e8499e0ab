//go:build peers

package main

/*
#cgo CFLAGS: -O2
#cgo LDFLAGS: -lvolk
#include <volk/volk.h>

static void volk_decimate(lv_32fc_t *dst, int n, lv_32fc_t *src, int factor, float *taps, int count) {
	for (int m = 0; m < n; m++)
		volk_32fc_32f_dot_prod_32fc(dst + m, src + m * factor, taps, count);
}
*/
import "C"

// volkDecimate fills dst with VOLK's dot products at every factor-th sample.
func volkDecimate(dst, src []complex64, taps []float32, factor int) {
	_ = src[(len(dst)-1)*factor+len(taps)-1]
	C.volk_decimate(cSamples(dst), C.int(len(dst)), cSamples(src), C.int(factor), (*C.float)(&taps[0]), C.int(len(taps)))
}
