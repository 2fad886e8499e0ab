// Package cx does complex64 arithmetic by parts. Go widens a complex64 product
// to float64, which takes several times as long.
package cx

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
