package arq

import (
	"slices"
	"testing"
	"time"
)

func TestOnlyTheSameBytesAreKept(t *testing.T) {
	file := newEther(1).file(10_000)
	for name, c := range map[string]struct {
		held    []byte
		pipe    bool
		resumed int64
	}{
		"a start":           {held: file[:6001], resumed: 6001},
		"all of it":         {held: file, resumed: 10_000},
		"nothing":           {},
		"another start":     {held: file[1:6000]},
		"more than all":     {held: append(slices.Clone(file), 0)},
		"a start of a pipe": {held: file[:6000], pipe: true},
	} {
		e := newEther(2)
		p := e.resumingPair(e.settings(), file, c.held, 0)
		if c.pipe {
			p.sender.Seeker = nil
		}
		e.run(t, time.Minute)
		p.mustSucceed(t)
		var onAir int64
		for _, b := range e.log {
			f, _ := parse(b.Data)
			onAir += f.dataBytes()
		}
		if s := p.receiver.stats; s.Resumed != c.resumed || s.Bytes != 10_000 || onAir != 10_000-c.resumed {
			t.Errorf("%s: %d bytes were sent; %+v", name, onAir, s)
		}
	}
}
