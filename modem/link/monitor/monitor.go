// Package monitor follows what other stations send: the frames of the link, KISS
// frames and one-way packets. It names each burst, lists who was heard, and puts
// the files and streams of connections together again. It never transmits.
//
// Nothing vouches for a name, or for any other text from the air.
package monitor

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/kiss"
)

// Limits of a Monitor.
const (
	maxConnections = 16   // followed at once; the least recent makes way
	maxStations    = 4096 // likewise

	// Silence ends a connection whose close was not heard.
	Silence = 10 * time.Minute
)

// Config is the settings of a Monitor. The zero value only names frames.
type Config struct {
	// Key opens the private connections that were made with it, if their call and answer are heard.
	Key *link.Key

	// Store, if set, is given each file and stream once its connection has ended.
	Store func(Item) error

	// Spool is the folder in which they wait until then: by default that of os.TempDir.
	Spool string

	// MaxSize is the most bytes that wait there, and the most in an Item: by default link.DefaultMaxSize.
	MaxSize int64
}

// A Purpose is what a burst's time on the air was spent on.
type Purpose string

// The purposes.
const (
	Payload Purpose = "data"    // a packet for the first time, or a datagram
	Repair  Purpose = "repair"  // pieces of packets, or a packet again
	Control Purpose = "control" // calls, polls, reports, closes and call signs
	Unknown Purpose = "unknown"
)

// The values of Frame.Security, for a connection with a key.
const (
	Authenticated = "authenticated" // it hides nothing
	Private       = "private"
	Decrypted     = "decrypted" // it is private, and Config.Key opens it
)

// A Frame is a burst and what it meant.
type Frame struct {
	Start, Length time.Duration
	From, To      string // "" where unknown, or where the station has no name
	Kind          string // such as "call", "data", "repair", "ax25" or "unknown"
	Purpose       Purpose
	Mode          *modem.Mode // nil if unknown
	Waveform      modem.Waveform
	SNR           float64 // dB

	// Damaged says that only the header decoded. Names and Kind then go by its tag.
	Damaged bool

	Security   string   // "" without a key
	Connection int      // numbers the connections from 1; 0 for none
	Caller     bool     // its sender made the connection, or is the one that was heard first
	Packets    []uint32 // the packet itself, those that a repair is for, or those that a report asks repairs for
	Recovered  []uint32 // packets that the monitor has completed with this burst
	Data       []byte   // of a packet that is not private, a datagram, or a frame of an unknown kind

	// Text is the particulars in words. It is printable ASCII.
	Text string
}

// A Station is the totals of the frames that came from one name.
type Station struct {
	Name        string
	First, Last time.Duration
	Frames      int
	Airtime     time.Duration
	SNR         float64 // dB: the mean
}

// A Monitor follows one frequency. It is not safe for concurrent use.
type Monitor struct {
	config      Config
	stations    map[string]*Station
	calls       []call        // the latest last
	connections []*connection // the most recently heard first
	begun       int           // connections
	spooled     int64         // bytes
	joiner      kiss.Joiner
	err         error // of storing, not yet returned
}

// New returns a monitor. Call Close.
func New(c Config) *Monitor {
	c.MaxSize = cmp.Or(c.MaxSize, link.DefaultMaxSize)
	return &Monitor{config: c, stations: map[string]*Station{}}
}

// Add takes the next burst, which began at a time. An error is one of storing, and the monitor can go on.
func (m *Monitor) Add(start time.Duration, b modem.Burst) (Frame, error) {
	f := Frame{Start: start, Kind: "unknown", Purpose: Unknown, Mode: b.Mode, Waveform: b.Waveform, SNR: b.SNR, Damaged: b.Err != nil}
	f.Length = time.Duration(float64(b.Samples) / b.Waveform.SampleRate * float64(time.Second))
	m.expire(start)
	switch {
	case b.Mode == nil || errors.Is(b.Err, modem.ErrUnknown):
		f.Text = fmt.Sprint(b.Err)
	case b.Kind.IsLink():
		m.readLink(&f, air.HeardOf(b))
	default:
		m.readOneWay(&f, b)
	}
	m.count(f)
	return f, m.takeError()
}

// Close stores what the connections that have not ended have brought so far.
func (m *Monitor) Close() error {
	for _, c := range slices.Backward(m.connections) {
		m.finish(c)
	}
	m.connections = nil
	return m.takeError()
}

func (m *Monitor) takeError() (err error) {
	err, m.err = m.err, nil
	return err
}

// Stations returns those heard, in the order of their first frames.
func (m *Monitor) Stations() (list []Station) {
	for _, s := range m.stations {
		list = append(list, *s)
	}
	slices.SortFunc(list, func(a, b Station) int { return cmp.Or(cmp.Compare(a.First, b.First), strings.Compare(a.Name, b.Name)) })
	return list
}

// count adds a frame to its sender's totals. A bare tag is too little to bring a station in.
func (m *Monitor) count(f Frame) {
	name := strings.ToUpper(f.From)
	s := m.stations[name]
	if name == "" || s == nil && f.Damaged {
		return
	}
	if s == nil {
		if len(m.stations) == maxStations {
			stalest := slices.MinFunc(slices.Collect(maps.Values(m.stations)), func(a, b *Station) int { return cmp.Compare(a.Last, b.Last) })
			delete(m.stations, stalest.Name)
		}
		s = &Station{Name: name, First: f.Start}
		m.stations[name] = s
	}
	s.Frames++
	s.Last = f.Start
	s.Airtime += f.Length
	s.SNR += (f.SNR - s.SNR) / float64(s.Frames)
}
