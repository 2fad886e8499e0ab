package standin

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// setSoundCards has ALSA, and so PortAudio, see only the devices of a
// configuration, in this process and its children. It hides real cards and
// sound servers.
func setSoundCards(t *testing.T, configuration string) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "asound.conf")
	configuration += "pcm.broken { type nonesuch }\n" // PortAudio 19.6 aborts unless some device fails to open
	Check(t, os.WriteFile(path, []byte(configuration), 0o600))
	t.Setenv("ALSA_CONFIG_PATH", path)
	t.Setenv("JACK_DEFAULT_SERVER", fmt.Sprint("standin", os.Getpid()))
	t.Setenv("PULSE_SERVER", "unix:"+path+".absent")
}

// NoSoundCards hides this computer's sound cards from a test.
func NoSoundCards(t *testing.T) { setSoundCards(t, "") }

// daemon runs a program for the rest of a test, or skips the test.
func daemon(t *testing.T, packages string, c *exec.Cmd) {
	t.Helper()
	if err := c.Start(); err != nil {
		unavailable(t, fmt.Errorf("install %s (%w)", packages, err))
	}
	t.Cleanup(func() {
		c.Process.Kill()
		c.Wait()
	})
}

const pulsePackages = "pulseaudio, pulseaudio-utils, libasound2-plugins and libportaudio2"

// A Pulse is a real PulseAudio server with two null sinks, which stand for the
// two directions of a cable. The sound card "Station A" plays into the sink "a"
// and hears "b", and "Station B" the other way round. A is the default.
//
// Any clocked card tears its sound when the computer stalls for longer than its
// buffer. So a test that needs every sample uses the card "Tape". That plays into a
// file, with no clock, and records from one, so that a stall only delays it.
type Pulse struct {
	t      *testing.T
	home   string
	Server *exec.Cmd
}

// StartPulse starts a server, which this process and its children then use.
func StartPulse(t *testing.T) *Pulse {
	t.Helper()
	load(t, "libportaudio.so.2", pulsePackages)
	home, err := os.MkdirTemp("", "pulse") // a socket's path must be short
	Check(t, err)
	t.Cleanup(func() { os.RemoveAll(home) })
	socket := filepath.Join(home, "socket")

	var cards strings.Builder
	for _, card := range [][3]string{{"Station A", "a", "b"}, {"Station B", "b", "a"}, {"default", "a", "b"}} {
		fmt.Fprintf(&cards, "pcm.%q { type asym; playback.pcm { type pulse; device %s }; capture.pcm { type pulse; device %s.monitor } }\n", card[0], card[1], card[2])
	}
	fmt.Fprintf(&cards, `pcm.Tape { type asym
		playback.pcm { type file; slave.pcm { type null } file %q; format raw }
		capture.pcm { type file; slave.pcm { type pulse; device b.monitor } file "/dev/null"; infile %q; format raw } }
`, filepath.Join(home, "played"), filepath.Join(home, "loaded"))
	Check(t, os.WriteFile(filepath.Join(home, "loaded"), nil, 0o600))
	setSoundCards(t, cards.String())
	t.Setenv("PULSE_SERVER", "unix:"+socket)
	t.Setenv("PULSE_COOKIE", filepath.Join(home, "cookie"))
	p := &Pulse{t: t, home: home}
	p.Start()
	return p
}

// Start starts the server, or a new one after it was killed.
func (p *Pulse) Start() {
	p.t.Helper()
	home, socket := p.home, filepath.Join(p.home, "socket")
	server := exec.Command("pulseaudio", "-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no", "--realtime=no", "--high-priority=no", "--disable-shm",
		"-L", "module-null-sink sink_name=a rate=48000 norewinds=1", "-L", "module-null-sink sink_name=b rate=48000 norewinds=1",
		"-L", "module-native-protocol-unix auth-anonymous=1 socket="+socket)
	server.Env = append(os.Environ(), "HOME="+home, "XDG_CONFIG_HOME="+home, "XDG_RUNTIME_DIR="+home, "DBUS_SYSTEM_BUS_ADDRESS=unix:path="+home+"/absent")
	daemon(p.t, pulsePackages, server)
	Await(p.t, "PulseAudio", func() bool { return exec.Command("pactl", "info").Run() == nil })
	p.Server = server
}

// Control runs pactl, and returns what it prints.
func (p *Pulse) Control(args ...string) string {
	out, err := exec.Command("pactl", args...).CombinedOutput()
	if err != nil {
		p.t.Errorf("pactl %v: %v: %s", args, err, out)
	}
	return string(out)
}

// AwaitListeners waits until so many streams record.
func (p *Pulse) AwaitListeners(n int) {
	p.t.Helper()
	Await(p.t, "a listener", func() bool { return strings.Count(p.Control("list", "short", "source-outputs"), "\n") >= n })
}

// Played returns what the card Tape has played since a process last opened it.
func (p *Pulse) Played() []byte {
	raw, _ := os.ReadFile(filepath.Join(p.home, "played")) // absent until then
	return raw
}

// Load gives the card Tape the frames that it will record.
func (p *Pulse) Load(frames []byte) {
	Check(p.t, os.WriteFile(filepath.Join(p.home, "loaded"), frames, 0o600))
}
