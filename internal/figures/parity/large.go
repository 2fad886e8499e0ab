package main

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io"
	"math/rand/v2"

	"github.com/pilotless-sdr/pilotless/internal/assembly"
)

// sendLarge passes a file of so many bytes from the encoder to the assembler, with no modem
// between them, and loses 30% of the packets. Run it under time(1) for the memory.
func sendLarge(size int64) {
	sent, received := sha256.New(), sha256.New()
	file := io.TeeReader(io.LimitReader(rand.NewChaCha8([32]byte{}), size), sent)
	encoder := must(assembly.NewEncoder(file, assembly.Redundancy{PacketBytes: packetBytes, Parity: 50, Copies: 1}))
	defer encoder.Close()
	assembler := assembly.New(assembly.Config{Output: gapless{received}})
	random := rand.New(rand.NewPCG(1, 2))
	for i := range encoder.Packets() {
		if random.Float64() >= 0.3 {
			check(assembler.Add(assembly.Packet{Kind: assembly.Broadcast, Body: must(encoder.Body(i)), Start: i, Length: 1}))
		}
	}
	totals := must(assembler.Close())
	fmt.Printf("%d of %d bytes; the same: %v\n", totals.Bytes, size, bytes.Equal(sent.Sum(nil), received.Sum(nil)))
}
