package ptt

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pilotless-sdr/pilotless/frontend/internal/standin"
)

var check, wantError = standin.Check, standin.WantError

func TestMain(m *testing.M) {
	if os.Args[len(os.Args)-1] == "guard" {
		Serve(os.Stdin, os.Stdout)
		return
	}
	m.Run()
}

func parse(t *testing.T, text string) Spec {
	t.Helper()
	s, err := Parse(text)
	check(t, err)
	return s
}

func open(t *testing.T, text string, guard ...string) Line {
	t.Helper()
	line, err := Open(parse(t, text), guard, func(string) {})
	check(t, err)
	t.Cleanup(func() { line.Close() })
	return line
}

func TestParse(t *testing.T) {
	for text, want := range map[string]Spec{
		"":                          {},
		"vox":                       {Kind: vox},
		"rigctld":                   {Kind: rigctld, Where: "127.0.0.1:4532"},
		"rigctld:4000,data":         {Kind: rigctld, Where: "127.0.0.1:4000", Data: true},
		"rigctld:shack":             {Kind: rigctld, Where: "shack:4532"},
		"rigctld:[::1]":             {Kind: rigctld, Where: "[::1]:4532"},
		"dtr:COM3,invert":           {Kind: dtr, Where: "COM3", Invert: true},
		"cm108":                     {Kind: cm108, GPIO: 3},
		"cm108:/dev/hidraw1,gpio=1": {Kind: cm108, Where: "/dev/hidraw1", GPIO: 1},
	} {
		if got := parse(t, text); got != want {
			t.Errorf("%q gives %+v, want %+v", text, got, want)
		}
	}
	for text, want := range map[string]string{
		"rts": "needs its serial port", "vox:1": "unknown", ",data": "unknown", "cm108,gpio=9": "between 1 and 8",
		"rigctld,invert": "no option", "rts:COM1,data": "no option",
	} {
		_, err := Parse(text)
		wantError(t, err, want)
	}
}

func TestRigctld(t *testing.T) {
	for _, args := range [][]string{{"-P", "RIG"}, {"-P", "RIG", "--vfo"}} {
		rig := standin.StartRig(t, args...)
		line := open(t, "rigctld:"+rig.Address)
		want := func(keyed bool, err error) {
			t.Helper()
			if check(t, err); rig.Keyed() != keyed {
				t.Fatalf("with %v keyed is %v", args, !keyed)
			}
		}
		want(true, line.Key(time.Hour))
		rig.DropClients(0)
		want(false, line.Unkey())

		check(t, line.Key(time.Millisecond))
		standin.Await(t, "the time limit", func() bool { return !rig.Keyed() })
		wantError(t, line.Unkey(), "ran over its time")

		want(true, line.Key(time.Hour))
		want(false, line.Close())
	}
}

func TestOutlastsHangUps(t *testing.T) {
	rig := standin.StartRig(t, "-P", "RIG")
	rig.DropClients(2)
	line := open(t, "rigctld:"+rig.Address)
	check(t, line.Key(time.Hour))
	rig.DropClients(rigTries + 1)
	if check(t, line.Unkey()); rig.Keyed() {
		t.Error("the radio is still keyed")
	}
}

func TestOutlastsRefusals(t *testing.T) {
	rig := standin.StartRig(t, "-P", "RIG")
	line := open(t, "rigctld:"+rig.Address, os.Args[0], "guard")
	check(t, line.Key(time.Hour))
	rig.Refuse(4)
	if check(t, line.Unkey()); rig.Keyed() {
		t.Error("the radio is still keyed")
	}
}

func TestLateKeyCommandIsUndone(t *testing.T) {
	defer func(patience, window time.Duration) { rigPatience, lateKeyWindow = patience, window }(rigPatience, lateKeyWindow)
	rig := standin.StartRig(t, "-P", "RIG")
	line := open(t, "rigctld:"+rig.Address)
	rigPatience, lateKeyWindow = time.Second, 3*time.Second
	deliver := rig.HoldNext()
	check(t, line.Key(time.Hour)) // over a second connection
	check(t, line.Unkey())
	if reset := deliver(); !reset {
		t.Error("the silent connection was closed in order, so the system would resend its command")
	}
	if check(t, line.Close()); rig.Keyed() {
		t.Errorf("the radio is left keyed, after %s", rig.Keyings())
	}
}

func TestWarnsIfTheRadioDoesNotKey(t *testing.T) {
	for _, off := range []bool{false, true} {
		rig := standin.StartRig(t, "-P", "RIG")
		if off {
			rig.SwitchOff()
		}
		var warnings string
		line, err := Open(parse(t, "rigctld:"+rig.Address), []string{os.Args[0], "guard"}, func(text string) { warnings += text })
		check(t, err)
		check(t, line.Key(time.Hour))
		check(t, line.Close())
		if strings.Contains(warnings, "does not report the radio as transmitting") != off {
			t.Errorf("the radio is off: %v, and the warnings are %q", off, warnings)
		}
	}
}

func TestOutlivesARestartOfRigctld(t *testing.T) {
	rig := standin.StartRig(t, "-P", "RIG")
	var warnings string
	line, err := Open(parse(t, "rigctld:"+rig.Address), nil, func(text string) { warnings += text })
	check(t, err)
	defer line.Close()
	rig.Stop()
	wantError(t, line.Key(time.Hour), "cannot key")
	check(t, line.Unkey()) // no false alarm: the command never left
	rig.Start()
	if check(t, line.Key(time.Hour)); !rig.Keyed() || !strings.Contains(warnings, "made again") {
		t.Errorf("keyed: %v, with the warnings %q", rig.Keyed(), warnings)
	}
}

// A deafContact refuses to unkey until a time.
type deafContact struct {
	until time.Time
	keyed atomic.Bool
}

func (c *deafContact) unsettled() bool { return false }
func (c *deafContact) Close() error    { return nil }

func (c *deafContact) set(on bool) error {
	if !on && time.Now().Before(c.until) {
		return refusal("RPRT -9")
	}
	c.keyed.Store(on)
	return nil
}

func TestUnkeyingGoesOn(t *testing.T) {
	for _, c := range []struct {
		name    string
		deafFor time.Duration
		end     func(*testing.T, Line)
	}{
		{"while the line is open", time.Hour, func(t *testing.T, l Line) {
			wantError(t, l.Unkey(), "MAY STILL BE TRANSMITTING")
			time.Sleep(time.Hour)
		}},
		{"after the limit", time.Hour, func(*testing.T, Line) { time.Sleep(time.Hour + time.Second) }},
		{"as it closes", 110 * time.Second, func(t *testing.T, l Line) { check(t, l.Close()) }},
	} {
		synctest.Test(t, func(t *testing.T) {
			radio := &deafContact{until: time.Now().Add(c.deafFor)}
			line := &timedLine{contact: radio, warn: func(string) {}}
			check(t, line.Key(time.Minute))
			if c.end(t, line); radio.keyed.Load() {
				t.Errorf("%s: the radio is left keyed", c.name)
			}
		})
	}
}

func TestUnkeysWithoutItsGuard(t *testing.T) {
	rig := standin.StartRig(t, "-P", "RIG")
	line := open(t, "rigctld:"+rig.Address, os.Args[0], "guard")
	check(t, line.Key(time.Hour))
	check(t, line.(*guardedLine).process.Process.Kill())
	rig.DropClients(1)
	wantError(t, line.Unkey(), "has ended")
	if got := rig.Keyings(); got != "010" || rig.Keyed() {
		t.Errorf("the PTT went %s", got)
	}
}

// A notedPort writes down its control lines.
type notedPort struct{ notes io.Writer }

func (p notedPort) SetRTS(high bool) error { _, err := fmt.Fprint(p.notes, " rts ", high); return err }
func (p notedPort) SetDTR(high bool) error { _, err := fmt.Fprint(p.notes, " dtr ", high); return err }
func (p notedPort) Close() error           { return nil }

func TestSerial(t *testing.T) {
	absent := filepath.Join(t.TempDir(), "tty")
	_, err := Open(Spec{Kind: rts, Where: absent}, nil, nil)
	wantError(t, err, absent)

	var notes bytes.Buffer
	openPort = func(s Spec) (port, error) {
		rtsHigh, dtrHigh := s.restLevels()
		fmt.Fprintf(&notes, "{RTS:%v DTR:%v}", rtsHigh, dtrHigh)
		return notedPort{&notes}, nil
	}
	defer func() { openPort = openAtRest }()
	for spec, want := range map[string]string{
		"rts:" + absent:             "{RTS:false DTR:false} rts false rts true rts false",
		"dtr:" + absent:             "{RTS:false DTR:false} dtr false dtr true dtr false",
		"rts:" + absent + ",invert": "{RTS:true DTR:false} rts true rts false rts true",
	} {
		notes.Reset()
		line := open(t, spec)
		check(t, line.Key(time.Hour))
		check(t, line.Close())
		if notes.String() != want {
			t.Errorf("%s: got %s, want %s", spec, &notes, want)
		}
	}
}

// plug lays a USB device out under root as sysfs does, with a file for its node.
// A card of "" is no sound card.
func plug(t *testing.T, root, socket, vendor, card, node string) {
	usb := filepath.Join(root, "sys/devices/usb1", socket)
	device, class := filepath.Join(usb, socket+":1.3/0003:HID"), filepath.Join(root, "sys/class/hidraw", node)
	folders := []string{device, class, filepath.Join(root, "dev")}
	if card != "" {
		folders = append(folders, filepath.Join(usb, socket+":1.0/sound/card"+card))
	}
	for _, folder := range folders {
		check(t, os.MkdirAll(folder, 0o700))
	}
	check(t, os.WriteFile(filepath.Join(usb, "idVendor"), []byte(vendor+"\n"), 0o600))
	check(t, os.WriteFile(filepath.Join(root, "dev", node), nil, 0o600))
	check(t, os.Symlink(device, filepath.Join(class, "device")))
}

func TestCM108(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("hidraw is Linux's")
	}
	root := t.TempDir()
	_, err := findCM108(parse(t, "cm108"), root)
	wantError(t, err, "no USB sound card")

	plug(t, root, "1-1", "046d", "", "hidraw1") // a keyboard
	plug(t, root, "1-2", "0d8c", "2", "hidraw0")
	plug(t, root, "1-3", "0d8c", "1", "hidraw2")
	_, err = findCM108(parse(t, "cm108"), root)
	wantError(t, err, "2 devices fit")
	_, err = findCM108(parse(t, "cm108:"+root+"/dev/hidraw1"), root)
	wantError(t, err, "0 devices fit")
	wantReports := func(node string, want ...byte) {
		t.Helper()
		if got, _ := os.ReadFile(filepath.Join(root, "dev", node)); !bytes.Equal(got, want) {
			t.Errorf("%s got % x, want % x", node, got, want)
		}
	}

	named, err := findCM108(parse(t, "cm108:"+root+"/dev/hidraw0,gpio=1,invert"), root)
	check(t, err)
	check(t, named.set(false))
	wantReports("hidraw0", 0, 0, 1, 1, 0)

	pin, err := findCM108(Spec{Kind: cm108, GPIO: 3, Card: "USB Audio Device: - (hw:1,0)"}, root)
	check(t, err)
	line := &timedLine{contact: pin}
	check(t, line.Key(time.Hour))
	wantReports("hidraw2", 0, 0, 4, 4, 0)

	// It drops off the bus, and comes back under other numbers.
	check(t, os.RemoveAll(filepath.Join(root, "sys/class/hidraw/hidraw2")))
	wantError(t, pin.set(true), "left the USB bus")
	unkeyed := make(chan error)
	go func() { unkeyed <- line.Unkey() }()
	time.Sleep(2 * firstPause)
	plug(t, root, "1-3", "0d8c", "1", "hidraw3")
	check(t, <-unkeyed)
	wantReports("hidraw3", 0, 0, 0, 4, 0)
}
