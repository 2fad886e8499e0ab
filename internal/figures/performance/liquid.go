//go:build peers

package main

/*
#cgo CFLAGS: -O2 -Wno-deprecated-declarations
#cgo LDFLAGS: -lliquid -lm
#include <complex.h>
#include <stdlib.h>
#include <string.h>
#include <liquid/liquid.h>

// An inbox holds the payloads that passed their CRC, one after another.
typedef struct { unsigned char data[1 << 17]; int used; } inbox;

static int keep_frame(unsigned char *header, int header_ok, unsigned char *payload,
                      unsigned bytes, int payload_ok, framesyncstats_s stats, void *user) {
	inbox *in = user;
	if (header_ok && payload_ok && in->used + bytes <= sizeof in->data) {
		memcpy(in->data + in->used, payload, bytes);
		in->used += bytes;
	}
	return 0;
}

static framesync_callback keeper(void) { return keep_frame; }
*/
import "C"

import (
	"fmt"
	"slices"
	"sync"
	"unsafe"
)

func cSamples(x []complex64) *C.complexfloat { return (*C.complexfloat)(unsafe.Pointer(&x[0])) }

// A liquidSetting is one way to set up liquid-dsp's packet modems, with a 16-bit CRC.
type liquidSetting struct {
	subcarriers, prefix int // of ofdmflexframe; 0 for flexframe
	modulation, fec     string
	headerModulation    string // for a short Golay-coded header; "" for the stock one
	fullWidth           bool   // OFDM takes one sample per symbol, where flexframe takes two
}

func (s liquidSetting) atFullWidth() liquidSetting {
	s.fullWidth = true
	return s
}

func (s liquidSetting) asOFDM() liquidSetting {
	s.subcarriers, s.prefix = 64, 8
	return s.atFullWidth()
}

// soft is 1 unless the code has no soft decoder, where soft bits only cost time.
func (s liquidSetting) soft() C.int {
	if s.fec == "secded7264" {
		return 0
	}
	return 1
}

func (s liquidSetting) contender(bytes int) contender {
	c := contender{name: fmt.Sprintf("flexframe %s %s", s.modulation, s.fec), bytes: bytes, perSymbol: 2, quiet: 128}
	if s.subcarriers > 0 {
		c.name, c.gap = fmt.Sprintf("OFDM %s %s", s.modulation, s.fec), 2*s.subcarriers
	}
	if s.fullWidth {
		c.perSymbol = 1
	} else if s.subcarriers > 0 {
		c.name += ", wide"
	}
	c.open = func() station {
		m := s.open()
		return station{
			send: func(data []byte) [][]complex64 { return [][]complex64{m.send(data)} },
			receive: func(x []complex64) [][]byte {
				m.inbox.used = 0
				m.reset()
				m.execute(x)
				return slices.Collect(slices.Chunk(C.GoBytes(unsafe.Pointer(&m.inbox.data), m.inbox.used), bytes))
			},
		}
	}
	return c
}

// A liquidModem is a sender and a receiver. Its memory is never freed.
type liquidModem struct {
	send    func(payload []byte) []complex64
	execute func(x []complex64)
	reset   func()
	soft    C.int
	inbox   *C.inbox
}

func modulation(name string) C.uint { return C.uint(C.liquid_getopt_str2mod(C.CString(name))) }

// planning keeps liquid-dsp from calling FFTW's planner on two threads at once.
var planning sync.Mutex

func (s liquidSetting) open() liquidModem {
	planning.Lock()
	defer planning.Unlock()
	m := liquidModem{soft: s.soft(), inbox: (*C.inbox)(C.malloc(C.sizeof_inbox))}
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
	tx, rx := C.flexframegen_create(payload), C.flexframesync_create(C.keeper(), unsafe.Pointer(m.inbox))
	if header != nil {
		C.flexframegen_set_header_len(tx, 0)
		C.flexframesync_set_header_len(rx, 0)
		C.flexframegen_set_header_props(tx, header)
		C.flexframesync_set_header_props(rx, header)
	}
	C.flexframesync_decode_header_soft(rx, 1)
	C.flexframesync_decode_payload_soft(rx, m.soft)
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
	rx := C.ofdmflexframesync_create(subcarriers, prefix, taper, nil, C.keeper(), unsafe.Pointer(m.inbox))
	if header != nil {
		C.ofdmflexframegen_set_header_len(tx, 0)
		C.ofdmflexframesync_set_header_len(rx, 0)
		C.ofdmflexframegen_set_header_props(tx, header)
		C.ofdmflexframesync_set_header_props(rx, header)
	}
	C.ofdmflexframesync_decode_header_soft(rx, 1)
	C.ofdmflexframesync_decode_payload_soft(rx, m.soft)
	m.reset = func() { C.ofdmflexframesync_reset(rx) }
	m.execute = func(x []complex64) { C.ofdmflexframesync_execute(rx, cSamples(x), C.uint(len(x))) }
	m.send = func(data []byte) []complex64 {
		C.ofdmflexframegen_assemble(tx, nil, (*C.uchar)(&data[0]), C.uint(len(data)))
		x := make([]complex64, C.ofdmflexframegen_getframelen(tx)*(subcarriers+prefix)+taper)
		C.ofdmflexframegen_write(tx, cSamples(x), C.uint(len(x)))
		return x
	}
}
