// Package avx2 holds the assembly behind the receiver's stages, whose pure Go
// twins say what each function computes. Nothing here checks a length: call a
// function only if Usable is true, and only with slices known to be long enough.
package avx2

//go:generate go run -C ../../../dsp/internal/asmgen . -layer modem -pkg avx2 -out ../../../modem/internal/avx2/kernels_amd64.s -stubs ../../../modem/internal/avx2/kernels_amd64.go -others ../../../modem/internal/avx2/kernels_other.go
