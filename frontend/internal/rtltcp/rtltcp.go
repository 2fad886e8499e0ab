// Package rtltcp receives from an RTL-SDR dongle through an rtl_tcp server.
//
// The server greets with 12 bytes and then sends cu8 samples without end. It
// takes commands of a byte and a big-endian uint32, and never answers them.
package rtltcp

import (
	"bufio"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/pilotless-sdr/pilotless/frontend/internal/live"
	"github.com/pilotless-sdr/pilotless/frontend/internal/pcm"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

const (
	defaultPort          = "1234"
	defaultGain, maxGain = 30.0, 50.0 // dB; the server takes its tuner's nearest
	maxFreq              = 2.2e9      // of any tuner
)

// Commands.
const (
	setFreq       = 1
	setRate       = 2
	setManualGain = 3
	setGain       = 4 // in 0.1 dB
	setPPM        = 5
	setAGC        = 8
	setDirect     = 9  // direct sampling, which bypasses the tuner
	setOffset     = 10 // the tuner's own offset tuning
	setBiasTee    = 14
)

type tuner struct {
	name            string
	lowest, highest float64 // Hz
}

// tuners goes by the number in the greeting.
var tuners = []tuner{
	{name: "unknown", lowest: 0, highest: maxFreq},
	{name: "E4000", lowest: 52e6, highest: 2200e6},
	{name: "FC0012", lowest: 22e6, highest: 948e6},
	{name: "FC0013", lowest: 22e6, highest: 1100e6},
	{name: "FC2580", lowest: 146e6, highest: 924e6},
	{name: "R820T", lowest: 24e6, highest: 1766e6},
	{name: "R828D", lowest: 24e6, highest: 1766e6},
}

type source struct {
	*live.Queue
	info iq.Info
	conn net.Conn
	life *live.Life
}

// Open connects to address, which is HOST or HOST:PORT.
func Open(ctx context.Context, address string, o iq.Options) (iq.Source, error) {
	address, err := withPort(address)
	if err != nil {
		return nil, err
	}
	tuning, gain, err := plan(o)
	if err != nil {
		return nil, err
	}
	conn, err := (&net.Dialer{Timeout: 2 * live.Patience}).DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, cmp.Or(ctx.Err(), fmt.Errorf("%w: start rtl_tcp there, with -a ADDRESS if that is another computer", err))
	}
	s := &source{Queue: live.NewQueue(pcm.CU8, tuning.Info, o), info: tuning.Info, conn: conn}
	s.life = live.Begin(ctx, func() {
		if o.Radio.BiasTee {
			s.send(command(setBiasTee, 0)) // nothing more can be done if it fails
		}
		conn.Close()
	})
	in := bufio.NewReaderSize(patientReader{conn}, 64<<10)
	t, err := greeting(in)
	if err == nil {
		err = s.send(commands(tuning, t, gain, o.Radio))
	}
	if err != nil {
		defer s.life.Close()
		return nil, s.life.Fail(err)
	}
	if o.Freq < t.lowest || o.Freq > t.highest { // some dongles add a converter
		o.Warnf("the %s tuner covers only %s to %s", t.name, live.Mega(t.lowest, "Hz"), live.Mega(t.highest, "Hz"))
	}
	s.info.Origin = fmt.Sprintf("%s tuner, gain %g dB", t.name, gain)
	go s.receive(in)
	return s, nil
}

func withPort(address string) (string, error) {
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		host, port = strings.Trim(address, "[]"), defaultPort
	}
	if n, err := strconv.ParseUint(port, 10, 16); err != nil || n == 0 || host == "" {
		return "", iq.Usagef("%q is not a host and a port from 1 to 65535, such as 127.0.0.1:1234", address)
	}
	return net.JoinHostPort(host, port), nil
}

// plan checks the options, since the server would ignore a bad one in silence.
func plan(o iq.Options) (t live.Tuning, gain float64, err error) {
	request, err := live.NewRequest(o)
	if err != nil {
		return t, 0, err
	}
	rate, gain := math.Round(request.Rate(2e6, 2.4e6)), *cmp.Or(o.Radio.RxGain, new(defaultGain))
	switch {
	case !(rate > 225e3 && rate <= 300e3 || rate > 900e3 && rate <= 3.2e6):
		err = iq.Usagef("--rate %.0f: an RTL-SDR takes 225001 to 300000 or 900001 to 3200000 samples/s", rate)
	case o.Freq > maxFreq:
		err = iq.Usagef("--freq %s: no RTL-SDR tunes above 2.2G", live.Mega(o.Freq, ""))
	case !(gain >= 0 && gain <= maxGain):
		err = iq.Usagef("--rx-gain %g: an RTL-SDR takes 0 to %g dB", gain, maxGain)
	case o.Channels > 1:
		err = iq.Usagef("an RTL-SDR has one antenna, not %d", o.Channels)
	case o.Radio.Amp || o.Radio.Antenna != "" || len(o.Radio.Stages) > 0:
		err = iq.Usagef("rtl_tcp has no --amp, --antenna or --rx-stages: use --rx-gain")
	default:
		t, err = request.Tune(rate, 0, pcm.CU8)
	}
	if err == nil && t.Dial <= 0 {
		err = iq.Usagef("--offset puts the centre below 0 Hz")
	}
	return t, gain, err
}

func greeting(in io.Reader) (tuner, error) {
	var g struct {
		Magic        [4]byte
		Tuner, Gains uint32
	}
	switch err := binary.Read(in, binary.BigEndian, &g); {
	case err != nil:
		return tuner{}, fmt.Errorf("the server sent no greeting (%w): rtl_tcp serves one client at a time, so close any other", err)
	case string(g.Magic[:]) != "RTL0":
		return tuner{}, fmt.Errorf("the server is not rtl_tcp, it greets with %q: check the port", g.Magic[:])
	case g.Tuner >= uint32(len(tuners)):
		return tuners[0], nil
	}
	return tuners[g.Tuner], nil
}

// commands sets what the last client may have left otherwise. It leaves alone what
// the server's owner may have chosen, unless the user asks: the calibration (-P),
// the bias tee (-T), and direct sampling (-D) below the tuner's range.
func commands(t live.Tuning, chip tuner, gain float64, r iq.Radio) (all []byte) {
	add := func(wanted bool, code byte, value float64) {
		if wanted {
			all = append(all, command(code, value)...)
		}
	}
	add(chip.lowest > 0 && t.Dial >= chip.lowest, setDirect, 0)
	// An R820T or R828D has no offset tuning, and the RTL-SDR Blog's driver takes
	// that command for the bias tee.
	add(chip.lowest > 0 && !strings.HasPrefix(chip.name, "R82"), setOffset, 0)
	add(true, setRate, t.Rate)
	add(r.PPM != 0, setPPM, 0) // it takes only whole numbers; the tuning has the correction
	add(true, setFreq, t.Dial)
	add(true, setAGC, 0)
	add(true, setManualGain, 1)
	add(true, setGain, 10*gain)
	add(r.BiasTee, setBiasTee, 1)
	return all
}

func command(code byte, value float64) []byte {
	return binary.BigEndian.AppendUint32([]byte{code}, uint32(math.Round(value)))
}

func (s *source) send(commands []byte) error {
	s.conn.SetWriteDeadline(time.Now().Add(live.Patience))
	if _, err := s.conn.Write(commands); err != nil {
		return fmt.Errorf("the rtl_tcp server takes no commands (%w): start it again", err)
	}
	return nil
}

// receive reads as fast as the server sends, which would otherwise drop samples
// uncounted. Half a sample stays in the buffer until the rest arrives.
func (s *source) receive(in *bufio.Reader) {
	size := pcm.CU8.Size()
	for {
		if _, err := in.Peek(size); err != nil {
			if errors.Is(err, io.EOF) {
				err = errors.New("it hung up")
			}
			s.life.Fail(fmt.Errorf("the rtl_tcp server stopped sending (%w): check its dongle and the network, and start it again", err))
			s.End(s.life.ReadErr())
			return
		}
		whole, _ := in.Peek(in.Buffered() - in.Buffered()%size)
		s.Put(whole)
		in.Discard(len(whole))
	}
}

func (s *source) Info() iq.Info { return s.info }

func (s *source) Close() error {
	s.life.Close()
	return nil
}

// A patientReader gives up on a connection that has gone silent.
type patientReader struct{ conn net.Conn }

func (r patientReader) Read(p []byte) (int, error) {
	for watchdog := (live.Watchdog{}); !watchdog.Stalled(false); {
		r.conn.SetReadDeadline(time.Now().Add(live.PollEvery))
		if n, err := r.conn.Read(p); !errors.Is(err, os.ErrDeadlineExceeded) {
			return n, err
		}
	}
	return 0, fmt.Errorf("silent for %v", live.Patience)
}
