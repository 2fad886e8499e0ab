package standin_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"net"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"testing"

	"github.com/pilotless-sdr/pilotless/frontend/internal/standin"
)

// The rate is chosen so that one burst and its millisecond of lead fill a given
// number of samples.
func TestTxHandsUSBOneCopy(t *testing.T) {
	const transfer = 131072
	folder, payload := workspace(t, 100)
	standin.Bus(t)
	render := func(rate float64) (flags string, burst []byte, samples float64) {
		flags = fmt.Sprintf(" --rate %.0f --offset 500k", rate)
		start(t, folder, "tx payload -o burst.cs8"+flags).exits(0)
		burst = contents(t, folder, "burst.cs8")
		return flags, burst, float64(len(burst)/2 + int(rate/1000))
	}
	_, _, at8M := render(8e6)
	for _, length := range []float64{transfer * 3 / 4, transfer, transfer + 1} {
		rate := math.Round(8e6 * length / at8M)
		flags, burst, samples := render(rate)
		for tries := 0; samples != length; tries++ {
			if tries == 10 {
				t.Fatalf("found no rate that gives %g samples", length)
			}
			rate += math.Round(0.7 * (length - samples) * rate / length)
			flags, burst, samples = render(rate)
		}

		radio := new(standin.HackRF)
		standin.Bus(t, radio)
		start(t, folder, "tx payload -o hackrf: --freq 915M"+flags).exits(0)
		silence := "\x00"
		if want := bytes.Trim(burst, silence); !bytes.Equal(bytes.Trim(radio.USB(), silence), want) || !bytes.Contains(radio.Radiated(0), want) || radio.Modes() != "tx off" {
			t.Errorf("%g samples: USB or the antenna did not get the burst once; modes: %s", length, radio.Modes())
		}
		check(t, os.WriteFile(filepath.Join(folder, "usb.cs8"), radio.USB(), 0o600))
		start(t, folder, "rx usb.cs8 --report report"+flags).exits(0).printed(payload)
		if bursts := bytes.Count(contents(t, folder, "report"), []byte("\n")); bursts != 1 {
			t.Errorf("%g samples: %d bursts", length, bursts)
		}
	}
}

// At 5.8 GHz two crystals put the carrier almost a symbol rate away.
func TestRxFindsTheCarrierAndRecords(t *testing.T) {
	receiver := &standin.HackRF{Serial: "b", PPM: -20}
	standin.Bus(t, &standin.HackRF{Serial: "a", PPM: 20}, receiver)
	folder, payload := workspace(t, 300)
	start(t, folder, "tx payload -o hackrf:a --freq 5.8G").exits(0)
	start(t, folder, "rx hackrf:b --freq 5.8G --report report --record field.sigmf-meta").hears(payload)
	if receiver.Modes() != "rx off" {
		t.Errorf("modes: %s", receiver.Modes())
	}
	var first struct {
		CFO float64 `json:"cfo_hz"`
	}
	check(t, json.NewDecoder(bytes.NewReader(contents(t, folder, "report"))).Decode(&first))
	if math.Abs(first.CFO-232e3) > 500 {
		t.Errorf("the carrier is reported %g Hz off, want 232k", first.CFO)
	}
	start(t, folder, "rx field.sigmf-meta").exits(0).printed(payload)
}

func TestTxIsSafe(t *testing.T) {
	folder, _ := workspace(t, 10)
	for _, signal := range []os.Signal{os.Interrupt, syscall.SIGTERM} {
		radio := new(standin.HackRF)
		standin.Bus(t, radio)
		start(t, folder, "tx payload -o hackrf:").exits(2, "needs --freq")
		radio.Suffer(t, standin.Stalled)
		tx := start(t, folder, "tx payload -o hackrf: --freq 915M")
		standin.Await(t, "the start", func() bool { return radio.Modes() != "" })
		check(t, tx.Process.Signal(signal))
		if tx.exits(1, "interrupted"); radio.Modes() != "tx off" {
			t.Errorf("after %v: %s", signal, radio.Modes())
		}
	}
}

func TestTwoAntennasCrossSoapy(t *testing.T) {
	standin.Soapy(t)
	folder, payload := workspace(t, 300)
	const radio = " soapy:driver=standin,tx=air,rx=air,mix=1,log=log --freq 915M"
	start(t, folder, "tx payload --code ustm:t=4,m=2,l=32 -o"+radio).exits(0)
	if !bytes.Contains(contents(t, folder, "log"), []byte("tx1 freq=")) {
		t.Error("the second antenna was not used")
	}
	start(t, folder, "rx --code ustm:t=4,m=2,l=32 --channels 2"+radio).hears(payload)
}

func TestRxKeepsWhatCameBeforeAHangUp(t *testing.T) {
	folder, payload := workspace(t, 4*128)
	start(t, folder, "tx payload -o bursts.cu8 --rate 2M --offset 500k").exits(0)
	samples := contents(t, folder, "bursts.cu8")
	address := standin.Serve(t, func(conn net.Conn) {
		standin.GreetRTL(conn)
		for piece := range slices.Chunk(samples[:len(samples)*7/8|1], 1001) { // into the last burst
			conn.Write(piece)
		}
	})
	start(t, folder, "rx rtltcp://"+address+" --freq 433.92M -o copy --record kept.sigmf-meta").exits(1, "hung up")
	if got := contents(t, folder, "copy.incomplete"); !bytes.Equal(got, payload[:3*128]) {
		t.Errorf("kept %d bytes, want the first three packets", len(got))
	}
	start(t, folder, "rx kept.sigmf-meta").exits(1).printed(payload[:3*128])
}

func TestDevices(t *testing.T) {
	standin.NoSoundCards(t)
	standin.Soapy(t)
	standin.Bus(t, &standin.HackRF{Serial: "457863c82b1f1a5f"})
	start(t, "", "devices").exits(0).printed([]byte(
		"hackrf:457863c82b1f1a5f         HackRF, firmware 2024.02.1\n" +
			"soapy:driver=standin,serial=42  Loopback\n"))

	standin.Bus(t, &standin.HackRF{Forbidden: true})
	var first struct{ Name, Problem string }
	check(t, json.NewDecoder(bytes.NewReader(start(t, "", "devices --json").exits(0).stdout())).Decode(&first))
	standin.WantError(t, fmt.Errorf("%s %s", first.Name, first.Problem), "hackrf: no permission")
}

// Crystals 800 ppm apart lose even short packets, unless each end corrects its own.
func TestPPMCorrectsTheSampleClock(t *testing.T) {
	standin.Bus(t, &standin.HackRF{Serial: "a", PPM: 400}, &standin.HackRF{Serial: "b", PPM: -400})
	folder, payload := workspace(t, 600)
	start(t, folder, "tx payload --packet 600 -o hackrf:a --freq 433.92M --ppm 400").exits(0)
	start(t, folder, "rx hackrf:b --freq 433.92M --ppm -400 --report report").hears(payload)
	var first struct {
		Clock float64 `json:"clock_ppm"`
	}
	check(t, json.NewDecoder(bytes.NewReader(contents(t, folder, "report"))).Decode(&first))
	if math.Abs(first.Clock) > 20 {
		t.Errorf("the clocks still differ by %g ppm", first.Clock)
	}
}
