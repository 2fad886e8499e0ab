// Package pcm converts between complex64 samples and their encodings as bytes.
package pcm

import (
	"fmt"
	"strings"
)

// A Kind is a way to encode a number.
type Kind byte

// The kinds, by their letters in a format's name.
const (
	Float    Kind = 'f'
	Signed   Kind = 's'
	Unsigned Kind = 'u' // zero lies midway between the two middle codes
)

// A Format is an encoding of one complex sample, I before Q. The zero Format
// is none.
type Format struct {
	Kind      Kind
	Bits      int // of I alone
	BigEndian bool
	ExactZero bool // the upper middle code of Unsigned is zero
}

// The formats that other code names.
var (
	CF32 = Format{Kind: Float, Bits: 32}
	CS32 = Format{Kind: Signed, Bits: 32}
	CS16 = Format{Kind: Signed, Bits: 16}
	CS8  = Format{Kind: Signed, Bits: 8}
	CU8  = Format{Kind: Unsigned, Bits: 8}
	WAV8 = Format{Kind: Unsigned, Bits: 8, ExactZero: true}
)

// Names lists the formats for a message.
const Names = "cf32, cs16, cs8, cu8, cf64, cs32, cs24, cu32 or cu16, with _be for big-endian"

var littleEndian = []Format{
	CF32, CS16, CS8, CU8, CS32,
	{Kind: Float, Bits: 64},
	{Kind: Signed, Bits: 24},
	{Kind: Unsigned, Bits: 32},
	{Kind: Unsigned, Bits: 16},
}

// Parse reads a format's name in either case. It also takes SigMF's spelling
// ("ci16_le") and UHD's ("sc16", "fc32").
func Parse(name string) (f Format, ok bool) {
	name, big := strings.CutSuffix(strings.ToLower(name), "_be")
	if !big {
		name = strings.TrimSuffix(name, "_le")
	}
	for _, f := range littleEndian {
		if name == f.String() || name == fmt.Sprintf("%cc%d", f.Kind, f.Bits) ||
			f.Kind == Signed && name == fmt.Sprint("ci", f.Bits) {
			f.BigEndian = big && f.Bits > 8
			return f, true
		}
	}
	return Format{}, false
}

func (f Format) String() string {
	name := fmt.Sprintf("c%c%d", f.Kind, f.Bits)
	if f.BigEndian {
		name += "_be"
	}
	return name
}

// Size returns the bytes per complex sample.
func (f Format) Size() int { return f.Bits / 4 }
