// Package cx does complex arithmetic by parts. Go widens a complex64 product
// to float64, which takes several times as long.
package cx

import "math"

// Norm returns |z|².
func Norm(z complex64) float32 { return real(z)*real(z) + imag(z)*imag(z) }

// Scale returns r·z.
func Scale(z complex64, r float32) complex64 { return complex(real(z)*r, imag(z)*r) }

// Conj returns z*.
func Conj(z complex64) complex64 { return complex(real(z), -imag(z)) }

// Mul returns a·b.
func Mul(a, b complex64) complex64 {
	return complex(real(a)*real(b)-imag(a)*imag(b), real(a)*imag(b)+imag(a)*real(b))
}

// MulConj returns a·b*.
func MulConj(a, b complex64) complex64 {
	return complex(Dot(a, b), imag(a)*real(b)-real(a)*imag(b))
}

// Dot returns Re(a·b*).
func Dot(a, b complex64) float32 { return real(a)*real(b) + imag(a)*imag(b) }

// Norm128 is Norm in double precision.
func Norm128(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }

// Scale128 is Scale in double precision.
func Scale128(z complex128, r float64) complex128 { return complex(real(z)*r, imag(z)*r) }

// Dot128 is Dot in double precision.
func Dot128(a, b complex128) float64 { return real(a)*real(b) + imag(a)*imag(b) }

// Phasor returns e^(2πi·cycles).
func Phasor(cycles float64) complex128 {
	sin, cos := math.Sincos(2 * math.Pi * (cycles - math.RoundToEven(cycles)))
	return complex(cos, sin)
}
