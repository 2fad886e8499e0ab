package main

// A second transmitter, written from docs/format.md and docs/codes/hadamard.md alone.
// It shows that those pages are complete, so it must share no code with the project.
// Bits are bytes holding 0 or 1.

import (
	"cmp"
	"encoding/binary"
	"hash/crc32"
	"math"
	"math/bits"
	"math/cmplx"
	"slices"
)

const (
	specSlot     = 23 // symbols
	specGroup    = 3 * specSlot
	specSyncWord = "-+---+-++++++--+++--+-"

	specKindDatagram = 0
	specKindStream   = 1
	specKindRepair   = 4
)

// specBits gives the low n bits of a number, most significant first.
func specBits(number, n int) []byte {
	out := make([]byte, n)
	for i := range out {
		out[i] = byte(number >> (n - 1 - i) & 1)
	}
	return out
}

// specNumber is the inverse of specBits.
func specNumber(in []byte) int {
	number := 0
	for _, bit := range in {
		number = number<<1 | int(bit)
	}
	return number
}

type specHeader struct{ version, kind, mode, length, tag int }

func (h specHeader) fields() []byte {
	return slices.Concat(specBits(h.version, 3), specBits(h.kind, 3), specBits(h.mode, 6), specBits(h.length, 12), specBits(h.tag, 12))
}

// message is the header's fields and their CRC-16.
func (h specHeader) message() []byte {
	register := uint16(0xFFFF)
	for _, bit := range h.fields() {
		shiftedOut := byte(register >> 15)
		register <<= 1
		if shiftedOut != bit {
			register ^= 0x1021
		}
	}
	return append(h.fields(), specBits(int(register), 16)...)
}

// payloadMessage is the body and its CRC-32C, which covers the header too.
func (h specHeader) payloadMessage(body []byte) []byte {
	var covered, message []byte
	for octet := range slices.Chunk(append(specBits(0, 4), h.fields()...), 8) {
		covered = append(covered, byte(specNumber(octet)))
	}
	crc := crc32.Checksum(append(covered, body...), crc32.MakeTable(crc32.Castagnoli))
	for _, b := range binary.BigEndian.AppendUint32(slices.Clone(body), crc) {
		message = append(message, specBits(int(b), 8)...)
	}
	return message
}

// specScrambler gives s[0] to s[n−1].
func specScrambler(n int) []byte {
	s := slices.Repeat([]byte{1}, n)
	for i := 11; i < n; i++ {
		s[i] = s[i-9] ^ s[i-11]
	}
	return s
}

func specScramble(message []byte) []byte {
	out := specScrambler(len(message))
	for i, bit := range message {
		out[i] ^= bit
	}
	return out
}

type specOuterCode struct {
	memory      int
	polynomials []uint
	pattern     string
}

var (
	specOneThird      = specOuterCode{4, []uint{0o25, 0o33, 0o37}, "1"}
	specOneHalf       = specOuterCode{3, []uint{0o15, 0o17}, "1"}
	specTwoThirds     = specOuterCode{4, []uint{0o23, 0o35}, "1110"}
	specThreeQuarters = specOuterCode{4, []uint{0o23, 0o35}, "110110"}
)

func (c specOuterCode) encode(message []byte) []byte {
	var kept []byte
	var window uint // u[t−d] in bit m−d
	made := 0
	for _, u := range slices.Concat(message, make([]byte, c.memory)) {
		window = window>>1 | uint(u)<<c.memory
		for _, g := range c.polynomials {
			if c.pattern[made%len(c.pattern)] == '1' {
				kept = append(kept, byte(bits.OnesCount(window&g)%2))
			}
			made++
		}
	}
	return kept
}

func specKeys(i int) (a, b uint32) {
	a = uint32(i) * 0x9E3779B9
	b = (a ^ a>>16) * 0x85EBCA6B
	return a, (b ^ b>>13) * 0xC2B2AE35
}

// specInterleave repeats the coded bits to n and puts them in the order of sending.
func specInterleave(coded []byte, n int) []byte {
	keys, order := make([]uint32, n), make([]int, n)
	for i := range n {
		a, b := specKeys(i)
		keys[i], order[i] = a+b>>4, i
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(keys[i], keys[j]) })
	sent := make([]byte, n)
	for place, i := range order {
		sent[place] = coded[i%len(coded)]
	}
	return sent
}

// specInnerCode is a code whose every part, with its guard, is one run.
type specInnerCode struct {
	k, parts, guard int
	word            func(number int) []float64 // all parts, without guards
}

// specTwoTap is so:n=N,k=K.
func specTwoTap(n, k int) specInnerCode {
	// With −1 as bit 0, lexical order is rising order, and b[0] = −1 leaves n−1 bits.
	var lists [2][]uint32 // for θ = −1 and +1
	for b := range uint32(1) << (n - 1) {
		signChanges := bits.OnesCount32(b ^ b>>1)
		if theta := n - 1 - 2*signChanges; theta == -1 || theta == 1 {
			lists[(theta+1)/2] = append(lists[(theta+1)/2], b)
		}
	}
	half := 1 << (k - 1)
	return specInnerCode{k: k, parts: 1, guard: 1, word: func(number int) (word []float64) {
		list, j := lists[number/half], number%half
		for _, bit := range specBits(int(list[j*(len(list)-1)/(half-1)]), n) {
			word = append(word, 2*float64(bit)-1)
		}
		return word
	}}
}

// specHadamard is hadamard:k=K,blocks=4, by method 2.
func specHadamard(k int) specInnerCode {
	var columns []int
	for block := range 4 {
		columns = append(columns, specHadamardColumns(k, block)...)
	}
	return specInnerCode{k: k, parts: 4, word: func(r int) (word []float64) {
		for _, c := range columns {
			word = append(word, float64(1-2*(bits.OnesCount(uint(r&c))%2)))
		}
		return word
	}}
}

func specHadamardColumns(k, block int) (columns []int) {
	m := 1 << k
	if k > 5 {
		columns = specHadamardColumns(k-1, block)
		for _, c := range slices.Clone(columns) {
			columns = append(columns, c+m/2)
		}
		return columns
	}
	n := m / 4
	for i, a := range []int{0, 1, 2, 3, 4, 5, 14, 15} { // block 0 of two, at k = 4
		if 5*n/8 <= i && i < 7*n/8 {
			a += 2 * n
		}
		columns = append(columns, (a+block*n)%m)
	}
	return columns
}

// runs codes the bits as that many words and gives part 0 of every word, then part 1, and so on.
func (c specInnerCode) runs(coded []byte, words int) [][]float64 {
	sent := specInterleave(coded, words*c.k)
	runs := make([][]float64, words*c.parts)
	for w := range words {
		word := c.word(specNumber(sent[w*c.k:][:c.k]))
		size := len(word) / c.parts
		for part := range c.parts {
			runs[part*words+w] = slices.Concat(word[part*size:][:size], make([]float64, c.guard))
		}
	}
	return runs
}

type specHead struct {
	starts []int // of the groups, in symbols
	outer  specOuterCode
	inner  specInnerCode
}

// specNewHead repeats the short head's groups from each of the given slots.
func specNewHead(k int, slots ...int) specHead {
	head := specHead{outer: specOneThird, inner: specTwoTap(22, k)}
	for _, base := range slots {
		for _, slot := range []int{0, 3, 8, 14, 29, 41, 51, 60, 76, 83, 96, 100} {
			head.starts = append(head.starts, (base+slot)*specSlot)
		}
	}
	return head
}

// symbols gives the groups, with zeros in the gaps between them.
func (head specHead) symbols(h specHeader) []float64 {
	words := head.inner.runs(head.outer.encode(specScramble(h.message())), 2*len(head.starts))
	sync := make([]float64, specSlot)
	for i, sign := range specSyncWord {
		sync[i] = map[rune]float64{'-': -1, '+': 1}[sign]
	}
	x := make([]float64, slices.Max(head.starts)+specGroup)
	for g, start := range head.starts {
		copy(x[start:], slices.Concat(words[2*g], sync, words[2*g+1]))
	}
	return x
}

// place gives the position of each of n runs of a size.
func (head specHead) place(n, size int) (positions []int) {
	var roomUpTo []int // R(g)
	room := 0          // R
	for g, next := range head.starts[1:] {
		room += (next - head.starts[g] - specGroup) / size
		roomUpTo = append(roomUpTo, room)
	}
	for g, start := range head.starts {
		held := n // after the last group
		if g < len(roomUpTo) {
			held = roomUpTo[g] * min(n, room) / room
		}
		for p := start + specGroup; len(positions) < held; p += size {
			positions = append(positions, p)
		}
	}
	return positions
}

type specMode struct {
	number int
	inner  specInnerCode
	outer  specOuterCode
	head   specHead
	pulse  specPulse
}

func specModes() map[string]specMode {
	short, long := specNewHead(7, 0), specNewHead(4, 0, 103, 210, 314, 423, 528, 639, 745)
	return map[string]specMode{
		"robust": {0, specTwoTap(22, 11), specOneHalf, short, specWide},
		"fast":   {1, specTwoTap(14, 11), specThreeQuarters, short, specWide},
		"weak":   {2, specHadamard(6), specOneHalf, long, specWide},
	}
}

func (m specMode) header(kind, tag int, body []byte) specHeader {
	return specHeader{version: 1, kind: kind, mode: m.number, length: len(body), tag: tag}
}

// burst gives the samples of one packet.
func (m specMode) burst(h specHeader, body []byte) []complex128 {
	coded := m.outer.encode(specScramble(h.payloadMessage(body)))
	runs := m.inner.runs(coded, (len(coded)+m.inner.k-1)/m.inner.k)
	size := len(runs[0])
	positions := m.head.place(len(runs), size)

	x := m.head.symbols(h)
	x = append(x, make([]float64, max(0, slices.Max(positions)+size-len(x)))...)
	s := specScrambler(len(x))
	for r, run := range runs {
		for i, symbol := range run {
			p := positions[r] + i
			if m.inner.guard == 0 && s[p] == 1 {
				symbol = -symbol
			}
			x[p] = symbol
		}
	}
	return m.pulse.signal(specComplex(x), 1, 1)
}

// stream gives the samples of a file sent in packets of a size.
func (m specMode) stream(file []byte, size int) (samples []complex128) {
	tag := int(crc32.ChecksumIEEE(file[:min(size, len(file))]) & 0xFFF)
	for offset, last := 0, 0; last == 0; offset += size {
		end := min(offset+size, len(file))
		if end == len(file) {
			last = 1
		}
		body := append(binary.AppendUvarint(nil, uint64(2*offset+last)), file[offset:end]...)
		if last == 1 && offset > 0 {
			body = binary.BigEndian.AppendUint32(body, crc32.ChecksumIEEE(file))
		}
		samples = append(samples, m.burst(m.header(specKindStream, tag, body), body)...)
	}
	return samples
}

type specPulse struct {
	beta, f float64
	t       int
}

var specWide, specNarrow = specPulse{0.35, 3, 18}, specPulse{0.09, 16, 24}

// at is the tapered root raised cosine at t symbol periods. At eighths of a symbol, t
// never meets the formula's other 0/0, at 1/(4β).
func (p specPulse) at(t float64) float64 {
	beta := p.beta
	t = math.Abs(t)
	g := 1 - beta + 4*beta/math.Pi
	if t > 0 {
		g = (math.Sin(math.Pi*t*(1-beta)) + 4*beta*t*math.Cos(math.Pi*t*(1+beta))) / (math.Pi * t * (1 - 16*beta*beta*t*t))
	}
	if t > p.f {
		g *= (1 + math.Cos(math.Pi*min((t-p.f)/(float64(p.t)-p.f), 1))) / 2
	}
	return g
}

// signal gives the samples of a burst, by its constellation's corner and its ceiling in dB.
func (p specPulse) signal(x []complex128, corner, ceiling float64) []complex128 {
	if p == specWide {
		return p.shape(x, 0.55/corner)
	}
	a := math.Pow(10, ceiling/20)
	for _, eighth := range slices.Repeat([]float64{4, 0, 2, 6, 3, 7, 1, 5}, 2) {
		g := make([]complex128, 2*p.t+1) // g[n − k + T]
		for i := range g {
			g[i] = complex(p.at(float64(i-p.t)+eighth/8), 0)
		}
		before := slices.Clone(x)
		for n := -1; n < len(x); n++ {
			from, to := max(n-p.t, 0), min(n+p.t+1, len(x))
			var s complex128
			for k := from; k < to; k++ {
				s += before[k] * g[n-k+p.t]
			}
			for k := from; k < to && real(s)*real(s)+imag(s)*imag(s) > a*a; k++ {
				x[k] -= s * complex(1-a/cmplx.Abs(s), 0) * g[n-k+p.t]
			}
		}
	}
	return p.shape(x, 0.88/a)
}

func specComplex(x []float64) (z []complex128) {
	for _, v := range x {
		z = append(z, complex(v, 0))
	}
	return z
}

// shape samples the signal 4 times per symbol, from t = −T to just before L+T.
func (p specPulse) shape(x []complex128, scale float64) []complex128 {
	const perSymbol = 4
	reach := p.t
	pulse := make([]float64, 2*reach*perSymbol)
	for i := range pulse {
		pulse[i] = scale * p.at(float64(i)/perSymbol-float64(reach))
	}
	samples := make([]complex128, (len(x)+2*reach)*perSymbol)
	for k, symbol := range x {
		for i, g := range pulse {
			samples[k*perSymbol+i] += symbol * complex(g, 0)
		}
	}
	return samples
}

// specCF32 gives samples as little-endian float32 pairs of I and Q.
func specCF32(samples []complex128) (file []byte) {
	for _, sample := range samples {
		file = binary.LittleEndian.AppendUint32(file, math.Float32bits(float32(real(sample))))
		file = binary.LittleEndian.AppendUint32(file, math.Float32bits(float32(imag(sample))))
	}
	return file
}
