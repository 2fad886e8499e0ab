package wire

import (
	"bytes"
	"encoding/binary"
	"strings"
)

// A codec moves fields to the air or from it, so that a layout is written down once.
type codec interface {
	uint8(*uint8)
	uint32(*uint32)
	varint(*uint64)
	array([]byte)
	counted(*[]byte) // behind its length in one byte
	rest(*[]byte)
	names(from, to *string)
	channel(*Channel)
	requests(*[]Request) // to the end of the frame
}

// short passes a field as a varint. While that is small, a poll fits one brief burst and
// a report two. A number too large for the field fails Parse's comparison.
func short[T uint16 | uint32](c codec, field *T) {
	v := uint64(*field)
	c.varint(&v)
	*field = T(v)
}

type writer struct{ b []byte }

func (w *writer) uint8(v *uint8)         { w.b = append(w.b, *v) }
func (w *writer) uint32(v *uint32)       { w.b = binary.BigEndian.AppendUint32(w.b, *v) }
func (w *writer) varint(v *uint64)       { w.b = binary.AppendUvarint(w.b, *v) }
func (w *writer) array(v []byte)         { w.b = append(w.b, v...) }
func (w *writer) counted(v *[]byte)      { w.b = append(append(w.b, uint8(len(*v))), *v...) }
func (w *writer) rest(v *[]byte)         { w.array(*v) }
func (w *writer) names(from, to *string) { w.array([]byte(*from + " " + *to + "\x00")) }
func (w *writer) channel(c *Channel)     { w.array(c.pack()) }

func (w *writer) requests(list *[]Request) {
	for _, r := range *list {
		w.uint8(&r.Index)
		w.uint8(&r.Part)
		w.uint32(&r.Groups)
	}
}

// A reader yields zeros once its bytes have run out, and notes that it has failed.
type reader struct {
	b      []byte
	failed bool
}

func (r *reader) take(n int) []byte {
	if n > len(r.b) {
		r.b, r.failed = nil, true
		return make([]byte, n)
	}
	taken := r.b[:n:n]
	r.b = r.b[n:]
	return taken
}

func (r *reader) takeLast(n int) []byte {
	front := r.take(max(len(r.b)-n, 0))
	last := r.take(n)
	r.b = front
	return last
}

func (r *reader) uint8(v *uint8)     { *v = r.take(1)[0] }
func (r *reader) uint32(v *uint32)   { *v = binary.BigEndian.Uint32(r.take(4)) }
func (r *reader) array(v []byte)     { copy(v, r.take(len(v))) }
func (r *reader) channel(c *Channel) { *c = unpack(r.take(channelSize)) }

func (r *reader) varint(v *uint64) {
	value, n := binary.Uvarint(r.b)
	*v = value
	r.failed = r.failed || n <= 0
	r.take(max(n, 0))
}

func (r *reader) counted(v *[]byte) {
	n := int(r.take(1)[0])
	if n > 0 {
		*v = r.take(n)
	}
}

func (r *reader) rest(v *[]byte) {
	if len(r.b) > 0 {
		*v = r.take(len(r.b))
	}
}

func (r *reader) names(from, to *string) {
	text, _, _ := bytes.Cut(r.b, []byte{0})
	r.take(len(text) + 1)
	*from, *to, _ = strings.Cut(string(text), " ")
}

func (r *reader) requests(list *[]Request) {
	for len(r.b) > 0 {
		var next Request
		r.uint8(&next.Index)
		r.uint8(&next.Part)
		r.uint32(&next.Groups)
		*list = append(*list, next)
	}
}
