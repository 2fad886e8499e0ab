//go:build peers

package main

/*
#cgo LDFLAGS: -lcodec2
#include <codec2/freedv_api.h>
*/
import "C"

import (
	"encoding/binary"
	"slices"
	"unsafe"
)

var codec2Modes = []contender{codec2Modem("codec2 datac3", C.FREEDV_MODE_DATAC3), codec2Modem("codec2 datac1", C.FREEDV_MODE_DATAC1)}

// codec2Modem returns one of FreeDV's raw data modes, with one frame between a
// preamble and a postamble. The last two bytes of a frame are its CRC.
func codec2Modem(name string, mode C.int) contender {
	f := C.freedv_open(mode)
	defer C.freedv_close(f)
	bytes := int(C.freedv_get_bits_per_modem_frame(f))/8 - 2
	return overAudio(transceivers, name, bytes,
		func(payload []byte) []int16 { return codec2Send(mode, payload) },
		func(sound []int16) [][]byte { return codec2Receive(mode, sound, bytes) })
}

func cShorts(x []int16) *C.short { return (*C.short)(unsafe.Pointer(&x[0])) }

func codec2Send(mode C.int, payload []byte) []int16 {
	f := C.freedv_open(mode)
	defer C.freedv_close(f)
	crc := C.freedv_gen_crc16((*C.uchar)(&payload[0]), C.int(len(payload)))
	frame := binary.BigEndian.AppendUint16(slices.Clone(payload), uint16(crc))
	body := C.freedv_get_n_tx_modem_samples(f)
	sound := make([]int16, C.freedv_get_n_tx_preamble_modem_samples(f)+body+C.freedv_get_n_tx_postamble_modem_samples(f))
	n := C.freedv_rawdatapreambletx(f, cShorts(sound))
	C.freedv_rawdatatx(f, cShorts(sound[n:]), (*C.uchar)(&frame[0]))
	C.freedv_rawdatapostambletx(f, cShorts(sound[n+body:]))
	return sound
}

// codec2Receive stops at the first frame, as its search is slow.
func codec2Receive(mode C.int, sound []int16, bytes int) [][]byte {
	f := C.freedv_open(mode)
	defer C.freedv_close(f)
	C.freedv_set_frames_per_burst(f, 1)
	frame := make([]byte, bytes+2)
	for {
		n := int(C.freedv_nin(f))
		if n >= len(sound) {
			return nil
		}
		if C.freedv_rawdatarx(f, (*C.uchar)(&frame[0]), cShorts(sound)) > 0 {
			return [][]byte{frame[:bytes]}
		}
		sound = sound[n:]
	}
}
