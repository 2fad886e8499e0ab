//go:build unix

package standin_test

import (
	"bytes"
	"encoding/json"
	"math"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/pilotless-sdr/pilotless/frontend/internal/standin"
)

const shortProbe = " --modes qpsk-0.9,qam16-1.7 --levels 0,-6 --count 3"

func wantAllReceived(t *testing.T, measure process) {
	t.Helper()
	if out := measure.stdout(); bytes.Count(out, []byte(`"sent":3,"received":3`)) != 4 {
		t.Errorf("measure printed %s", out)
	}
}

func TestProbeCrossesHackRFs(t *testing.T) {
	standin.Bus(t, &standin.HackRF{Serial: "a", PPM: 20}, &standin.HackRF{Serial: "b", PPM: -20})
	start(t, "", "probe -o hackrf:a --freq 433.92M"+shortProbe).exits(0)
	measure := start(t, "", "measure hackrf:b --freq 433.92M --json")
	measure.exits(0, "Advice: use --mode")
	wantAllReceived(t, measure)
}

func TestProbeOfTwoStreamsCrossesSoapy(t *testing.T) {
	standin.Soapy(t)
	folder, _ := workspace(t, 1)
	const radio = " soapy:driver=standin,tx=air,rx=air --freq 915M"
	start(t, folder, "probe --modes qam16-4.3-dual,qpsk-0.9 --levels 0,-6 --count 3 -o"+radio).exits(0)
	measure := start(t, folder, "measure --channels 2 --json"+radio)
	measure.exits(0, "Advice: use --mode")
	wantAllReceived(t, measure)
}

func TestProbeCrossesSoundCardsWithinTheKeyingLimit(t *testing.T) {
	apart(t, func() {
		pulse := standin.StartPulse(t)
		rig := transceiver(t, pulse, "a")
		measure := start(t, "", "measure audio:B --symbol-rate 12k --json")
		pulse.AwaitListeners(1)
		start(t, "", "probe -o audio: --symbol-rate 12k --tx-limit 4s --ptt rigctld:"+rig.Address+shortProbe).exits(0)
		measure.exits(0, "Advice: use --mode")
		wantAllReceived(t, measure)
		wantKeyings(t, rig, "0(10){2,}")
	})
}

func TestReportAndRecordingKeepTrueTimeOverUDP(t *testing.T) {
	folder, _ := workspace(t, 20)
	address := freeUDP(t)
	rx := start(t, folder, "rx --report - --record air.sigmf-meta "+address).says("samples/s")
	var sent [2][2]time.Time // each lies between its two
	for i := range sent {
		time.Sleep(time.Duration(i) * 700 * time.Millisecond)
		sent[i][0] = time.Now()
		start(t, folder, "tx payload -o "+address).exits(0)
		standin.Await(t, "the report", func() bool { return bytes.Count(rx.stdout(), []byte("\n")) > i })
		sent[i][1] = time.Now()
	}
	rx.Process.Signal(os.Interrupt)
	rx.exits(0)
	again := start(t, folder, "rx --report - air.sigmf-meta")
	again.exits(0)
	live, recorded := reportedTimes(t, rx.stdout()), reportedTimes(t, again.stdout())
	const slack = 100 * time.Millisecond
	for i, span := range sent {
		if live[i].Before(span[0].Add(-slack)) || live[i].After(span[1]) || math.Abs(recorded[i].Sub(live[i]).Seconds()) > slack.Seconds() {
			t.Errorf("burst %d, sent from %v to %v, is reported at %v and recorded at %v", i, span[0], span[1], live[i], recorded[i])
		}
	}
}

func reportedTimes(t *testing.T, report []byte) (times []time.Time) {
	for line := range strings.Lines(string(report)) {
		var burst struct{ Time time.Time }
		check(t, json.Unmarshal([]byte(line), &burst))
		times = append(times, burst.Time)
	}
	if len(times) != 2 {
		t.Fatalf("the report is %s", report)
	}
	return times
}
