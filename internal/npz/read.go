package npz

import (
	"archive/zip"
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"strconv"
)

// A Reader reads the elements of one array in order. It holds none of them, so a shape
// that lies costs no memory.
type Reader struct {
	Rows, Columns int64 // an array of one dimension has one column

	name   string
	kind   kind
	member io.Closer
	data   *bufio.Reader
	bytes  [16]byte
}

type kind struct {
	size   int
	decode func([]byte) complex128
}

func float32At(b []byte) float64 { return float64(math.Float32frombits(binary.LittleEndian.Uint32(b))) }
func float64At(b []byte) float64 { return math.Float64frombits(binary.LittleEndian.Uint64(b)) }

var kinds = map[string]kind{
	"<i4":  {4, func(b []byte) complex128 { return complex(float64(int32(binary.LittleEndian.Uint32(b))), 0) }},
	"<i8":  {8, func(b []byte) complex128 { return complex(float64(int64(binary.LittleEndian.Uint64(b))), 0) }},
	"<f4":  {4, func(b []byte) complex128 { return complex(float32At(b), 0) }},
	"<f8":  {8, func(b []byte) complex128 { return complex(float64At(b), 0) }},
	"<c8":  {8, func(b []byte) complex128 { return complex(float32At(b), float32At(b[4:])) }},
	"<c16": {16, func(b []byte) complex128 { return complex(float64At(b), float64At(b[8:])) }},
}

var headerFields = regexp.MustCompile(`^\{'descr': '([^']{1,8})', 'fortran_order': (True|False), 'shape': \((\d{1,18}),(?: (\d{1,18}))?\)`)

// Open starts to read an array of numbers with one or two dimensions. Close it.
func Open(archive *zip.Reader, name string) (*Reader, error) {
	member, err := archive.Open(name + ".npy")
	if err != nil {
		return nil, fmt.Errorf("it has no readable array %q", name)
	}
	r := &Reader{name: name, member: member, data: bufio.NewReader(member)}
	if err := r.readHeader(); err != nil {
		member.Close()
		return nil, fmt.Errorf("its array %q %w", name, err)
	}
	return r, nil
}

func (r *Reader) readHeader() error {
	var start struct {
		Magic        [len(magic)]byte
		Major, Minor byte
		Length       uint16
	}
	err := binary.Read(r.data, binary.LittleEndian, &start)
	if err != nil || string(start.Magic[:]) != magic || start.Major != 1 {
		return errors.New("is not in NumPy's format 1")
	}
	text := make([]byte, start.Length)
	if _, err := io.ReadFull(r.data, text); err != nil {
		return errors.New("ends within its header")
	}
	fields := headerFields.FindStringSubmatch(string(text))
	if fields == nil {
		return errors.New("is not numbers in one or two dimensions")
	}
	r.kind = kinds[fields[1]]
	r.Rows, _ = strconv.ParseInt(fields[3], 10, 64)
	r.Columns = 1
	if fields[4] != "" {
		r.Columns, _ = strconv.ParseInt(fields[4], 10, 64)
	}
	switch {
	case r.kind.size == 0:
		return fmt.Errorf("has the type %q, which is not a little-endian integer, float or complex number", fields[1])
	case fields[2] == "True":
		return errors.New("is in Fortran order: pass it through numpy.ascontiguousarray")
	}
	return nil
}

// Next returns the next element, which must be finite.
func (r *Reader) Next() (complex128, error) {
	element := r.bytes[:r.kind.size]
	if _, err := io.ReadFull(r.data, element); err != nil {
		return 0, fmt.Errorf("its array %q is damaged or cut short", r.name)
	}
	value := r.kind.decode(element)
	if !(math.Abs(real(value)) < 1e18 && math.Abs(imag(value)) < 1e18) {
		return 0, fmt.Errorf("its array %q holds NaN or an absurd value", r.name)
	}
	return value, nil
}

// Verify checks that the array ends where its shape says, and that its checksum holds.
func (r *Reader) Verify() error {
	if _, err := r.data.ReadByte(); err != io.EOF {
		return fmt.Errorf("its array %q is damaged", r.name)
	}
	return nil
}

// Close ends the reading.
func (r *Reader) Close() error { return r.member.Close() }

// Reals returns a whole array of one dimension, of at most limit elements.
func Reals(archive *zip.Reader, name string, limit int64) ([]float64, error) {
	r, err := Open(archive, name)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	if r.Columns != 1 || r.Rows > limit {
		return nil, fmt.Errorf("its array %q is %d by %d, over the limit of %d by 1", name, r.Rows, r.Columns, limit)
	}
	var values []float64
	for range r.Rows {
		value, err := r.Next()
		if err != nil {
			return nil, err
		}
		values = append(values, real(value))
	}
	return values, r.Verify()
}
