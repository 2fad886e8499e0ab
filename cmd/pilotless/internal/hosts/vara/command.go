package vara

import (
	"bufio"
	"bytes"
	"io"
	"regexp"
	"strings"
)

const (
	maxLine  = 256 // bytes; the longest command has 136
	maxCalls = 5   // in MYCALL
)

var callSign = regexp.MustCompile(`^([A-Z0-9]{1,4}/)?[A-Z0-9]{3,7}(/[A-Z0-9]{1,4}){0,2}(-([1-9]|1[0-5]|T|R))?$`)

// IsCallSign reports whether a station can be named so: 3 to 7 capitals and
// digits, perhaps with a prefix and suffixes as in DL/N0AAA/P, and perhaps -1 to
// -15, -T or -R. No other text from the air ever reaches a host's command port.
func IsCallSign(name string) bool { return callSign.MatchString(name) }

type verb int

const (
	wrong verb = iota
	ignored
	myCall
	listenOn
	listenOff
	connect
	disconnect
	abort
	bandwidth
	version
)

// A command is a line from the host.
type command struct {
	verb verb
	args []string // call signs, or the bandwidth in Hz
}

// plainCommands are those that name no call sign. The ignored ones tune VARA's
// own waveform.
var plainCommands = map[string]command{
	"LISTEN ON":         {verb: listenOn},
	"LISTEN OFF":        {verb: listenOff},
	"CHAT ON":           {verb: listenOn},
	"CHAT OFF":          {verb: ignored},
	"DISCONNECT":        {verb: disconnect},
	"ABORT":             {verb: abort},
	"VERSION":           {verb: version},
	"BW500":             {verb: bandwidth, args: []string{"500"}},
	"BW2300":            {verb: bandwidth, args: []string{"2300"}},
	"BW2750":            {verb: bandwidth, args: []string{"2750"}},
	"COMPRESSION OFF":   {verb: ignored},
	"COMPRESSION ON":    {verb: ignored},
	"COMPRESSION TEXT":  {verb: ignored},
	"COMPRESSION FILES": {verb: ignored},
	"CWID ON":           {verb: ignored},
	"CWID OFF":          {verb: ignored},
	"PUBLIC ON":         {verb: ignored},
	"PUBLIC OFF":        {verb: ignored},
	"P2P SESSION":       {verb: ignored},
	"WINLINK SESSION":   {verb: ignored},
}

// parse reads a line. A CONNECT that cannot be obeyed has no arguments.
func parse(line string) command {
	words := strings.Fields(strings.ToUpper(line))
	if c, ok := plainCommands[strings.Join(words, " ")]; ok || len(words) == 0 {
		return c
	}
	calls := words[1:]
	for _, call := range calls {
		if !IsCallSign(call) {
			calls = nil
		}
	}
	switch {
	case words[0] == "MYCALL" && len(calls) >= 1 && len(calls) <= maxCalls:
		return command{myCall, calls}
	case words[0] == "CONNECT" && len(calls) == 2:
		return command{connect, calls}
	case words[0] == "CONNECT":
		return command{verb: connect}
	}
	return command{}
}

// scanLines splits at CR, as the protocol does, and at LF for people who type.
// It fails at a line that is over the limit.
func scanLines(r io.Reader) *bufio.Scanner {
	s := bufio.NewScanner(r)
	s.Buffer(nil, maxLine+1)
	s.Split(func(data []byte, _ bool) (int, []byte, error) {
		if end := bytes.IndexAny(data, "\r\n"); end >= 0 {
			return end + 1, data[:end], nil
		}
		return 0, nil, nil
	})
	return s
}
