package monitor

import (
	"cmp"
	"slices"
	"time"

	"github.com/pilotless-sdr/pilotless/internal/text"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/arq"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/secure"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

// maxCalls are remembered until their answers.
const maxCalls = 16

// answerTime is how soon after a call a connection whose answer was not heard is taken for that call's.
const answerTime = time.Minute

// A call is one that may yet be answered.
type call struct {
	wire.Frame
	at time.Duration
}

// A connection is two directions, the caller's first.
type connection struct {
	number    int
	call      wire.Frame // zero unless it was heard
	ways      [2]*direction
	isStream  bool // by its call
	isFiles   bool // likewise; without the call it may be either
	security  string
	lastHeard time.Duration
	finished  bool // it has been stored, and stays only to name late frames
}

// A direction is what one end of a connection sends.
type direction struct {
	arq.Onlooker
	transcript
	sender  string
	session *secure.Session // nil unless the monitor has the key
}

// open returns a frame with its body in clear if it can, and false if that shows it to be forged.
func (d *direction) open(w wire.Frame) (wire.Frame, bool) {
	if d.session == nil {
		return w, true
	}
	return d.session.Open(w)
}

// readLink describes a burst of the link, and passes it to its connection.
func (m *Monitor) readLink(f *Frame, h air.Heard) {
	if !h.OK {
		m.readTag(f, h)
		return
	}
	w, ok := wire.Parse(h.Data)
	if !ok {
		f.Data, f.Text = h.Data, dump(h.Data)
		return
	}
	describe(f, w)
	switch {
	case w.Type == wire.Call:
		f.Caller, f.Security = true, securityOf(w.Flags&wire.Keyed != 0, w.Flags&wire.AuthOnly == 0)
		m.calls = slices.DeleteFunc(m.calls, func(k call) bool { return k.From == w.From && k.To == w.To })
		m.calls = append(m.calls[max(len(m.calls)-maxCalls+1, 0):], call{w, f.Start})
	case w.Type == wire.Answer:
		m.label(f, m.answered(w), 1)
	case w.Type.InConnection():
		m.readFrame(f, w, h)
	case w.Type == wire.Ident:
		m.readIdent(f, w)
	}
}

func securityOf(keyed, hides bool) string {
	switch {
	case !keyed:
		return ""
	case hides:
		return Private
	}
	return Authenticated
}

// find returns the connection that has an ID, and which of its directions that is.
func (m *Monitor) find(id wire.ID) (c *connection, way int) {
	for _, c := range m.connections {
		for way, d := range c.ways {
			if d.ID == id {
				return c, way
			}
		}
	}
	return nil, 0
}

// begin starts to follow a connection whose first direction has an ID.
func (m *Monitor) begin(id wire.ID) *connection {
	if len(m.connections) == maxConnections {
		m.finish(m.connections[maxConnections-1])
		m.connections = m.connections[:maxConnections-1]
	}
	m.begun++
	c := &connection{number: m.begun}
	for way, id := range []wire.ID{id, id.Reverse()} {
		d := new(direction)
		d.ID = id
		d.Deliver = func(s arq.Segment) { m.transcribe(c, d, s) }
		d.Open = func(payload []byte) (wire.Frame, bool) {
			w, ok := wire.Parse(payload)
			if !ok {
				return w, false
			}
			c.noteSeal(w)
			return d.open(w)
		}
		c.ways[way] = d
	}
	m.connections = append(m.connections, c)
	return c
}

// answered returns the connection that an answer begins, with what its call has said.
func (m *Monitor) answered(answer wire.Frame) *connection {
	c, _ := m.find(answer.Connection)
	if c != nil {
		return c
	}
	c = m.begin(answer.Connection)
	c.ways[0].sender, c.ways[1].sender = answer.To, answer.From
	i := slices.IndexFunc(m.calls, func(k call) bool { return k.ID == answer.ID })
	if i < 0 {
		return c
	}
	m.adopt(c, m.calls[i].Frame)
	m.unlock(c, secure.Salt(answer))
	return c
}

// unlock makes the sessions of a connection, if the monitor's key is the one of its call.
func (m *Monitor) unlock(c *connection, salt []byte) {
	if c.security == "" || m.config.Key == nil {
		return
	}
	var err error
	c.ways[0].session, c.ways[1].session, err = secure.OverhearSalt((*secure.Key)(m.config.Key), c.call, salt)
	if err == nil && c.security == Private {
		c.security = Decrypted
	}
}

// adopt gives a connection what its call has said.
func (m *Monitor) adopt(c *connection, f wire.Frame) {
	c.call = f
	c.ways[0].sender, c.ways[1].sender = f.From, f.To
	c.isStream, c.isFiles = f.Service == wire.Stream, f.Service == wire.Files
	c.security = securityOf(f.Flags&wire.Keyed != 0, f.Flags&wire.AuthOnly == 0)
	m.calls = slices.DeleteFunc(m.calls, func(k call) bool { return k.ID == f.ID })
}

// precedes reports whether a frame can be among the first of the call's connection. That
// is how a station's own recording begins, which lacks its answer.
func (k call) precedes(w wire.Frame, now time.Duration) bool {
	return now-k.at < answerTime && w.Seq < wire.MaxWindow && w.Turn <= 2 && w.Sealed == (k.Flags&wire.Keyed != 0) && w.Type < wire.Close
}

// noteSeal learns from a frame what the call would have told.
func (c *connection) noteSeal(w wire.Frame) {
	if c.ways[0].session == nil && c.security != Private && w.Sealed {
		c.security = securityOf(true, w.Hidden)
	}
}

// label marks a frame as sent by one end of a connection, which is then the most recent.
func (m *Monitor) label(f *Frame, c *connection, sender int) {
	f.From, f.To = cmp.Or(f.From, c.ways[sender].sender), c.ways[1-sender].sender
	f.Connection = c.number
	f.Caller = sender == 0
	f.Security = c.security
	c.lastHeard = f.Start
	i := slices.Index(m.connections, c)
	m.connections = slices.Insert(slices.Delete(m.connections, i, i+1), 0, c)
}

// readIdent takes a call sign, which has the ID of its sender's direction if it is sent in a connection.
// The first of an encrypted connection stands in for an answer that was not heard.
func (m *Monitor) readIdent(f *Frame, w wire.Frame) {
	c, way := m.find(w.ID)
	i := slices.IndexFunc(m.calls, func(k call) bool { return k.From == w.From && f.Start-k.at < answerTime })
	if c == nil && len(w.Body) > 0 && i >= 0 {
		c = m.begin(w.ID)
		m.adopt(c, m.calls[i].Frame)
		m.unlock(c, w.Body)
	}
	if c != nil {
		c.ways[way].sender = cmp.Or(c.ways[way].sender, w.From)
		m.label(f, c, way)
	}
}

// readFrame takes a frame of a connection, whose start need not have been heard.
func (m *Monitor) readFrame(f *Frame, w wire.Frame, h air.Heard) {
	c, way := m.find(w.ID)
	if c == nil {
		c = m.begin(w.ID)
		if n := len(m.calls); n > 0 && m.calls[n-1].precedes(w, f.Start) {
			m.adopt(c, m.calls[n-1].Frame)
		}
	}
	sender := way
	if w.Type == wire.Report {
		sender = 1 - way
	}
	w, genuine := c.ways[sender].open(w)
	if genuine {
		c.noteSeal(w)
		c.ways[sender].sender = cmp.Or(c.ways[sender].sender, w.From)
	}
	m.label(f, c, sender)
	if !genuine {
		f.Text += ", not made with the key"
		return
	}
	if w.Type.IsPacket() && c.security != Private {
		f.Data = w.StreamBytes()
	}
	if c.ways[way].Take(w, h) {
		f.Purpose = Repair
		f.Text += ", again"
	}
	if w.Type == wire.Close || w.Type == wire.Bye {
		c.noteClose(sender, w)
		m.finish(c)
	}
}

// noteClose takes what the last frame of one end says of the length of both streams.
func (c *connection) noteClose(sender int, w wire.Frame) {
	if w.Outcome != wire.Finished || c.finished {
		return
	}
	if w.Type == wire.Close {
		c.ways[sender].endAt(w.Offset, w.Sum[:])
	}
	c.ways[1-sender].endAt(w.Taken, nil)
}

// readTag describes a burst that gave no frame, by the most recent connection in which it fits.
func (m *Monitor) readTag(f *Frame, h air.Heard) {
	for _, c := range m.connections {
		for way, d := range c.ways {
			tag := d.Place(h)
			if tag.Role == wire.Foreign || c.finished {
				continue
			}
			if tag.Role == wire.ReportTag {
				way = 1 - way
			}
			m.label(f, c, way)
			c.salvage(f, d, tag, h)
			return
		}
	}
	f.Kind = h.Kind.String()
}

func (c *connection) salvage(f *Frame, d *direction, tag wire.Tag, h air.Heard) {
	switch tag.Role {
	case wire.PollTag:
		f.Kind, f.Purpose = wire.Poll.String(), Control
	case wire.ReportTag:
		f.Kind, f.Purpose = wire.Report.String(), Control
	case wire.RepairTag:
		f.Kind, f.Purpose, f.Damaged = "repair", Repair, false // it has no check of its own
		f.Packets, f.Recovered = d.Repair(tag, h)
		f.Text = "for " + cmp.Or(numbers(f.Packets), "a report that was not heard")
		if h.Evidence != nil {
			f.Text = text.Plural(h.Evidence.Words(), "word") + " " + f.Text
		}
	default:
		f.Kind = wire.Data.String()
		f.Purpose = Payload
		f.Packets = []uint32{tag.Number}
		f.Text = numbers(f.Packets)
		if d.Keep(tag.Number, h, c.streamBytes(h.Evidence)) {
			f.Purpose, f.Recovered = Repair, f.Packets
		}
	}
	if len(f.Recovered) > 0 {
		f.Text += ", completes " + numbers(f.Recovered)
	}
}

// streamBytes returns how many bytes of the stream a damaged packet holds, unless it is the last.
func (c *connection) streamBytes(e air.Evidence) int {
	if e == nil {
		return 0
	}
	bytes := e.Bytes() - wire.PacketOverhead
	if c.security != "" {
		bytes -= wire.MACSize
	}
	return max(bytes, 0)
}

// expire ends the connections that have long been silent.
func (m *Monitor) expire(now time.Duration) {
	for n := len(m.connections); n > 0 && now-m.connections[n-1].lastHeard > Silence; n-- {
		m.finish(m.connections[n-1])
		m.connections = m.connections[:n-1]
	}
}
