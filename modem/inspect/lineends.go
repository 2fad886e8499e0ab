package inspect

import "math"

// lineEnds counts the line feeds in the bytes that some samples were read from. Text mode
// puts a carriage return before each, and chance before one in 256.
type lineEnds struct {
	bytes, feeds, pairs int
	last                byte
}

// add takes samples of a format. It looks at the first MiB only.
func (l *lineEnds) add(x []complex64, format string, audio bool) {
	const most = 1 << 20
	kind, bits := sampleType(format)
	if l.bytes > most || bits == 0 || bits > 32 || bits == 32 && kind != 'f' { // a float32 cannot hold these
		return
	}
	scale := math.Ldexp(1, bits-1)
	code := func(v float32) uint32 {
		switch kind {
		case 'f':
			return math.Float32bits(v)
		case 'u':
			return uint32(int32((float64(v)+1)*scale + 0.25)) // zero is at a code, or half a step below
		}
		return uint32(int32(math.Round(float64(v) * scale)))
	}
	for _, z := range x {
		l.addCode(code(real(z)), bits/8)
		if !audio {
			l.addCode(code(imag(z)), bits/8)
		}
	}
}

func (l *lineEnds) addCode(code uint32, bytes int) {
	for i := range bytes {
		b := byte(code >> (8 * i))
		if b == '\n' {
			l.feeds++
		}
		if b == '\n' && l.last == '\r' {
			l.pairs++
		}
		l.last = b
	}
	l.bytes += bytes
}

func (l *lineEnds) converted() bool { return l.pairs >= 8 && l.pairs > l.feeds*9/10 }
