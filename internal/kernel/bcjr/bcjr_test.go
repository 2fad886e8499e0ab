package bcjr

import (
	"math"
	"math/rand/v2"
	"reflect"
	"testing"
)

// The twins have 15 bits and the kernels 16, so this also shows that nothing overflows.
func TestKernelsMatchGo(t *testing.T) {
	const rows = 200
	r := rand.New(rand.NewPCG(9, 10))
	moves := make([]uint32, rows)
	for i := range moves {
		moves[i] = uint32(r.IntN(rows * Lanes))
	}
	type results struct {
		in, out     [3][rows]Row
		alpha, beta [rows + 1]Metrics
		moved, next [rows]Row
		bits        [rows * Lanes]byte
		total       int32
	}
	for _, size := range []float64{1, 10, 1e20} {
		var got, want results
		var llr [rows * Lanes]float32
		for i := range got.in {
			for j := range llr {
				llr[j] = float32(size * r.NormFloat64())
			}
			llr[i], llr[i+9] = float32(math.NaN()), float32(math.Inf(i-1))
			Quantise(got.in[i][:], llr[:])
			quantiseGo(want.in[i][:], llr[:])
		}
		for _, x := range []*results{&got, &want} {
			x.alpha[0], x.beta[rows] = Unknown, Unknown
		}
		u, p, q := got.in[0][:], got.in[1][:], got.in[2][:]
		Exchange(got.next[:], p, q, u)
		exchangeGo(want.next[:], p, q, u)
		u = got.next[:]
		Forward(got.alpha[:], u, p, q)
		forwardGo(want.alpha[:], u, p, q)
		Backward(got.beta[:], u, p, q)
		backwardGo(want.beta[:], u, p, q)
		Marginals(got.out[0][:], got.out[1][:], got.out[2][:], got.alpha[:], got.beta[:], u, p, q)
		marginalsGo(want.out[0][:], want.out[1][:], want.out[2][:], got.alpha[:], got.beta[:], u, p, q)
		Permute(got.moved[:], u, moves)
		permuteGo(want.moved[:], u, moves)
		AddRows(got.moved[:], got.moved[:], p)
		addRowsGo(want.moved[:], want.moved[:], p)
		Clip(got.moved[:])
		clipGo(want.moved[:])
		got.total, want.total = Decide(got.bits[:], got.out[0][:]), decideGo(want.bits[:], got.out[0][:])
		if !reflect.DeepEqual(&got, &want) {
			t.Errorf("the kernels differ from Go on LLRs of size %g", size)
		}
	}
}
