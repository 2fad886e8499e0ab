package vectors

import (
	"context"
	"encoding/json"
	"encoding/xml"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/pilotless-sdr/pilotless/internal/text"
	"github.com/pilotless-sdr/pilotless/internal/vector"
)

// A result is the verdict on one vector, and a line of --json.
type result struct {
	Name    string  `json:"name"`
	OK      bool    `json:"ok"`
	Error   string  `json:"error,omitempty"`
	Packets int     `json:"packets"`
	Seconds float64 `json:"seconds"`

	// The least and the greatest among the packets.
	SNR vector.Bounds `json:"snr_db,omitempty"`
	CFO vector.Bounds `json:"cfo_hz,omitempty"`
}

func newResult(name string, packets []vector.Packet, err error, took time.Duration) result {
	r := result{Name: name, OK: err == nil, Packets: len(packets), Seconds: float64(took.Milliseconds()) / 1000}
	if err != nil {
		r.Error = text.Explain(err)
	}
	for _, p := range packets {
		r.SNR = widened(r.SNR, p.SNR)
		r.CFO = widened(r.CFO, p.CFO)
	}
	return r
}

// widened returns bounds, in tenths, that also hold a value.
func widened(b vector.Bounds, value float64) vector.Bounds {
	low, high := math.Floor(10*value)/10, math.Ceil(10*value)/10
	if b == nil {
		return vector.Bounds{low, high}
	}
	return vector.Bounds{min(b[0], low), max(b[1], high)}
}

func failures(results []result) (count int) {
	for _, r := range results {
		if !r.OK {
			count++
		}
	}
	return count
}

func (v *vectorsCommand) print(r result) error {
	if v.json {
		return json.NewEncoder(v.con.Out).Encode(r)
	}
	line := "ok    " + r.Name
	if !r.OK {
		line = fmt.Sprintf("FAIL  %s: %s", r.Name, r.Error)
	}
	_, err := fmt.Fprintln(v.con.Out, text.Printable(line))
	return err
}

type (
	junitSuite struct {
		XMLName  xml.Name    `xml:"testsuite"`
		Name     string      `xml:"name,attr"`
		Tests    int         `xml:"tests,attr"`
		Failures int         `xml:"failures,attr"`
		Errors   int         `xml:"errors,attr"`
		Cases    []junitCase `xml:"testcase"`
	}
	junitCase struct {
		Class   string        `xml:"classname,attr"`
		Name    string        `xml:"name,attr"`
		Seconds float64       `xml:"time,attr"`
		Failure *junitFailure `xml:"failure"`
	}
	junitFailure struct {
		Message string `xml:"message,attr"`
	}
)

func (v *vectorsCommand) writeJUnit(ctx context.Context, dir string, results []result) error {
	suite := junitSuite{Name: dir, Tests: len(results), Failures: failures(results)}
	for _, r := range results {
		c := junitCase{Class: "pilotless.vectors", Name: r.Name, Seconds: r.Seconds}
		if !r.OK {
			c.Failure = &junitFailure{r.Error}
		}
		suite.Cases = append(suite.Cases, c)
	}
	body, err := xml.MarshalIndent(suite, "", "  ")
	if err != nil {
		return err
	}
	file, err := v.con.CreateOutput(ctx, v.junit)
	if err != nil {
		return err
	}
	defer file.Abort()
	if _, err := io.WriteString(file, xml.Header+string(body)+"\n"); err != nil {
		return err
	}
	return file.Close()
}
