package soundcard

import (
	"errors"
	"runtime"
	"sync"

	"github.com/pilotless-sdr/pilotless/frontend/internal/dynlib"
)

var spec = dynlib.Spec{
	Name: "PortAudio",
	Files: map[string][]string{
		"linux":   {"libportaudio.so.2", "libportaudio.so"},
		"darwin":  {"libportaudio.2.dylib", "libportaudio.dylib"},
		"windows": {"portaudio.dll", "libportaudio-2.dll", "libportaudio.dll", "portaudio_x64.dll", "libportaudio64bit.dll"},
	},
	Install: map[string]string{
		"linux":   "for sound cards, run 'sudo apt install libportaudio2 libasound2-plugins' or the like",
		"darwin":  "for sound cards, run 'brew install portaudio'",
		"windows": "for sound cards, put portaudio.dll beside the program or on the PATH",
	},
}

// A status is PaError.
type status int32

const (
	hostError       status = -9999
	inputOverflow   status = -9981
	outputUnderflow status = -9980

	int16Samples = 8 // paInt16
	ditherOff    = 2 // paDitherOff
)

// deviceInfo is PaDeviceInfo.
type deviceInfo struct {
	_               int32
	name            *byte
	hostAPI         int32
	inputs, outputs int32
	_               [4]float64
	rate            float64
}

// hostAPIInfo is the start of PaHostApiInfo.
type hostAPIInfo struct {
	_    int32
	kind hostAPI
}

// parameters is PaStreamParameters. Its format is an unsigned long, which on
// Windows has 32 bits and as many of padding: little-endian, that is the same.
type parameters struct {
	device, channels int32
	format           uint64
	latency          float64 // s
	_                uintptr
}

// streamInfo is PaStreamInfo.
type streamInfo struct {
	_                int32
	_, outputLatency float64 // s
}

// In library, a uint argument stands for unsigned long, and holds under 2³².
type library struct {
	// mu guards everything but the calls on one stream.
	mu sync.Mutex

	initialize, terminate                    func() status
	errorText                                func(status) string
	deviceCount, defaultInput, defaultOutput func() int32
	defaultHostAPI                           func() int32
	deviceInfo                               func(device int32) *deviceInfo
	hostAPIInfo                              func(index int32) *hostAPIInfo
	supports                                 func(in, out *parameters, rate float64) status

	open                     func(stream *uintptr, in, out *parameters, rate float64, framesPerBuffer, flags uint, callback, data uintptr) status
	streamInfo               func(stream uintptr) *streamInfo
	start, stop, abort, shut func(stream uintptr) status
	read, write              func(stream uintptr, frames *byte, n uint) status
}

var load = sync.OnceValues(func() (*library, error) {
	so, err := dynlib.Open(spec)
	if err != nil {
		return nil, err
	}
	l := new(library)
	dynlib.Require(so, &l.initialize, "Pa_Initialize")
	dynlib.Require(so, &l.terminate, "Pa_Terminate")
	dynlib.Require(so, &l.errorText, "Pa_GetErrorText")
	dynlib.Require(so, &l.deviceCount, "Pa_GetDeviceCount")
	dynlib.Require(so, &l.defaultInput, "Pa_GetDefaultInputDevice")
	dynlib.Require(so, &l.defaultOutput, "Pa_GetDefaultOutputDevice")
	dynlib.Require(so, &l.defaultHostAPI, "Pa_GetDefaultHostApi")
	dynlib.Require(so, &l.deviceInfo, "Pa_GetDeviceInfo")
	dynlib.Require(so, &l.hostAPIInfo, "Pa_GetHostApiInfo")
	dynlib.Require(so, &l.supports, "Pa_IsFormatSupported")
	dynlib.Require(so, &l.open, "Pa_OpenStream")
	dynlib.Require(so, &l.streamInfo, "Pa_GetStreamInfo")
	dynlib.Require(so, &l.start, "Pa_StartStream")
	dynlib.Require(so, &l.stop, "Pa_StopStream")
	dynlib.Require(so, &l.abort, "Pa_AbortStream")
	dynlib.Require(so, &l.shut, "Pa_CloseStream")
	dynlib.Require(so, &l.read, "Pa_ReadStream")
	dynlib.Require(so, &l.write, "Pa_WriteStream")
	if runtime.GOOS == "linux" {
		hush(so)
	}
	return l, so.Err()
})

// hush stops ALSA and JACK from printing some 80 lines about the devices that
// PortAudio tries and does not find. Their functions are found through
// PortAudio, which links them.
func hush(so *dynlib.Library) {
	ignore := dynlib.Callback(func() uintptr { return 0 })
	for _, name := range []string{"snd_lib_error_set_handler", "jack_set_error_function", "jack_set_info_function"} {
		var setHandler func(uintptr)
		dynlib.Optional(so, &setHandler, name)
		if setHandler != nil {
			setHandler(ignore)
		}
	}
}

func (l *library) check(s status) error {
	switch {
	case s >= 0:
		return nil
	case s == hostError:
		return errors.New("the system's driver reports an error")
	}
	return errors.New(l.errorText(s))
}

// acquire starts PortAudio, which looks for devices unless it runs already.
// Each success needs a release.
func acquire() (*library, error) {
	l, err := load()
	if err != nil {
		return nil, err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if err := l.check(l.initialize()); err != nil {
		return nil, errors.New("PortAudio does not start: " + err.Error())
	}
	return l, nil
}

func (l *library) release() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.terminate()
}
