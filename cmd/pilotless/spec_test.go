package main

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/pilotless-sdr/pilotless/modem"
)

// These tests hold the command to docs/format.md, by way of the transmitter in spec_transmitter_test.go.

var specModeTable = sync.OnceValue(specModes)

func TestSpecStreams(t *testing.T) {
	for _, c := range []struct {
		name, mode            string
		bytes, packet, bursts int
	}{
		// In the first three, full packets run past the head and the last leaves gaps in it.
		{"robust", "robust", 261, 128, 3},
		{"fast", "fast", 405, 200, 3},
		{"weak", "weak", 105, 100, 2},
		{"full last packet", "robust", 32, 16, 2},
		{"one short packet", "fast", 3, 128, 1},
		{"empty file", "robust", 0, 128, 1},
	} {
		t.Run(c.name, func(t *testing.T) {
			file := make([]byte, c.bytes)
			rand.NewChaCha8([32]byte{}).Read(file)
			samples := specModeTable()[c.mode].stream(file, c.packet)
			specReceive(t, samples).expect(t, file, c.bursts)
			specCompare(t, samples, specTransmit(t, file, c.mode, c.packet))
		})
	}
}

func TestSpecDatagram(t *testing.T) {
	mode, body := specModeTable()["robust"], []byte("no envelope")
	specReceive(t, mode.burst(mode.header(specKindDatagram, 0xABC, body), body)).expect(t, body, 1)
}

// The lengths meet every head, short last words, and more than one period of the stream.
func TestSpecLadder(t *testing.T) {
	page, err := os.ReadFile("../../docs/format.md")
	specCheck(t, err)
	rungs := specRungs(string(page))
	for _, mode := range modem.Modes() {
		if !mode.Incremental() {
			continue
		}
		t.Run(mode.Name(), func(t *testing.T) {
			rung, ok := rungs[mode.Name()]
			if !ok {
				t.Fatal("the page has no such row")
			}
			delete(rungs, mode.Name())
			random := rand.NewChaCha8([32]byte{byte(rung.number)})
			lengths := []int{rung.number % 4, 10, 80 + rung.number, 900 + 7*rung.number}
			if rung.number > 25 {
				lengths = lengths[2:] // these rungs lay out the shortest bursts as the others do
			}
			for i, length := range lengths {
				rung.pulse, rung.antenna = specWide, (i+rung.number)%rung.streams
				if length == 80+rung.number {
					rung.pulse = specNarrow
				}
				body := make([]byte, length)
				random.Read(body)
				h, packet := specHeader{1, specKindDatagram, rung.number, length, 77}, modem.Packet{Mode: mode, Tag: 77, Data: body}
				specCompare(t, rung.burst(h, body), specSendOn(t, rung.pulse, rung.antenna, func(tx *modem.Transmitter) error { return tx.Send(packet) }))

				own, repair := mode.Words(length), modem.Repair{Packet: packet}
				words := []int{own + 1, own - 1, 0, own, 900, own + 2, own + 3, own + 4, own + 5}[:1+length%9]
				for _, w := range words {
					repair.Pieces = append(repair.Pieces, modem.Piece{Word: w})
				}
				specCompare(t, rung.repair(5, h, body, words), specSendOn(t, rung.pulse, rung.antenna, func(tx *modem.Transmitter) error { return tx.SendRepair(5, repair) }))
			}
		})
	}
	for name := range rungs {
		t.Errorf("the page has a mode %s, and the modem has none", name)
	}
}

func TestSpecLongestPacket(t *testing.T) {
	page, err := os.ReadFile("../../docs/format.md")
	specCheck(t, err)
	const name = "qam1024-6.0-steady"
	rung, body := specRungs(string(page))[name], make([]byte, 8192)
	rung.pulse = specNarrow
	rand.NewChaCha8([32]byte{}).Read(body)
	mode, err := modem.ModeNamed(name)
	specCheck(t, err)
	want := rung.burst(specHeader{version: 3, mode: rung.number}, body)
	specCompare(t, want, specSend(t, specNarrow, func(tx *modem.Transmitter) error { return tx.Send(modem.Packet{Mode: mode, Data: body}) }))
}

func TestSpecNarrowWords(t *testing.T) {
	for name, spec := range specModeTable() {
		mode, err := modem.ModeNamed(name)
		specCheck(t, err)
		body := []byte("low peaks")
		spec.pulse = specNarrow
		got := specSend(t, specNarrow, func(tx *modem.Transmitter) error { return tx.Send(modem.Packet{Mode: mode, Data: body}) })
		specCompare(t, spec.burst(spec.header(specKindDatagram, 0, body), body), got)
	}
}

// specSend gives what the library's transmitter makes, with I and Q in turn.
func specSend(t *testing.T, pulse specPulse, send func(*modem.Transmitter) error) (iq []float32) {
	t.Helper()
	return specSendOn(t, pulse, 0, send)
}

// specSendOn is specSend for one of two antennas.
func specSendOn(t *testing.T, pulse specPulse, antenna int, send func(*modem.Transmitter) error) (iq []float32) {
	t.Helper()
	var air modem.Buffer
	w := modem.Waveform{SampleRate: 9000, SymbolRate: 2250, Antennas: 2}
	if pulse == specNarrow {
		w.Bandwidth = 2400
	}
	tx, err := modem.NewTransmitter(&air, w)
	specCheck(t, err)
	specCheck(t, send(tx))
	for _, sample := range air.Samples[antenna] {
		iq = append(iq, real(sample), imag(sample))
	}
	return iq
}

func TestSpecUnknownHeaders(t *testing.T) {
	mode, body := specModeTable()["robust"], []byte("from a later release")
	for message, h := range map[string]specHeader{
		"unknown format version 4": {version: 4, length: len(body)},
		"unknown mode 62":          {version: 1, mode: 62, length: len(body)},
		"unknown kind of packet 7": {version: 1, kind: 7, length: len(body)},
	} {
		t.Run(message, func(t *testing.T) {
			got := specReceive(t, mode.burst(h, body))
			if got.status != 1 || !strings.Contains(got.stderr, message) {
				t.Errorf("exit status %d and %q, want 1 and %q", got.status, got.stderr, message)
			}
			if !slices.Equal(got.ok, []bool{false}) || len(got.output) > 0 {
				t.Errorf("ok is %v and the output %q, want one failed burst and no output", got.ok, got.output)
			}
		})
	}
}

type specReception struct {
	status int
	stderr string
	output []byte
	ok     []bool // of each burst in the report
}

func specReceive(t *testing.T, samples []complex128) specReception {
	t.Helper()
	dir := t.TempDir()
	capture, report := filepath.Join(dir, "in.cf32"), filepath.Join(dir, "report.jsonl")
	specCheck(t, os.WriteFile(capture, specCF32(samples), 0o666))
	var stderr strings.Builder
	rx := exec.Command("pilotless", "rx", capture, "--rate", "1M", "--report", report)
	rx.Stderr = &stderr
	output, err := rx.Output()
	if rx.ProcessState == nil {
		t.Fatal(err)
	}
	got := specReception{status: rx.ProcessState.ExitCode(), stderr: stderr.String(), output: output}
	lines, err := os.ReadFile(report)
	specCheck(t, err)
	for line := range bytes.Lines(lines) {
		var burst struct{ OK *bool }
		specCheck(t, json.Unmarshal(line, &burst))
		if burst.OK == nil {
			t.Fatalf("no ok field in %s", line)
		}
		got.ok = append(got.ok, *burst.OK)
	}
	return got
}

func (got specReception) expect(t *testing.T, output []byte, bursts int) {
	t.Helper()
	if got.status != 0 || !slices.Equal(got.ok, slices.Repeat([]bool{true}, bursts)) {
		t.Errorf("exit status %d and ok %v, want 0 and %d good bursts\n%s", got.status, got.ok, bursts, got.stderr)
	}
	if !bytes.Equal(got.output, output) {
		t.Errorf("rx wrote %x, want %x", got.output, output)
	}
}

// specTransmit gives what tx makes of a file, with I and Q in turn.
func specTransmit(t *testing.T, file []byte, mode string, packet int) []float32 {
	t.Helper()
	capture := filepath.Join(t.TempDir(), "out.cf32")
	tx := exec.Command("pilotless", "tx", "-o", capture, "--mode", mode, "--packet", strconv.Itoa(packet))
	tx.Stdin = bytes.NewReader(file)
	if messages, err := tx.CombinedOutput(); err != nil {
		t.Fatalf("tx: %v\n%s", err, messages)
	}
	data, err := os.ReadFile(capture)
	specCheck(t, err)
	iq := make([]float32, len(data)/4)
	_, err = binary.Decode(data, binary.LittleEndian, iq)
	specCheck(t, err)
	return iq
}

func specCompare(t *testing.T, want []complex128, iq []float32) {
	t.Helper()
	if len(iq) != 2*len(want) {
		t.Fatalf("tx wrote %d samples, want %d", len(iq)/2, len(want))
	}
	for n, sample := range want {
		distance := math.Hypot(float64(iq[2*n])-real(sample), float64(iq[2*n+1])-imag(sample))
		if !(distance <= 1e-3) { // NaN fails too
			t.Fatalf("sample %d of tx is (%g, %g), want %g", n, iq[2*n], iq[2*n+1], sample)
		}
	}
}

func specCheck(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
