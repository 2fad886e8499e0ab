package assembly

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"io"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
	"time"
)

func TestCopiesFillGapsAndAreWrittenOnce(t *testing.T) {
	const text = "aabbccd"
	first := broadcastOf(t, []byte(text), Redundancy{PacketBytes: 2, Copies: 3, Run: 1})
	second := broadcastOf(t, []byte(text), Redundancy{PacketBytes: 2, Copies: 3, Run: 2})
	pipe, folder := newPipeRig(t), newFolderRig(t)
	for _, r := range []*rig{pipe, folder} {
		r.hear(first, 0, 2, 3)
		r.check(r.Tick(10 * time.Second)) // a fade, but copies are still to come
		r.hear(first, 4, 5, 7, 8, 9, 10)
		r.hear(second, 4, 6, 11)
	}
	pipe.expectOutput(text + "aa")
	pipe.check(pipe.Tick(time.Second))
	pipe.expectOutput(text + "aa..ccd")
	folder.expectFiles("0001.bin", text, "0002.incomplete", "aa..ccd")
}

func TestAnyLargeEnoughShareGivesTheFile(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, c := range []struct{ size, packet, parity, copies int }{
		{12800, 128, 50, 1}, {0, 128, 50, 1}, {5, 128, 50, 1}, {20, 1, 100, 1}, {1000, 77, 1, 4}, {5001, 1001, 50, 2},
	} {
		file := randomBytes(c.size)
		packets := broadcastOf(t, file, Redundancy{PacketBytes: c.packet, Parity: c.parity, Copies: c.copies})
		needed := max((c.size+c.packet-1)/c.packet, 1)
		if want := c.copies * (needed + (needed*c.parity+99)/100); len(packets) != want {
			t.Errorf("%+v: %d packets, want %d", c, len(packets), want)
		}
		for range 5 {
			r, order := newPipeRig(t), random.Perm(len(packets))
			r.hear(packets, order[:needed-1]...)
			early := r.Settled()
			r.hear(packets, order[needed-1])
			settled := r.Settled()
			r.hear(packets, order[needed:]...)
			if early || !settled || !bytes.Equal(r.out.Bytes(), file) {
				t.Fatalf("%+v: whole too early %v, whole %v, %d bytes", c, early, settled, r.out.Len())
			}
		}
	}
}

// A file of three blocks loses 30% of its packets in ways that would hit one block hard.
func TestLossesSpreadOverTheBlocks(t *testing.T) {
	file := randomBytes(2 * 9001)
	packets := broadcastOf(t, file, Redundancy{PacketBytes: 2, Parity: 50, Copies: 1})
	n := len(packets)
	for name, lost := range map[string]func(i int) bool{
		"one fade":    func(i int) bool { return i >= n/10 && i < 4*n/10 },
		"every third": func(i int) bool { return i%3 == 0 && i < 9*n/10 },
	} {
		r := newPipeRig(t)
		for i := range packets {
			if !lost(i) {
				r.hear(packets, i)
			}
		}
		if !bytes.Equal(r.out.Bytes(), file) {
			t.Errorf("%s: %d bytes of %d", name, r.out.Len(), len(file))
		}
	}
}

// TestParityFollowsTheFormat checks the equations of docs/format.md, with field
// arithmetic of its own.
func TestParityFollowsTheFormat(t *testing.T) {
	basis := []uint32{0x0001, 0xACCA, 0x3C0E, 0x163E, 0xC582, 0xED2E, 0x914C, 0x4012, 0x6C98, 0x10D8, 0x6A72, 0xB900, 0xFDB8, 0xFB34, 0xFF38, 0x991E}
	element := func(number int) (e uint32) {
		for i, b := range basis {
			e ^= b * uint32(number>>i&1)
		}
		return e
	}
	times := func(a, b uint32) (product uint32) {
		for ; b > 0; b >>= 1 {
			product ^= a * (b & 1)
			a = a<<1 ^ a>>15*0x1002D
		}
		return product
	}
	const data, parity, m, packetBytes = 11, 6, 8, 70
	packets := broadcastOf(t, randomBytes(data*packetBytes), Redundancy{PacketBytes: packetBytes, Parity: 50, Copies: 1})
	symbol := func(packet, column int) uint32 {
		payload, _ := Data(Broadcast, packets[packet].Body)
		return element(int(binary.LittleEndian.Uint16(payload[2*column:])))
	}
	for column := range packetBytes / 2 {
		for j := range parity {
			// Parity j is Σ dᵢ · Π (ω(m+i) + ω(l)) / (ω(j) + ω(l)), over l < m but j.
			left, right := symbol(data+j, column), uint32(0)
			for i := range data {
				term := symbol(i, column)
				for l := range m {
					if l != j {
						term = times(term, element((m+i)^l))
					}
				}
				right ^= term
			}
			for l := range m {
				if l != j {
					left = times(left, element(j^l))
				}
			}
			if left != right {
				t.Fatalf("parity packet %d differs in column %d", j, column)
			}
		}
	}
}

func FuzzAssembler(f *testing.F) {
	for _, p := range broadcastOf(f, []byte("hello"), Redundancy{PacketBytes: 2, Parity: 100, Copies: 1}) {
		f.Add(p.Body, p.Body[:len(p.Body)-1])
	}
	f.Add([]byte("\x00a packet, and then an empty one at the same place"), []byte{0})
	f.Fuzz(func(t *testing.T, first, second []byte) {
		r := newPipeRig(t)
		r.hear([]Packet{{Kind: Broadcast, Body: first}, {Kind: Broadcast, Body: second}, {Kind: Stream, Body: first}, {Kind: Stream, Body: second}}, 0, 1, 2, 3, 2)
		r.finish()
	})
}

type hashed struct{ io.Writer }

func (hashed) Skip(Gap) error { return nil }

// BenchmarkLargeFile broadcasts 100 MB with 50% parity, and loses 30% at random.
func BenchmarkLargeFile(b *testing.B) {
	for b.Loop() {
		sent, got, random := sha256.New(), sha256.New(), rand.New(rand.NewPCG(5, 6))
		file := io.TeeReader(io.LimitReader(rand.NewChaCha8([32]byte{}), 100e6), sent)
		e, err := NewEncoder(file, Redundancy{PacketBytes: 128, Parity: 50, Copies: 1})
		if err != nil {
			b.Fatal(err)
		}
		a := New(Config{Output: hashed{got}})
		for i := range e.Packets() {
			if body, _ := e.Body(i); random.Float64() >= 0.3 {
				a.Add(Packet{Kind: Broadcast, Body: body})
			}
		}
		var memory runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&memory)
		b.ReportMetric(float64(memory.HeapAlloc)/1e6, "MB-live")
		if _, err := a.Close(); err != nil || e.Close() != nil || !slices.Equal(sent.Sum(nil), got.Sum(nil)) {
			b.Fatal("the file differs", err)
		}
	}
}
