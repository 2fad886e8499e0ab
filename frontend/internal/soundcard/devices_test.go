package soundcard

import (
	"testing"
	"time"
)

func TestChoose(t *testing.T) {
	all := []device{
		{name: "USB Audio (hw:1,0)"}, {name: "USB Audio (hw:1,0)", direction: output},
		{name: "Mic+Line", isDefault: true}, {name: "Speakers", direction: output, isDefault: true}, {name: "Speakers 2", direction: output},
	}
	for address, want := range map[string][2]int{
		"": {2, 3}, "usb": {0, 1}, "hw:1,0": {0, 1}, "mic+Speakers": {2, 3}, "usb+": {0, 3}, "Mic+Line": {2, -1}, "speak": {-1, -1},
	} {
		for way, i := range want {
			got, err := choose(all, address, direction(way))
			if (err != nil) != (i < 0) || err == nil && (got.name != all[i].name || got.direction != all[i].direction) {
				t.Errorf("the %v of %q is %+v, %v", direction(way), address, got, err)
			}
		}
	}
	if d, _ := choose(all, "", output); d.chosenBy != "Speakers" {
		t.Errorf("the default would be looked for again as %q", d.chosenBy)
	}
}

// An outputOf is a device of a model of PortAudio.
type outputOf struct {
	api  hostAPI
	name string
}

// modelLibrary has these outputs. The first one's host API is the default one.
func modelLibrary(defaultOutput int32, outputs ...outputOf) *library {
	return &library{
		deviceCount:    func() int32 { return int32(len(outputs)) },
		defaultInput:   func() int32 { return -1 },
		defaultOutput:  func() int32 { return defaultOutput },
		defaultHostAPI: func() int32 { return int32(outputs[0].api) },
		hostAPIInfo:    func(i int32) *hostAPIInfo { return &hostAPIInfo{kind: hostAPI(i)} },
		deviceInfo: func(i int32) *deviceInfo {
			return &deviceInfo{name: &[]byte(outputs[i].name + "\x00")[0], hostAPI: int32(outputs[i].api), outputs: 2}
		},
		open:       func(*uintptr, *parameters, *parameters, float64, uint, uint, uintptr, uintptr) status { return 0 },
		streamInfo: func(uintptr) *streamInfo { return new(streamInfo) },
		errorText:  func(status) string { return "refused" },
	}
}

func TestChoosesADeviceThatCarriesSound(t *testing.T) {
	const wasapi, long = 13, "Speakers (2- USB PnP Sound Device)"
	windows := modelLibrary(0, outputOf{mme, long[:31]}, outputOf{directSound, long}, outputOf{wdmKS, long}, outputOf{wasapi, long})
	twins := modelLibrary(1, outputOf{coreAudio, "USB Audio CODEC"}, outputOf{coreAudio, "USB Audio CODEC"})
	for _, c := range []struct {
		l       *library
		address string
		index   int32
	}{{windows, "USB", 0}, {windows, long, 3}, {twins, "", 1}, {twins, "USB Audio CODEC", 0}, {twins, "codec #2", 1}} {
		if d, err := choose(c.l.devices(), c.address, output); err != nil || d.index != c.index {
			t.Errorf("%q gives %+v, %v; want device %d", c.address, d, err, c.index)
		}
	}
}

func TestPulseAudioStreamStartsTwice(t *testing.T) {
	l := modelLibrary(0, outputOf{pulseAudio, "sink"})
	var restart status // only a stop leaves the stream fit to start
	l.start = func(uintptr) status { return restart }
	l.stop = func(uintptr) status { return 0 }
	l.abort = func(uintptr) status { restart = -1; return 0 }
	s, err := l.openStream(l.devices()[0], 1, 48000)
	check(t, err)
	check(t, s.stop())
	check(t, s.start())
}

func TestCoreAudioPrerollFitsTheLeadIn(t *testing.T) {
	l := modelLibrary(0, outputOf{coreAudio, "card"})
	s, err := l.openStream(l.devices()[0], 1, 48000)
	check(t, err)
	if want := 8192 * time.Second / 48000; !near(s.preroll(), want) || s.buffered() < s.preroll() || want > defaultLeadIn {
		t.Errorf("the preroll is %v and the buffer %v, want %v", s.preroll(), s.buffered(), want)
	}
}
