// Package hackrf drives a HackRF through libhackrf.
package hackrf

import (
	"fmt"
	"sync"

	"github.com/pilotless-sdr/pilotless/frontend/internal/dynlib"
)

var spec = dynlib.Spec{
	Name: "libhackrf",
	Files: map[string][]string{
		"linux":   {"libhackrf.so.0"},
		"darwin":  {"libhackrf.0.dylib"},
		"windows": {"hackrf.dll", "libhackrf.dll", "hackrf-0.dll"},
	},
	Install: map[string]string{
		"linux":   "install your distribution's package, such as with 'sudo apt install libhackrf0'",
		"darwin":  "run 'brew install hackrf'",
		"windows": "put hackrf.dll and the DLLs that it needs beside this program or on the PATH",
	},
	Fits32Bits: true,
}

// A status is the result of a library function.
type status int32

const (
	success   status = 0
	streaming status = 1
	notFound  status = -5
)

// A handle is a hackrf_device*.
type handle uintptr

// transfer is hackrf_transfer.
type transfer struct {
	_                    handle
	buffer               *byte
	capacity, valid      int32 // bytes
	rxContext, txContext uintptr
}

// deviceList is the start of hackrf_device_list_t.
type deviceList struct {
	serials **byte
	_, _    uintptr
	count   int32
}

// m0State is hackrf_m0_state, the only place where the device's own overruns
// and underruns show. Each start resets it.
type m0State struct {
	_          [4]uint32
	shortfalls uint32
	_          [5]uint32
}

type library struct {
	release   func() string
	errorName func(status) string

	list         func() *deviceList
	freeList     func(*deviceList)
	open         func(*handle) status
	openBySerial func(string, *handle) status
	close        func(handle) status
	apiVersion   func(handle, *uint16) status
	boardID      func(handle, *uint8) status
	setTrigger   func(handle, bool) status
	firmware     func(h handle, text *byte, size uint8) status

	setFreq                             func(handle, uint64) status
	setRate                             func(handle, float64) status
	setFilter, setLNA, setVGA, setTxVGA func(handle, uint32) status
	setAmp, setBiasTee                  func(handle, bool) status

	startRx, startTx            func(h handle, callback, context uintptr) status
	stopRx, stopTx, isStreaming func(handle) status

	// These are nil before release 2022.09.1.
	enableFlush      func(h handle, callback, context uintptr) status
	m0State          func(handle, *m0State) status
	setUnderrunLimit func(handle, uint32) status

	onReceive, onTransmit, onFlush uintptr

	bus sync.Mutex // held to list, open and close, which share the library's globals
}

var load = sync.OnceValues(func() (*library, error) {
	so, err := dynlib.Open(spec)
	if err != nil {
		return nil, err
	}
	l := new(library)
	var initialise func() status
	dynlib.Require(so, &initialise, "hackrf_init")
	dynlib.Require(so, &l.release, "hackrf_library_release")
	dynlib.Require(so, &l.errorName, "hackrf_error_name")
	dynlib.Require(so, &l.list, "hackrf_device_list")
	dynlib.Require(so, &l.freeList, "hackrf_device_list_free")
	dynlib.Require(so, &l.open, "hackrf_open")
	dynlib.Require(so, &l.openBySerial, "hackrf_open_by_serial")
	dynlib.Require(so, &l.close, "hackrf_close")
	dynlib.Require(so, &l.apiVersion, "hackrf_usb_api_version_read")
	dynlib.Require(so, &l.firmware, "hackrf_version_string_read")
	dynlib.Require(so, &l.boardID, "hackrf_board_id_read")
	dynlib.Require(so, &l.setTrigger, "hackrf_set_hw_sync_mode")
	dynlib.Require(so, &l.setFreq, "hackrf_set_freq")
	dynlib.Require(so, &l.setRate, "hackrf_set_sample_rate")
	dynlib.Require(so, &l.setFilter, "hackrf_set_baseband_filter_bandwidth")
	dynlib.Require(so, &l.setLNA, "hackrf_set_lna_gain")
	dynlib.Require(so, &l.setVGA, "hackrf_set_vga_gain")
	dynlib.Require(so, &l.setTxVGA, "hackrf_set_txvga_gain")
	dynlib.Require(so, &l.setAmp, "hackrf_set_amp_enable")
	dynlib.Require(so, &l.setBiasTee, "hackrf_set_antenna_enable")
	dynlib.Require(so, &l.startRx, "hackrf_start_rx")
	dynlib.Require(so, &l.startTx, "hackrf_start_tx")
	dynlib.Require(so, &l.stopRx, "hackrf_stop_rx")
	dynlib.Require(so, &l.stopTx, "hackrf_stop_tx")
	dynlib.Require(so, &l.isStreaming, "hackrf_is_streaming")
	dynlib.Optional(so, &l.enableFlush, "hackrf_enable_tx_flush")
	dynlib.Optional(so, &l.m0State, "hackrf_get_m0_state")
	dynlib.Optional(so, &l.setUnderrunLimit, "hackrf_set_tx_underrun_limit")
	if err := so.Err(); err != nil {
		return nil, err
	}
	if s := initialise(); s != success {
		return nil, fmt.Errorf("libhackrf cannot reach USB (%s): in a container or virtual machine, pass the USB bus through", l.errorName(s))
	}
	l.onReceive, l.onTransmit, l.onFlush = dynlib.Callback(onReceive), dynlib.Callback(onTransmit), dynlib.Callback(onFlush)
	return l, nil
})

// serials lists the HackRFs on the bus. One that may not be opened shows as "".
func (l *library) serials() []string {
	l.bus.Lock()
	defer l.bus.Unlock()
	list := l.list()
	if list == nil {
		return nil
	}
	defer l.freeList(list)
	return dynlib.Strings(list.serials, int(list.count))
}
