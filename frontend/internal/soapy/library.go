// Package soapy drives the radios that SoapySDR has modules for.
package soapy

import (
	"fmt"
	"runtime"
	"strings"
	"sync"
	"unsafe"

	"github.com/pilotless-sdr/pilotless/frontend/internal/dynlib"
)

var spec = dynlib.Spec{
	Name: "SoapySDR 0.8",
	Files: map[string][]string{
		"linux":   {"libSoapySDR.so.0.8", "libSoapySDR.so.0.8-2", "libSoapySDR.so.0.8-3", "libSoapySDR.so"},
		"darwin":  {"libSoapySDR.0.8.dylib", "libSoapySDR.dylib"},
		"windows": {"SoapySDR.dll"},
	},
	Install: map[string]string{
		"linux":   "install it and your radio's module, such as with 'sudo apt install libsoapysdr0.8 soapysdr-module-lms7' (or -uhd or -bladerf; for a Pluto, Debian 12 has none: build SoapyPlutoSDR)",
		"darwin":  "run 'brew install soapysdr', and install your radio's module",
		"windows": "put the folder with SoapySDR.dll on the PATH",
	},
}

type (
	handle       uintptr // SoapySDRDevice*
	streamHandle uintptr // SoapySDRStream*
	direction    int32
)

const (
	tx direction = 0
	rx direction = 1
)

func (d direction) String() string { return [...]string{tx: "transmit", rx: "receive"}[d] }

// Stream results and flags.
const (
	timeout      = -1
	corruption   = -3
	overflow     = -4
	notSupported = -5
	tooLate      = -6
	underflow    = -7

	endBurst = 2
	hasTime  = 4
)

// span is SoapySDRRange.
type span struct{ Min, Max, Step float64 }

// kwargs is SoapySDRKwargs.
type kwargs struct {
	size         int
	keys, values **byte
}

// argInfo is SoapySDRArgInfo.
type argInfo struct {
	key *byte
	_   [4]uintptr
	_   int32
	_   span
	_   [3]uintptr
}

// Most functions work on one channel in one direction.
type (
	setter      func(h handle, d direction, channel int, value float64) int32
	getter      func(h handle, d direction, channel int) float64
	spansGetter func(h handle, d direction, channel int, n *int) *span
	namesGetter func(h handle, d direction, channel int, n *int) **byte
)

// In library, an int stands for size_t. Timeouts are in µs.
type library struct {
	lastError    func() string
	errorName    func(int32) string
	free         func(unsafe.Pointer)
	clearStrings func(array ***byte, n int)
	clearKwargs  func(array *kwargs, n int)
	clearArgInfo func(array *argInfo, n int)

	enumerate          func(args string, n *int) *kwargs
	make               func(args string) handle
	unmake             func(handle) int32
	driverKey, modelOf func(handle) *byte
	channels           func(handle, direction) int
	fullDuplex         func(h handle, d direction, channel int) bool
	hasTime            func(h handle, what string) bool
	time               func(h handle, what string) int64
	settings           func(h handle, n *int) *argInfo
	writeSetting       func(h handle, key, value string) int32

	setRate, setBandwidth, setGain setter
	rate, freq                     getter
	rates, freqs, bandwidths       spansGetter
	antennas, stages               namesGetter

	setFreq    func(h handle, d direction, channel int, hz float64, args *kwargs) int32
	setAntenna func(h handle, d direction, channel int, name string) int32
	hasAGC     func(h handle, d direction, channel int) bool
	setAGC     func(h handle, d direction, channel int, on bool) int32
	gainRange  func(h handle, d direction, channel int) span
	stageRange func(h handle, d direction, channel int, name string) span
	setStage   func(h handle, d direction, channel int, name string, dB float64) int32

	setupStream func(h handle, d direction, format string, channels *int, n int, args *kwargs) streamHandle
	closeStream func(handle, streamHandle) int32
	mtu         func(handle, streamHandle) int
	activate    func(h handle, s streamHandle, flags int32, timeNs int64, n int) int32
	deactivate  func(h handle, s streamHandle, flags int32, timeNs int64) int32
	read        func(h handle, s streamHandle, buffers **complex64, n int, flags *int32, timeNs *int64, wait int64) int32
	write       func(h handle, s streamHandle, buffers **complex64, n int, flags *int32, timeNs, wait int64) int32
	readStatus  func(h handle, s streamHandle, mask *int, flags *int32, timeNs *int64, wait int64) int32
}

var load = sync.OnceValues(func() (*library, error) {
	so, err := dynlib.Open(spec)
	if err != nil {
		return nil, err
	}
	// In 0.7 setupStream has the same name and other arguments.
	var abi func() string
	dynlib.Require(so, &abi, "SoapySDR_getABIVersion")
	if abi != nil && !strings.HasPrefix(abi()+"-", "0.8-") {
		return nil, fmt.Errorf("SoapySDR has ABI %s: install a release with ABI 0.8", abi())
	}
	l := new(library)
	l.bind(so)
	return l, so.Err()
})

func (l *library) bind(so *dynlib.Library) {
	dynlib.Require(so, &l.errorName, "SoapySDR_errToStr")
	dynlib.Require(so, &l.free, "SoapySDR_free")
	dynlib.Require(so, &l.clearStrings, "SoapySDRStrings_clear")
	dynlib.Require(so, &l.clearKwargs, "SoapySDRKwargsList_clear")
	dynlib.Require(so, &l.clearArgInfo, "SoapySDRArgInfoList_clear")

	const device = "SoapySDRDevice_"
	dynlib.Require(so, &l.lastError, device+"lastError")
	dynlib.Require(so, &l.enumerate, device+"enumerateStrArgs")
	dynlib.Require(so, &l.make, device+"makeStrArgs")
	dynlib.Require(so, &l.unmake, device+"unmake")
	dynlib.Require(so, &l.driverKey, device+"getDriverKey")
	dynlib.Require(so, &l.modelOf, device+"getHardwareKey")
	dynlib.Require(so, &l.channels, device+"getNumChannels")
	dynlib.Require(so, &l.fullDuplex, device+"getFullDuplex")
	dynlib.Require(so, &l.hasTime, device+"hasHardwareTime")
	dynlib.Require(so, &l.time, device+"getHardwareTime")
	dynlib.Require(so, &l.settings, device+"getSettingInfo")
	dynlib.Require(so, &l.writeSetting, device+"writeSetting")

	dynlib.Require(so, &l.setRate, device+"setSampleRate")
	dynlib.Require(so, &l.rate, device+"getSampleRate")
	dynlib.Require(so, &l.rates, device+"getSampleRateRange")
	dynlib.Require(so, &l.setFreq, device+"setFrequency")
	dynlib.Require(so, &l.freq, device+"getFrequency")
	dynlib.Require(so, &l.freqs, device+"getFrequencyRange")
	dynlib.Require(so, &l.setBandwidth, device+"setBandwidth")
	dynlib.Require(so, &l.bandwidths, device+"getBandwidthRange")
	dynlib.Require(so, &l.setAntenna, device+"setAntenna")
	dynlib.Require(so, &l.antennas, device+"listAntennas")
	dynlib.Require(so, &l.hasAGC, device+"hasGainMode")
	dynlib.Require(so, &l.setAGC, device+"setGainMode")
	dynlib.Require(so, &l.setGain, device+"setGain")
	dynlib.Require(so, &l.gainRange, device+"getGainRange")
	dynlib.Require(so, &l.stages, device+"listGains")
	dynlib.Require(so, &l.setStage, device+"setGainElement")
	dynlib.Require(so, &l.stageRange, device+"getGainElementRange")

	dynlib.Require(so, &l.setupStream, device+"setupStream")
	dynlib.Require(so, &l.closeStream, device+"closeStream")
	dynlib.Require(so, &l.mtu, device+"getStreamMTU")
	dynlib.Require(so, &l.activate, device+"activateStream")
	dynlib.Require(so, &l.deactivate, device+"deactivateStream")
	dynlib.Require(so, &l.read, device+"readStream")
	dynlib.Require(so, &l.write, device+"writeStream")
	dynlib.Require(so, &l.readStatus, device+"readStreamStatus")
}

// try makes a call and, if its result is negative, fetches the reason, which
// the library keeps per thread and only until the next call.
func (l *library) try(task string, call func() int32) (int32, error) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	result := call()
	if result >= 0 {
		return result, nil
	}
	reason := l.lastError()
	if reason == "" {
		reason = l.errorName(result)
	}
	return result, fmt.Errorf("SoapySDR failed to %s (%s)", task, strings.TrimSpace(reason))
}

// do is try for a call that has no other result.
func (l *library) do(task string, call func() int32) error {
	_, err := l.try(task, call)
	return err
}

// create is try for a call that gives NULL on failure.
func create[H handle | streamHandle](l *library, task string, call func() H) (h H, err error) {
	err = l.do(task, func() int32 {
		h = call()
		if h == 0 {
			return notSupported
		}
		return 0
	})
	return h, err
}

// text copies and frees a string.
func (l *library) text(p *byte) string {
	defer l.free(unsafe.Pointer(p))
	return dynlib.String(p)
}
