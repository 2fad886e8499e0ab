package tunnel

const (
	// queueTurns is how many turns of data may be unacknowledged. One is on the
	// air and one ready behind it. With a third, TCP still has those two after it
	// has met the limit and cut its window to 0.7.
	queueTurns = 3

	// turnMemory is the part of a turn's size that counts after the next report,
	// so that a turn lost to a fade does not empty the queue.
	turnMemory = 0.85

	maxQueue = 768 << 10 // bytes: three of the link's largest turns

	// Packets up to smallPacket may pass the limit by a quarter, so that a bulk
	// transfer does not crowd out acknowledgements, pings and keystrokes.
	smallPacket = 128
)

// A limit bounds the queue by what the link carries in a turn. The rate varies a
// thousandfold with radio and mode, so no fixed size would keep the delay short
// on a slow link and the turns full on a fast one.
type limit struct {
	floor          int     // bytes
	turn           float64 // the most bytes acknowledged at once, lately
	written, acked int64
}

// observe takes the count of bytes that are not yet acknowledged.
func (l *limit) observe(queued int) {
	if acked := l.written - int64(queued); acked > l.acked {
		l.turn, l.acked = max(float64(acked-l.acked), turnMemory*l.turn), acked
	}
}

// admit reports whether so many more bytes may join the queue, and counts them if so.
func (l *limit) admit(bytes int) bool {
	most := min(max(int(queueTurns*l.turn), l.floor), maxQueue)
	if bytes <= smallPacket {
		most += most / 4
	}
	queued := int(l.written - l.acked)
	if queued > 0 && queued+bytes > most {
		return false
	}
	l.written += int64(bytes)
	return true
}
