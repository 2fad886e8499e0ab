package vara

import (
	"bufio"
	"bytes"
	"io"
	"regexp"
	"slices"
	"strconv"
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
	listen
	chat
	connect
	disconnect
	abort
	cleanBuffer
	bandwidth
	morseID
	public
	cq
	tune
	tuneAt
	askTune
	version
)

// A command is a line from the host.
type command struct {
	verb   verb
	on     bool
	calls  []string
	number float64 // Hz or dB
}

// plainCommands are those without a call sign or a number of the host's choice. The
// ignored ones tune VARA's own timing and compression, which no host can see.
var plainCommands = map[string]command{
	"LISTEN ON":         {verb: listen, on: true},
	"LISTEN OFF":        {verb: listen},
	"LISTEN CQ":         {verb: chat, on: true},
	"CHAT ON":           {verb: chat, on: true},
	"CHAT OFF":          {verb: chat},
	"DISCONNECT":        {verb: disconnect},
	"ABORT":             {verb: abort},
	"CLEANTXBUFFER":     {verb: cleanBuffer},
	"VERSION":           {verb: version},
	"BW500":             {verb: bandwidth, number: 500},
	"BW2300":            {verb: bandwidth, number: 2300},
	"BW2750":            {verb: bandwidth, number: 2750},
	"CWID ON":           {verb: morseID, on: true},
	"CWID OFF":          {verb: morseID},
	"PUBLIC ON":         {verb: public, on: true},
	"PUBLIC OFF":        {verb: public},
	"TUNE ON":           {verb: tune, on: true},
	"TUNE OFF":          {verb: tune},
	"TUNE ?":            {verb: askTune},
	"COMPRESSION OFF":   {verb: ignored},
	"COMPRESSION ON":    {verb: ignored},
	"COMPRESSION TEXT":  {verb: ignored},
	"COMPRESSION FILES": {verb: ignored},
	"P2P SESSION":       {verb: ignored},
	"WINLINK SESSION":   {verb: ignored},
}

// lowestTune is the lowest level of TUNE, in dB.
const lowestTune = -60

// parse reads a line. A CONNECT that cannot be obeyed has no call signs.
func parse(line string) command {
	words := strings.Fields(strings.ToUpper(line))
	if c, ok := plainCommands[strings.Join(words, " ")]; ok || len(words) == 0 {
		return c
	}
	name, args := words[0], words[1:]
	areCalls := len(args) > 0 && !slices.ContainsFunc(args, func(arg string) bool { return !IsCallSign(arg) })
	number, err := strconv.ParseFloat(words[len(words)-1], 64)
	switch {
	case name == "MYCALL" && areCalls && len(args) <= maxCalls:
		return command{verb: myCall, calls: args}
	case name == "CONNECT" && areCalls && len(args) == 2:
		return command{verb: connect, calls: args}
	case name == "CONNECT":
		return command{verb: connect}
	case name == "CQFRAME" && areCalls && len(args) == 1:
		return command{verb: cq, calls: args}
	case name == "CQFRAME" && len(args) == 2 && IsCallSign(args[0]) && slices.Contains(widths, number):
		return command{verb: cq, calls: args[:1], number: number}
	case name == "TUNE" && len(args) == 1 && err == nil && number >= lowestTune && number <= 0:
		return command{verb: tuneAt, number: number + 0} // −0 + 0 is 0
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
