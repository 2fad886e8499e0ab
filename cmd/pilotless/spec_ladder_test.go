package main

// The ladder of the transmitter in spec_transmitter_test.go.

import (
	"cmp"
	"fmt"
	"math"
	"math/big"
	"math/cmplx"
	"regexp"
	"slices"
	"sync"
)

var specLadderHeads = sync.OnceValue(func() map[int]specHead {
	return map[int]specHead{
		4:  {[]int{0, 104, 259, 388}, specTwoThirds, specTwoTap(22, 11)},
		6:  {[]int{0, 197, 510, 745, 1093, 1365}, specOneHalf, specTwoTap(22, 10)},
		12: specNewHead(7, 0),
	}
})

var specRoom = map[int]int{4: 181, 6: 1020, 12: 1541}

type specRung struct {
	number, m, in, out, run int
	anchor                  specInnerCode
	small, large            int
	shaped                  bool
	ceiling                 float64
	pulse                   specPulse

	streams, antenna int // the samples are those of one antenna
}

var specRungRow = regexp.MustCompile("(?m)^\\| (\\d+) \\| `((qpsk|qam\\d+)-[0-9.]+(-[a-z]+)?)` \\| (\\d+/\\d+)(, shaped)? \\| ([0-9.]+) \\|$")

// specRungs reads the ladder's table from the page itself, and adds what the names imply.
func specRungs(page string) map[string]specRung {
	usual, weak, short := specTwoTap(22, 7), specTwoTap(22, 5), specTwoTap(12, 3)
	endings := map[string]specRung{
		"":        {run: 216, anchor: usual, streams: 1},
		"-steady": {run: 960, anchor: usual, streams: 1},
		"-agile":  {run: 56, anchor: short, streams: 1},
		"-dual":   {run: 288, anchor: specInnerCode{k: 5}, streams: 2},
	}
	bits := map[string]int{"qpsk": 2, "qam16": 4, "qam64": 6, "qam256": 8, "qam1024": 10}
	rungs := map[string]specRung{}
	for _, row := range specRungRow.FindAllStringSubmatch(page, -1) {
		r := endings[row[4]]
		r.m, r.shaped, r.pulse = bits[row[3]], row[6] != "", specWide
		fmt.Sscanf(row[1]+" "+row[5]+" "+row[7], "%d %d/%d %g", &r.number, &r.in, &r.out, &r.ceiling)
		if r.number <= 10 {
			r.anchor = weak
		}
		switch {
		case r.number <= 10 || r.number == 22:
			r.small, r.large = 6, 12
		case r.m == 2 || r.m == 4 && r.streams == 1:
			r.small, r.large = 4, 6
		default:
			r.small, r.large = 4, 4
		}
		rungs[row[2]] = r
	}
	return rungs
}

func (r specRung) head(n int, repair bool) int {
	if n >= r.streams*specRoom[r.large] && (r.large != 12 || repair || n >= 10000) {
		return r.large
	}
	return r.small
}

// specCoded is a message as its own burst carries it.
type specCoded struct {
	head     int
	n, words int
	d        func(from, count int) []byte
	planes   [][]byte // sorted
}

func (r specRung) code(h specHeader, body []byte) (c specCoded) {
	message := specScramble(h.payloadMessage(body))
	k, stream := len(message), specTurbo(message)
	c.n = (k*r.out + r.m*r.in - 1) / (r.m * r.in)
	c.n += c.n % r.streams
	c.head = r.head(c.n, false)
	c.n = max(c.n, r.streams*specRoom[c.head])
	c.words = (c.n + r.run - 1) / r.run
	g := 618 * k / 1000
	for new(big.Int).GCD(nil, nil, big.NewInt(int64(g)), big.NewInt(int64(k))).Int64() != 1 {
		g++
	}
	c.d = func(from, count int) (out []byte) {
		for i := from; i < from+count; i++ {
			if i < k {
				out = append(out, stream[i*g%k])
			} else {
				out = append(out, stream[i%len(stream)])
			}
		}
		return out
	}
	order := make([]int, 2*c.n)
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(i, j int) int {
		_, a := specKeys(i)
		_, b := specKeys(j)
		return cmp.Compare(a, b)
	})
	c.planes = make([][]byte, r.m/2)
	for j := range c.planes {
		plane := c.d(2*c.n*j, 2*c.n)
		for _, i := range order {
			c.planes[j] = append(c.planes[j], plane[i])
		}
	}
	return c
}

func (r specRung) burst(h specHeader, body []byte) []complex128 {
	c := r.code(h, body)
	return r.lay(h, c.head, c.planes, c.d(r.m*c.n, c.words*r.anchor.k))
}

// repair gives the burst that holds some words of one message.
func (r specRung) repair(tag int, h specHeader, body []byte, words []int) []complex128 {
	c, k := r.code(h, body), r.anchor.k
	planes := make([][]byte, r.m/2)
	var anchors []byte
	for _, w := range words {
		if w >= c.words {
			e := r.m*c.n + k*c.words + (w-c.words)*(r.m*r.run+k)
			for j := range planes {
				planes[j] = append(planes[j], c.d(e+2*r.run*j, 2*r.run)...)
			}
			anchors = append(anchors, c.d(e+r.m*r.run, k)...)
			continue
		}
		for j := range planes {
			for i := range 2 * r.run {
				planes[j] = append(planes[j], c.planes[j][(2*r.run*w+i)%(2*c.n)])
			}
		}
		anchors = append(anchors, c.d(r.m*c.n+w*k, k)...)
	}
	return r.lay(specHeader{1, specKindRepair, r.number, len(words), tag}, r.head(len(words)*r.run, true), planes, anchors)
}

// lay gives the samples of a burst, from the bits of its planes and of its anchors.
func (r specRung) lay(h specHeader, groupCount int, planes [][]byte, anchors []byte) []complex128 {
	head := specLadderHeads()[groupCount]
	x, groups, p, behind := specComplex(head.symbols(h)), head.starts, 0, 0
	for g, start := range groups {
		if g%r.streams != r.antenna {
			clear(x[start:][:specGroup])
		}
	}
	put := func(symbol complex128) {
		if p == len(x) {
			x = append(x, 0)
		}
		x[p], p = symbol, p+1
	}
	levels, size := r.levelTable(), 1/math.Sqrt(float64(r.streams))
	level := func(at int) float64 {
		var axis []byte
		for _, plane := range planes {
			axis = append(axis, plane[at])
		}
		return size * levels[specNumber(axis)]
	}
	n, run := len(planes[0])/2/r.streams, r.run/r.streams
	for i := range n {
		for len(groups) > 0 && p == groups[0] {
			p, groups, behind = p+specGroup, groups[1:], 0
		}
		at := 2 * (r.antenna*n + i)
		put(complex(level(at), level(at+1)))
		if behind++; (i+1)%run != 0 && i != n-1 {
			continue
		}
		anchor := r.anchorAt(p, specNumber(anchors[i/run*r.anchor.k:][:r.anchor.k]))
		switch {
		case len(groups) > 0 && groups[0]-p < len(anchor)+run/4:
		case behind >= run/4, i == n-1 && len(groups) == 0 && (behind >= run/16 || h.kind == specKindRepair):
			for _, symbol := range anchor {
				put(symbol * cmplx.Rect(1, math.Pi*float64(p)/4))
			}
			behind = 0
		}
	}
	return r.pulse.signal(x, max(size*math.Sqrt2*levels[0], 1), r.ceiling)
}

// anchorAt gives the anchor with some number that starts at position p, with its guard.
func (r specRung) anchorAt(p, number int) (anchor []complex128) {
	if r.streams == 1 {
		return specComplex(append(r.anchor.word(number), 0))
	}
	u := []int{30, 31, 6, 25, 1, 21, 9, 12, 13, 6, 15, 10, 14, 11, 3, 3}
	i := number&^3 + 14*(number>>1&1) + 5*(number&1)
	for t, flip := range specScrambler(p + len(u))[p:] {
		halfTurns := float64(i*u[t])/16 + float64(r.antenna*t+int(flip))
		anchor = append(anchor, cmplx.Rect(1/math.Sqrt2, math.Pi*halfTurns))
	}
	return anchor
}

// levelTable gives the level of each label, whose first bit is that of plane 0.
func (r specRung) levelTable() []float64 {
	h := r.m / 2
	levels, power := make([]float64, 1<<h), 0.0
	for label := range levels {
		a := 0.0
		for j := h - 1; j >= 0; j-- {
			a = float64(1-2*(label>>(h-1-j)&1)) * (math.Exp2(float64(h-1-j)) + a)
		}
		if r.shaped {
			a = math.Tan(0.85 * a / math.Exp2(float64(h)))
		}
		levels[label] = a
		power += 2 * a * a / float64(len(levels))
	}
	for label := range levels {
		levels[label] /= math.Sqrt(power)
	}
	return levels
}
