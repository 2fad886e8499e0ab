//go:build programs && linux

package realtest

import (
	"bytes"
	"flag"
	"fmt"
	"io"
	"net"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/hosts/airtest"
)

// fading has two paths one symbol apart, at an Es/N0 of about 15 dB.
const fading = "--paths 0,1 --doppler 1e-3 --noise -18"

// A pair is two computers whose radios hear each other: samples cross a veth.
type pair struct {
	ends   [2]namespace
	radios [2]string
}

// newPair takes the flags of the channel in each direction, or "" for a clean one.
func newPair(t testing.TB, channel string) pair {
	p := pair{ends: [2]namespace{newNamespace(t), newNamespace(t)}}
	p.ends[0].run("ip link add air type veth peer name air netns %s", p.ends[1].name)
	for i, n := range p.ends {
		own, other := fmt.Sprint("192.0.2.", 1+i), fmt.Sprint("192.0.2.", 2-i)
		n.run("ip address add %s/24 dev air", own)
		n.run("ip link set air up mtu 1500")
		p.radios[i] = fmt.Sprintf("udp://%s:7355,%s:7355", own, other)
		if channel != "" {
			n.start("pilotless channel udp://127.0.0.1:7356 -o udp://%s:7355 --seed %d %s", other, 1+i, channel)
			p.radios[i] = fmt.Sprintf("udp://%s:7355,127.0.0.1:7356", own)
		}
	}
	return p
}

func (p pair) startIP(i int, flags string) *process {
	p.ends[i].write("key", []byte(strings.Repeat("73", 32)))
	ip := p.ends[i].start("pilotless ip %s --address 10.73.0.%d/24,fd73::%[2]d/64 --key key %s", p.radios[i], 1+i, flags)
	ip.says("pilotless0 is up")
	return ip
}

// transfer sends bytes by TCP, checks them, and returns how long they took.
func (p pair) transfer(to string, size int) time.Duration {
	t, sent := p.ends[0].t, p.ends[0].random("file", size)
	var listener net.Listener
	var out net.Conn
	p.ends[1].inside(func() (err error) { listener, err = net.Listen("tcp", to); return err })
	defer listener.Close()
	start := time.Now()
	p.ends[0].inside(func() (err error) { out, err = net.Dial("tcp", to); return err })
	go func() {
		defer out.Close()
		out.Write(sent)
	}()
	in, err := listener.Accept()
	airtest.Check(t, err)
	defer in.Close()
	in.SetDeadline(start.Add(patience))
	if got, err := io.ReadAll(in); err != nil || !bytes.Equal(got, sent) {
		t.Fatalf("%d bytes arrived that are not the %d sent: %v", len(got), size, err)
	}
	return time.Since(start)
}

func TestIPCarriesPingAndTCP(t *testing.T) {
	t.Parallel()
	p := newPair(t, "")
	a, b := p.startIP(0, ""), p.startIP(1, "")
	p.ends[0].run("ping -c 1 -W 120 10.73.0.2")
	p.ends[1].run("ping -c 1 -W 120 -s 3000 fd73::1")
	p.transfer("10.73.0.2:5001", 200e3)

	// One end dies without a goodbye, and comes back.
	b.cmd.Process.Kill()
	<-b.ended
	b = p.startIP(1, "")
	p.ends[1].run("ping -c 1 -w 120 10.73.0.1")
	a.interrupt().says(`sent \d{3} IP packets`)
	b.says("disconnected")
	b.interrupt()
}

func TestIPCrossesAFadingChannel(t *testing.T) {
	t.Parallel()
	p := newPair(t, fading)
	p.startIP(0, "")
	p.startIP(1, "")
	p.transfer("[fd73::2]:5001", 100e3)
}

func TestIPKeepsBBROffItsRoutes(t *testing.T) {
	t.Parallel()
	n := newNamespace(t)
	// A namespace inherits the system's choice, and may not be allowed another.
	isBBR := strings.HasPrefix(n.run("cat /proc/sys/net/ipv4/tcp_congestion_control").said(), "bbr")
	n.start("pilotless ip udp://127.0.0.1:7355 --open --address 10.73.0.1/24,fd73::1/64").says("pilotless0 is up")
	for _, peer := range []string{"10.73.0.2", "fd73::2"} {
		route := n.run("ip route get %s", peer).said()
		if !strings.Contains(route, "dev pilotless0") || strings.Contains(route, "congctl cubic") != isBBR {
			t.Errorf("with BBR %v, the route is %s", isBBR, route)
		}
	}
}

func TestIPSaysHowToDoWithoutRoot(t *testing.T) {
	t.Parallel()
	const command = "setpriv --bounding-set -net_admin pilotless ip udp://127.0.0.1:7355 --open --address 10.73.0.1/24 --mtu 1400"
	n := newNamespace(t)
	advice := n.start(command).exits(1).said()
	for line := range strings.Lines(advice) {
		if step, ok := strings.CutPrefix(line, "  sudo "); ok {
			n.run("%s", step)
		}
	}
	ip := n.start(command)
	ip.says("pilotless0 is up")
	ip.interrupt()
}

func TestIPNamesWhatStopsIPv6(t *testing.T) {
	t.Parallel()
	const command = "pilotless ip udp://127.0.0.1:7355 --open --address fd73::1/64"
	n := newNamespace(t)
	n.run("ip tuntap add dev small mode tun")
	n.run("ip link set small mtu 1000")
	n.start(command + " --interface small").exits(1).says("MTU is too small")
	n.inside(func() error { return os.WriteFile("/proc/sys/net/ipv6/conf/all/disable_ipv6", []byte("1"), 0) })
	n.start(command).exits(1).says("IPv6 is disabled")
}

func TestIPDoesNotLeadToOtherNetworks(t *testing.T) {
	t.Parallel()
	p := newPair(t, "")
	p.ends[1].run("ip address add 198.51.100.1/24 dev lo")
	p.startIP(0, "--gateway 10.73.0.2")
	b := p.startIP(1, "")
	p.ends[0].run("ip route add 198.51.100.0/24 dev pilotless0")
	p.ends[0].start("ping -c 1 -W 120 198.51.100.1")
	b.says("to 198.51.100.1 is refused")
	b.interrupt().says("received 0")
	p.startIP(1, "--allow 198.51.100.0/24")
	p.ends[0].run("ping -c 1 -w 120 198.51.100.1")
}

// BenchmarkIP needs two idle cores, as everything runs in real time. It compares
// 10 MB by TCP with the same file by send, each timed from start to finish.
func BenchmarkIP(b *testing.B) {
	for _, c := range []struct{ name, channel string }{{"clean", ""}, {"fading", fading}} {
		b.Run(c.name, func(b *testing.B) {
			p := newPair(b, c.channel)
			for b.Loop() {
				ends := []*process{p.startIP(0, ""), p.startIP(1, "")}
				p.ends[0].run("ping -c 1 -W 120 10.73.0.2") // the call
				ping := p.ends[0].run("ping -c 20 -i 0.7 10.73.0.2")
				b.ReportMetric(number(b, ping.says(`= [\d.]+/([\d.]+)`)), "ping-mean-ms")
				b.ReportMetric(number(b, ping.says(`= [\d.]+/[\d.]+/([\d.]+)`)), "ping-max-ms")
				tcp := p.transfer("10.73.0.2:5001", *benchmarkBytes)
				for _, end := range ends {
					end.interrupt()
				}

				recv := p.ends[1].start("pilotless recv %s -o copy", p.radios[1])
				start := time.Now()
				p.ends[0].run("pilotless send file %s", p.radios[0])
				send := time.Since(start)
				recv.exits(0)
				b.ReportMetric(8e-3*float64(*benchmarkBytes)/tcp.Seconds(), "tcp-kbit/s")
				b.ReportMetric(8e-3*float64(*benchmarkBytes)/send.Seconds(), "send-kbit/s")
				b.ReportMetric(100*send.Seconds()/tcp.Seconds(), "%-of-send")
			}
		})
	}
}

var benchmarkBytes = flag.Int("bytes", 10e6, "size of the benchmark's transfers")

func number(t testing.TB, text string) float64 {
	x, err := strconv.ParseFloat(text, 64)
	airtest.Check(t, err)
	return x
}
