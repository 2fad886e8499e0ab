// Package npz reads and writes NumPy's archives of arrays, a row at a time.
package npz

import (
	"archive/zip"
	"bufio"
	"compress/flate"
	"encoding/binary"
	"fmt"
	"io"
	"os"
	"strings"
)

const magic = "\x93NUMPY"

// A Number is an element that an array can hold.
type Number interface {
	bool | int64 | float32 | float64 | complex64
}

// A Writer gathers arrays that grow side by side. They wait in temporary files, so its
// memory does not grow with them. The zero value is ready; defer Discard.
type Writer struct {
	spools []*spool
	err    error
}

type spool struct {
	name, descr string
	shape       func(elements int64) string
	elements    int64
	file        *os.File
	buffer      *bufio.Writer
}

func (w *Writer) newSpool(name, descr string, columns int) *spool {
	s := &spool{name: name, descr: descr, shape: func(n int64) string { return fmt.Sprintf("(%d,)", n) }}
	if columns > 0 {
		s.shape = func(n int64) string { return fmt.Sprintf("(%d, %d)", n/int64(columns), columns) }
	}
	file, err := os.CreateTemp("", "pilotless")
	if err != nil {
		w.err = err
		s.buffer = bufio.NewWriter(io.Discard)
		return s
	}
	os.Remove(file.Name()) // where an open file can go, even a killed process leaves nothing
	s.file = file
	s.buffer = bufio.NewWriter(file) // it keeps its first error for Flush
	w.spools = append(w.spools, s)
	return s
}

// An Array is one that is being written.
type Array[T Number] struct{ spool *spool }

// NewArray adds an array with so many columns, or with one dimension for 0.
func NewArray[T Number](w *Writer, name string, columns int) Array[T] {
	var zero T
	descr := map[string]string{"bool": "|b1", "int64": "<i8", "float32": "<f4", "float64": "<f8", "complex64": "<c8"}[fmt.Sprintf("%T", zero)]
	return Array[T]{w.newSpool(name, descr, columns)}
}

// Append adds elements, row after row.
func (a Array[T]) Append(values ...T) {
	binary.Write(a.spool.buffer, binary.LittleEndian, values)
	a.spool.elements += int64(len(values))
}

// Len returns the number of elements so far.
func (a Array[T]) Len() int64 { return a.spool.elements }

// Texts is an array of strings that is being written.
type Texts struct {
	spool *spool
	width int
}

// NewTexts adds an array of strings, which are cut to width characters.
func NewTexts(w *Writer, name string, width int) Texts {
	return Texts{w.newSpool(name, fmt.Sprint("<U", width), 0), width}
}

// Append adds a string.
func (t Texts) Append(text string) {
	runes := make([]rune, t.width)
	copy(runes, []rune(text))
	binary.Write(t.spool.buffer, binary.LittleEndian, runes)
	t.spool.elements++
}

// Flush reports the first error so far, such as a full disk.
func (w *Writer) Flush() error {
	for _, s := range w.spools {
		if w.err == nil {
			w.err = s.buffer.Flush()
		}
	}
	return w.err
}

// Finish writes the archive.
func (w *Writer) Finish(out io.Writer) error {
	if err := w.Flush(); err != nil {
		return err
	}
	archive := zip.NewWriter(out)
	archive.RegisterCompressor(zip.Deflate, func(w io.Writer) (io.WriteCloser, error) { return flate.NewWriter(w, flate.BestSpeed) })
	for _, s := range w.spools {
		member, err := archive.Create(s.name + ".npy")
		if err != nil {
			return err
		}
		_, err = io.Copy(member, io.MultiReader(strings.NewReader(s.header()), io.NewSectionReader(s.file, 0, 1<<62)))
		if err != nil {
			return err
		}
	}
	return archive.Close()
}

// header returns that of format version 1.0, padded to a multiple of 64 bytes.
func (s *spool) header() string {
	const fixed = len(magic) + 4
	text := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': %s, }", s.descr, s.shape(s.elements))
	text += strings.Repeat(" ", 63-(fixed+len(text))%64) + "\n"
	return magic + "\x01\x00" + string(binary.LittleEndian.AppendUint16(nil, uint16(len(text)))) + text
}

// Discard removes the temporary files.
func (w *Writer) Discard() {
	for _, s := range w.spools {
		s.file.Close()
		os.Remove(s.file.Name())
	}
	w.spools = nil
}
