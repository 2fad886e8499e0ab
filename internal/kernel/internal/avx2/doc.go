// Package avx2 holds the assembly behind kernel and its subpackages, which document
// each function. Nothing here checks a length: call a function only if Usable is
// true, and only with slices known to be long enough.
package avx2

//go:generate go run -C ../asmgen . -pkg avx2 -out ../avx2/kernels_amd64.s -stubs ../avx2/kernels_amd64.go -others ../avx2/kernels_other.go

// Bulk returns how many of n samples the conversions and Power can take: they
// work in eights, and leave the rest to Go.
func Bulk(n int) int {
	if !Usable {
		return 0
	}
	return n &^ 7
}
