package udp

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

func listen(t testing.TB) *net.UDPConn {
	t.Helper()
	conn, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	check(t, err)
	t.Cleanup(func() { conn.Close() })
	return conn
}

// freeAddresses returns loopback addresses whose ports the kernel has just given.
func freeAddresses(t testing.TB) (string, string) {
	a, b := listen(t), listen(t)
	defer a.Close()
	defer b.Close()
	return a.LocalAddr().String(), b.LocalAddr().String()
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func ramp(n int, q float32) []complex64 {
	x := make([]complex64, n)
	for i := range x {
		x[i] = complex(float32(i+1), q)
	}
	return x
}

func read(t *testing.T, s iq.Source, n int) []complex64 {
	t.Helper()
	x := make([]complex64, n)
	for got := 0; got < n; {
		k, err := s.Read([][]complex64{x[got:]})
		check(t, err)
		got += k
	}
	return x
}

func TestSinkSendsFullPacedDatagrams(t *testing.T) {
	peer := listen(t)
	sink, err := CreateSink(t.Context(), peer.LocalAddr().String(), iq.Options{Rate: 20e3, Channels: 2})
	check(t, err)
	start := time.Now()
	check(t, sink.Write([][]complex64{ramp(1000, 1), ramp(1000, 2)}))
	check(t, sink.Close())
	if took := time.Since(start); took < 45*time.Millisecond {
		t.Errorf("50 ms of samples left in %v", took)
	}

	var floats []float32
	datagram := make([]byte, 9000)
	for range 13 { // 11 of 92 frames, then the end of the turn
		n, err := peer.Read(datagram)
		if n != 1472 || err != nil {
			t.Fatalf("a datagram of %d bytes, %v", n, err)
		}
		for word := range slices.Chunk(datagram[:n], 4) {
			floats = append(floats, math.Float32frombits(binary.LittleEndian.Uint32(word)))
		}
	}
	for i := range len(floats) / 4 {
		want := []float32{float32(i + 1), 1, float32(i + 1), 2}
		if i >= 1000 {
			clear(want)
		}
		if got := floats[4*i:][:4]; !slices.Equal(got, want) {
			t.Fatalf("frame %d is %v, want %v", i, got, want)
		}
	}
}

func TestSourceSurvivesOddDatagramsAndDrains(t *testing.T) {
	address, _ := freeAddresses(t)
	warnings := make(chan string, 10)
	source, err := OpenSource(t.Context(), address, iq.Options{Warn: func(w string) { warnings <- w }})
	check(t, err)
	defer source.Close()
	conn, err := net.Dial("udp4", address)
	check(t, err)
	defer conn.Close()

	one := binary.LittleEndian.AppendUint32(make([]byte, 4), math.Float32bits(1)) // 0+1i
	for _, datagram := range [][]byte{{}, append(one, 1, 2, 3), {9}, one, make([]byte, 8)} {
		conn.Write(datagram)
	}
	got := read(t, source, 3+4*drainSymbols)
	if got[0] != 1i || got[1] != 1i || slices.ContainsFunc(got[2:], func(v complex64) bool { return v != 0 }) {
		t.Errorf("got %v and so on", got[:4])
	}
	if len(warnings) != 1 {
		t.Errorf("%d warnings, want 1", len(warnings))
	}
}

func TestSequenceNumbersAreNoticedOnce(t *testing.T) {
	var framing framingCheck
	for i, counter := range []uint64{0, 0, 1, 2, 3} {
		fault := framing.check(binary.LittleEndian.AppendUint64(nil, counter), 8)
		if strings.Contains(fault, "sequence number") != (i == 3) {
			t.Errorf("datagram %d: %q", i, fault)
		}
	}
}

func TestDuplex(t *testing.T) {
	a, b := freeAddresses(t)
	_, port, _ := net.SplitHostPort(b)
	for name, ends := range map[string][2]string{"two ports": {a + "," + port, b + "," + a}, "one port": {a, a}} {
		t.Run(name, func(t *testing.T) {
			var d [2]iq.Duplex
			for i, address := range ends {
				var err error
				d[i], err = OpenDuplex(t.Context(), address, iq.Options{})
				check(t, err)
				defer d[i].Source.Close()
			}
			if name == "one port" {
				awaitCallers(t, 1, d[0].Source)
			}
			for i := range d {
				want := ramp(5000, float32(i))
				check(t, d[i].Sink.Write([][]complex64{want}))
				check(t, d[i].Sink.Flush())
				if !slices.Equal(read(t, d[1-i].Source, len(want)), want) {
					t.Errorf("the samples from end %d changed on the way", i)
				}
			}
			check(t, d[0].Sink.Close())
			var err error
			for err == nil {
				_, err = d[0].Source.Read([][]complex64{make([]complex64, 4096)})
			}
			if err != io.EOF {
				t.Errorf("after Close, Read gave %v", err)
			}
		})
	}
}

func TestCancellingEndsReadAndWrite(t *testing.T) {
	ctx, cancel := context.WithCancelCause(t.Context())
	address, _ := freeAddresses(t)
	d, err := OpenDuplex(ctx, address, iq.Options{Rate: 100})
	check(t, err)
	time.AfterFunc(5*time.Millisecond, func() { cancel(errors.New("a signal")) })
	writeErr := d.Sink.Write([][]complex64{ramp(100000, 0)})
	_, readErr := d.Source.Read([][]complex64{make([]complex64, 1)})
	if writeErr != context.Canceled || readErr != context.Canceled {
		t.Errorf("Write gave %v and Read %v", writeErr, readErr)
	}
}

func TestRefusals(t *testing.T) {
	taken := listen(t).LocalAddr().String()
	for _, c := range []struct {
		address string
		options iq.Options
		want    string
	}{
		{address: "", want: "not a host and a port"},
		{address: ":7355", want: "not a host and a port"},
		{address: "127.0.0.1", want: "not a host and a port"},
		{address: "127.0.0.1:0", want: "not a host and a port"},
		{address: "127.0.0.1:65536", want: "not a host and a port"},
		{address: taken + ",", want: "not a host and a port"},
		{address: taken + "," + taken, want: "the same"},
		{address: taken, want: "a port that is free"},
		{address: taken, options: iq.Options{Format: "cs8"}, want: "cf32"},
	} {
		if _, err := OpenSource(t.Context(), c.address, c.options); !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%q: got %v, want %q", c.address, err, c.want)
		}
	}
}
