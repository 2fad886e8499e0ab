//go:build !noasm

package avx2

import "golang.org/x/sys/cpu"

// Usable reports whether this processor can run the package.
var Usable = cpu.X86.HasAVX2 && cpu.X86.HasFMA && cpu.X86.HasBMI2 && cpu.X86.HasPOPCNT
