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

// A Format is an encoding of one sample, I before Q. The zero Format is none.
type Format struct {
	Kind      Kind
	Bits      int  // of I alone
	Real      bool // there is no Q
	BigEndian bool
	ExactZero bool // the upper middle code of Unsigned is zero
}

// The formats that other code names.
var (
	CF32 = Format{Kind: Float, Bits: 32}
	CS32 = Format{Kind: Signed, Bits: 32}
	CS16 = Format{Kind: Signed, Bits: 16}
	S16  = Format{Kind: Signed, Bits: 16, Real: true}
	CS8  = Format{Kind: Signed, Bits: 8}
	CU8  = Format{Kind: Unsigned, Bits: 8}
	WAV8 = Format{Kind: Unsigned, Bits: 8, ExactZero: true}
)

// Names lists the formats for a message.
const Names = "cf32, cs16, cs8, cu8, cf64, cs32, cs24, cu32 or cu16, with _be for big-endian, and without the c for audio"

var littleEndian = []Format{
	CF32, CS16, CS8, CU8, CS32,
	{Kind: Float, Bits: 64},
	{Kind: Signed, Bits: 24},
	{Kind: Unsigned, Bits: 32},
	{Kind: Unsigned, Bits: 16},
}

// Parse reads a format's name in either case. It also takes SigMF's spelling
// ("ci16_le") and UHD's ("sc16", "fc32"). Real formats lack the c ("s16"), or
// have SigMF's r ("ri16_le").
func Parse(name string) (f Format, ok bool) {
	name, big := strings.CutSuffix(strings.ToLower(name), "_be")
	if !big {
		name = strings.TrimSuffix(name, "_le")
	}
	for _, f := range littleEndian {
		plain := fmt.Sprintf("%c%d", f.Kind, f.Bits)
		sigmf := strings.Replace(plain, "s", "i", 1)
		switch name {
		case "c" + plain, "c" + sigmf, fmt.Sprintf("%cc%d", f.Kind, f.Bits):
		case plain, "r" + sigmf:
			f.Real = true
		default:
			continue
		}
		f.BigEndian = big && f.Bits > 8
		return f, true
	}
	return Format{}, false
}

func (f Format) String() string {
	name := fmt.Sprintf("%c%d", f.Kind, f.Bits)
	if !f.Real {
		name = "c" + name
	}
	if f.BigEndian {
		name += "_be"
	}
	return name
}

// Values returns how many numbers make a sample.
func (f Format) Values() int {
	if f.Real {
		return 1
	}
	return 2
}

// Size returns the bytes per sample.
func (f Format) Size() int { return f.Values() * f.Bits / 8 }

// Complex returns the format whose I and Q are each encoded as f's I is.
func (f Format) Complex() Format {
	f.Real = false
	return f
}
