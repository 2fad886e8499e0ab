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

// A Pulse is a real PulseAudio server with two null sinks, which stand for the
// two directions of a cable. The sound card "Station A" plays into the sink "a"
// and hears "b", and "Station B" the other way round. A is the default.
type Pulse struct {
	t      *testing.T
	Server *exec.Cmd
}

// StartPulse starts a server, which this process and its children then use.
func StartPulse(t *testing.T) Pulse {
	t.Helper()
	const packages = "pulseaudio, pulseaudio-utils, libasound2-plugins and libportaudio2"
	load(t, "libportaudio.so.2", packages)
	home, err := os.MkdirTemp("", "pulse") // a socket's path must be short
	Check(t, err)
	t.Cleanup(func() { os.RemoveAll(home) })
	socket := filepath.Join(home, "socket")

	var cards strings.Builder
	for _, card := range [][3]string{{"Station A", "a", "b"}, {"Station B", "b", "a"}, {"default", "a", "b"}} {
		fmt.Fprintf(&cards, "pcm.%q { type asym; playback.pcm { type pulse; device %s }; capture.pcm { type pulse; device %s.monitor } }\n", card[0], card[1], card[2])
	}
	setSoundCards(t, cards.String())
	t.Setenv("PULSE_SERVER", "unix:"+socket)
	t.Setenv("PULSE_COOKIE", filepath.Join(home, "cookie"))

	server := exec.Command("pulseaudio", "-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no", "--realtime=no", "--high-priority=no", "--disable-shm",
		"-L", "module-null-sink sink_name=a rate=48000 norewinds=1", "-L", "module-null-sink sink_name=b rate=48000 norewinds=1",
		"-L", "module-native-protocol-unix auth-anonymous=1 socket="+socket)
	server.Env = append(os.Environ(), "HOME="+home, "XDG_CONFIG_HOME="+home, "XDG_RUNTIME_DIR="+home, "DBUS_SYSTEM_BUS_ADDRESS=unix:path="+home+"/absent")
	daemon(t, packages, server)
	Await(t, "PulseAudio", func() bool { return exec.Command("pactl", "info").Run() == nil })
	return Pulse{t, server}
}

// Control runs pactl, and returns what it prints.
func (p Pulse) Control(args ...string) string {
	out, err := exec.Command("pactl", args...).CombinedOutput()
	if err != nil {
		p.t.Errorf("pactl %v: %v: %s", args, err, out)
	}
	return string(out)
}

// AwaitListeners waits until so many streams record.
func (p Pulse) AwaitListeners(n int) {
	p.t.Helper()
	Await(p.t, "a listener", func() bool { return strings.Count(p.Control("list", "short", "source-outputs"), "\n") >= n })
}
