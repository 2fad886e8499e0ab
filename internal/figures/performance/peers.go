//go:build peers

package main

/*
#cgo CFLAGS: -O2 -Wno-deprecated-declarations
#cgo LDFLAGS: -lliquid -lvolk -lm
#include <complex.h>
#include <stdlib.h>
#include <liquid/liquid.h>
#include <volk/volk.h>

static int count_frame(unsigned char *header, int header_ok, unsigned char *payload,
                       unsigned bytes, int payload_ok, framesyncstats_s stats, void *good) {
	*(int *)good += header_ok && payload_ok;
	return 0;
}

static framesync_callback counter(void) { return count_frame; }

static void volk_decimate(lv_32fc_t *dst, int n, lv_32fc_t *src, int factor, float *taps, int count) {
	for (int m = 0; m < n; m++)
		volk_32fc_32f_dot_prod_32fc(dst + m, src + m * factor, taps, count);
}
*/
import "C"

import "unsafe"

func cSamples(x []complex64) *C.complexfloat { return (*C.complexfloat)(unsafe.Pointer(&x[0])) }

// volkDecimate fills dst with VOLK's dot products at every factor-th sample.
func volkDecimate(dst, src []complex64, taps []float32, factor int) {
	_ = src[(len(dst)-1)*factor+len(taps)-1]
	C.volk_decimate(cSamples(dst), C.int(len(dst)), cSamples(src), C.int(factor), (*C.float)(&taps[0]), C.int(len(taps)))
}

// A liquidSetting is one way to set up liquid-dsp's packet modems, which run at 2
// samples per symbol with soft decoding and a 16-bit CRC.
type liquidSetting struct {
	subcarriers, prefix int // of ofdmflexframe; 0 for flexframe
	modulation, fec     string
	headerModulation    string // for a short Golay-coded header; "" for the stock one
}

// A liquidModem is a sender and a receiver. Its memory is never freed.
type liquidModem struct {
	send    func(payload []byte) []complex64
	execute func(x []complex64)
	reset   func()
	good    *C.int
}

// receive returns how many packets in x pass their CRC.
func (m liquidModem) receive(x []complex64) int {
	*m.good = 0
	m.execute(x)
	return int(*m.good)
}

func modulation(name string) C.uint { return C.uint(C.liquid_getopt_str2mod(C.CString(name))) }

func (s liquidSetting) open() liquidModem {
	m := liquidModem{good: (*C.int)(C.malloc(C.sizeof_int))}
	payload := C.flexframegenprops_s{
		check: C.LIQUID_CRC_16, fec0: C.LIQUID_FEC_NONE,
		fec1: C.uint(C.liquid_getopt_str2fec(C.CString(s.fec))), mod_scheme: modulation(s.modulation),
	}
	var header *C.flexframegenprops_s
	if s.headerModulation != "" {
		header = &C.flexframegenprops_s{
			check: C.LIQUID_CRC_32, fec0: C.LIQUID_FEC_NONE, fec1: C.LIQUID_FEC_GOLAY2412, mod_scheme: modulation(s.headerModulation),
		}
	}
	if s.subcarriers == 0 {
		m.openSingleCarrier(&payload, header)
	} else {
		m.openOFDM(C.uint(s.subcarriers), C.uint(s.prefix), (*C.ofdmflexframegenprops_s)(&payload), (*C.ofdmflexframegenprops_s)(header))
	}
	return m
}

func (m *liquidModem) openSingleCarrier(payload, header *C.flexframegenprops_s) {
	tx, rx := C.flexframegen_create(payload), C.flexframesync_create(C.counter(), unsafe.Pointer(m.good))
	if header != nil {
		C.flexframegen_set_header_len(tx, 0)
		C.flexframesync_set_header_len(rx, 0)
		C.flexframegen_set_header_props(tx, header)
		C.flexframesync_set_header_props(rx, header)
	}
	C.flexframesync_decode_header_soft(rx, 1)
	C.flexframesync_decode_payload_soft(rx, 1)
	m.reset = func() { C.flexframesync_reset(rx) }
	m.execute = func(x []complex64) { C.flexframesync_execute(rx, cSamples(x), C.uint(len(x))) }
	m.send = func(data []byte) []complex64 {
		C.flexframegen_assemble(tx, nil, (*C.uchar)(&data[0]), C.uint(len(data)))
		x := make([]complex64, C.flexframegen_getframelen(tx))
		C.flexframegen_write_samples(tx, cSamples(x), C.uint(len(x)))
		return x
	}
}

func (m *liquidModem) openOFDM(subcarriers, prefix C.uint, payload, header *C.ofdmflexframegenprops_s) {
	taper := prefix / 4
	tx := C.ofdmflexframegen_create(subcarriers, prefix, taper, nil, payload)
	rx := C.ofdmflexframesync_create(subcarriers, prefix, taper, nil, C.counter(), unsafe.Pointer(m.good))
	if header != nil {
		C.ofdmflexframegen_set_header_len(tx, 0)
		C.ofdmflexframesync_set_header_len(rx, 0)
		C.ofdmflexframegen_set_header_props(tx, header)
		C.ofdmflexframesync_set_header_props(rx, header)
	}
	C.ofdmflexframesync_decode_header_soft(rx, 1)
	C.ofdmflexframesync_decode_payload_soft(rx, 1)
	m.reset = func() { C.ofdmflexframesync_reset(rx) }
	m.execute = func(x []complex64) { C.ofdmflexframesync_execute(rx, cSamples(x), C.uint(len(x))) }
	m.send = func(data []byte) []complex64 {
		C.ofdmflexframegen_assemble(tx, nil, (*C.uchar)(&data[0]), C.uint(len(data)))
		x := make([]complex64, C.ofdmflexframegen_getframelen(tx)*(subcarriers+prefix)+taper)
		C.ofdmflexframegen_write(tx, cSamples(x), C.uint(len(x)))
		return x
	}
}
