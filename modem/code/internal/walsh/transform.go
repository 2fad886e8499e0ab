// Package walsh serves the linear codes, whose words can all be scored at once
// by a Walsh-Hadamard transform. A word's index is its bits, the first highest.
package walsh

import "math/bits"

// Sign returns the entry of the Sylvester matrix, (−1)^popcount(row AND column).
func Sign(row, column int) int { return 1 - 2*(bits.OnesCount(uint(row&column))&1) }

// Transform multiplies z by the Sylvester matrix, two stages to a pass. Its
// length must be a power of two.
func Transform[T float32 | complex64](z []T) {
	stride := 1
	if len(z) >= 4 {
		for q := z; len(q) >= 4; q = q[4:] {
			a, b, c, d := q[0]+q[1], q[0]-q[1], q[2]+q[3], q[2]-q[3]
			q[0], q[1], q[2], q[3] = a+c, b+d, a-c, b-d
		}
		stride = 4
	}
	for ; 4*stride <= len(z); stride *= 4 {
		for q := z; len(q) > 0; q = q[4*stride:] {
			q0, q1, q2, q3 := q[:stride], q[stride:][:stride], q[2*stride:][:stride], q[3*stride:][:stride]
			for i := range q0 {
				a, b, c, d := q0[i]+q1[i], q0[i]-q1[i], q2[i]+q3[i], q2[i]-q3[i]
				q0[i], q1[i], q2[i], q3[i] = a+c, b+d, a-c, b-d
			}
		}
	}
	if stride < len(z) {
		a, b := z[:stride], z[stride:][:stride]
		for i := range a {
			a[i], b[i] = a[i]+b[i], a[i]-b[i]
		}
	}
}

// Index returns the index of the word with these bits.
func Index(bits []byte) (index int) {
	for _, bit := range bits {
		index = index<<1 | int(bit&1)
	}
	return index
}

// WriteBits undoes Index.
func WriteBits(bits []byte, index int) {
	for j := range bits {
		bits[j] = byte(index >> (len(bits) - 1 - j) & 1)
	}
}
