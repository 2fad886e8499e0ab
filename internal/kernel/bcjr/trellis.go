package bcjr

import "github.com/pilotless-sdr/pilotless/internal/kernel/internal/avx2"

// A state is 4·s1 + 2·s2 + s3. Butterfly j joins states 2j and 2j+1 to j and j+4.
// Its straight branches, 2j→j and 2j+1→j+4, carry (u, p, q) = 000, 101, 011 and 110
// for j = 0 to 3 and score γ. The crossed ones carry the complement and score −γ.
//
// ln(eᵃ+eᵇ) is taken as max(a, b, (a+b)/2 + correction). The third term does not
// depend on γ, so a butterfly's two outputs share it.

const (
	// bias is the metric of state 0 after each step. Any state is three steps from
	// any other, so the rest lie within 6·max|γ| + 3·correction < 6300 of it, and
	// α + γ + β fits 15 bits without a sign.
	bias = 1 << 13
	// correction is 0.8. That loses less than ln 2, which is exact only where a = b.
	correction = 16
)

func branchMetrics(gammas *[4]quadRow, u, p, q *Row) {
	for l := range gammas[0] {
		x, y, z := quads(u)[l].signed(), quads(p)[l].signed(), quads(q)[l].signed()
		gammas[0][l], gammas[1][l], gammas[2][l], gammas[3][l] = x+y+z, y-z-x, x-y-z, z-y-x
	}
}

func middle(a, b quad) quad  { return (a+b+each)>>1&^tops + correction*each }
func maxStar(a, b quad) quad { return larger(larger(a, b), middle(a, b)) }

// best returns max*(a, b), given its third term.
func best(a, b, mid quad) quad { return larger(larger(a, b), mid) }

// Forward sets alpha[r+1] from alpha[r] for each row r of u.
func Forward(alpha []Metrics, u, p, q []Row) {
	if n := len(u); avx2.Usable {
		avx2.Forward(alpha[:n+1], u, p[:n], q[:n], correction, bias)
	} else {
		forwardGo(alpha, u, p, q)
	}
}

func forwardGo(alpha []Metrics, u, p, q []Row) {
	for r := range u {
		stepGo(&alpha[r+1], &alpha[r], &u[r], &p[r], &q[r], &later, &earlier)
	}
}

// Backward sets beta[r] from beta[r+1] for each row r of u, from the last.
func Backward(beta []Metrics, u, p, q []Row) {
	if n := len(u); avx2.Usable {
		avx2.Backward(beta[:n+1], u, p[:n], q[:n], correction, bias)
	} else {
		backwardGo(beta, u, p, q)
	}
}

func backwardGo(beta []Metrics, u, p, q []Row) {
	for r := len(u) - 1; r >= 0; r-- {
		stepGo(&beta[r], &beta[r+1], &u[r], &p[r], &q[r], &earlier, &later)
	}
}

// The two states of each butterfly, before and after its step.
var (
	earlier = [4][2]uint8{{0, 1}, {2, 3}, {4, 5}, {6, 7}}
	later   = [4][2]uint8{{0, 4}, {1, 5}, {2, 6}, {3, 7}}
)

func stepGo(dst, src *Metrics, u, p, q *Row, to, from *[4][2]uint8) {
	out, in := metricQuads(dst), metricQuads(src)
	var gammas [4]quadRow
	branchMetrics(&gammas, u, p, q)
	var excess quadRow
	for j := range gammas {
		x, y := &in[from[j][0]%states], &in[from[j][1]%states]
		straight, crossed := &out[to[j][0]%states], &out[to[j][1]%states]
		for l, gamma := range &gammas[j] {
			a, b := x[l], y[l]
			mid := middle(a, b)
			first, second := best(a+gamma, b-gamma, mid), best(a-gamma, b+gamma, mid)
			if j == 0 {
				excess[l] = first - bias*each
			}
			straight[l], crossed[l] = first-excess[l], second-excess[l]
		}
	}
}

// Marginals writes the posteriors of the three bits of each step.
func Marginals(postU, postP, postQ []Row, alpha, beta []Metrics, u, p, q []Row) {
	if n := len(u); avx2.Usable {
		avx2.Marginals(postU[:n], postP[:n], postQ[:n], alpha[:n], beta[:n+1], u, p[:n], q[:n], correction)
	} else {
		marginalsGo(postU, postP, postQ, alpha, beta, u, p, q)
	}
}

func marginalsGo(postU, postP, postQ []Row, alpha, beta []Metrics, u, p, q []Row) {
	var gammas [4]quadRow
	var m [8]quadRow // of the two branches that carry each (u, p, q), read as a number
	for r := range u {
		branchMetrics(&gammas, &u[r], &p[r], &q[r])
		before, after := metricQuads(&alpha[r]), metricQuads(&beta[r+1])
		for j, label := range [4]uint8{0b000, 0b101, 0b011, 0b110} {
			straight, crossed := &m[label&7], &m[^label&7]
			for l, gamma := range &gammas[j] {
				a, b, c, d := before[2*j][l], before[2*j+1][l], after[j][l], after[j+4][l]
				mid := middle(a+c, b+d)
				straight[l], crossed[l] = best(a+c, b+d, mid)+gamma, best(a+d, b+c, mid)-gamma
			}
		}
		postU, postP, postQ := quads(&postU[r]), quads(&postP[r]), quads(&postQ[r])
		for l := range postU {
			q0 := maxStar(maxStar(m[0b000][l], m[0b110][l]), maxStar(m[0b010][l], m[0b100][l]))
			q1 := maxStar(maxStar(m[0b111][l], m[0b001][l]), maxStar(m[0b101][l], m[0b011][l]))
			postQ[l] = difference(q0, q1)
			m00, m01 := maxStar(m[0b000][l], m[0b001][l]), maxStar(m[0b010][l], m[0b011][l])
			m10, m11 := maxStar(m[0b100][l], m[0b101][l]), maxStar(m[0b110][l], m[0b111][l])
			postU[l] = difference(maxStar(m00, m01), maxStar(m10, m11))
			postP[l] = difference(maxStar(m00, m10), maxStar(m01, m11))
		}
	}
}
