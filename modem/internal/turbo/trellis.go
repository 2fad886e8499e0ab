package turbo

import "github.com/pilotless-sdr/pilotless/modem/internal/avx2"

// A state is 4·s1 + 2·s2 + s3. Butterfly j joins states 2j and 2j+1 to j and j+4.
// Its straight branches, 2j→j and 2j+1→j+4, carry (u, p, q) = 000, 101, 011 and 110
// for j = 0 to 3 and score γ. The crossed ones carry the complement and score −γ.
//
// ln(eᵃ+eᵇ) is taken as max(a, b, (a+b)/2 + correction). The third term does not
// depend on γ, so a butterfly's two outputs share it.

// bias is the metric of state 0 after each step. Any state is three steps from
// any other, so the rest lie within 6·max|γ| + 3·correction < 10100 of it, and
// α + γ + β fits 16 bits without a sign.
const bias = 1 << 14

// correction is 0.81. That loses less than ln 2, which is exact only where a = b.
const correction = 26

func branchMetrics(u, p, q int16) (g0, g1, g2, g3 int32) {
	x, sum, difference := int32(u), int32(p)+int32(q), int32(p)-int32(q)
	return x + sum, difference - x, x - sum, -difference - x
}

func middle(a, b int32) int32  { return (a + b + 1 + 2*correction) >> 1 }
func maxStar(a, b int32) int32 { return max(a, b, middle(a, b)) }

func butterfly(x, y uint16, gamma int32) (straight, crossed int32) {
	a, b := int32(x), int32(y)
	mid := middle(a, b)
	return max(a+gamma, b-gamma, mid), max(a-gamma, b+gamma, mid)
}

// forward sets alpha[r+1] from alpha[r] for each row r of u.
func forward(alpha []metrics, u, p, q []row) {
	if n := len(u); avx2.Usable {
		avx2.Forward(alpha[:n+1], u, p[:n], q[:n], correction, bias)
	} else {
		forwardGo(alpha, u, p, q)
	}
}

func forwardGo(alpha []metrics, u, p, q []row) {
	for r := range u {
		from, to, u, p, q := &alpha[r], &alpha[r+1], &u[r], &p[r], &q[r]
		for l := range lanes {
			g0, g1, g2, g3 := branchMetrics(u[l], p[l], q[l])
			a, b := butterfly(from[0][l], from[1][l], g0)
			excess := a - bias
			to[0][l], to[4][l] = bias, uint16(b-excess)
			a, b = butterfly(from[2][l], from[3][l], g1)
			to[1][l], to[5][l] = uint16(a-excess), uint16(b-excess)
			a, b = butterfly(from[4][l], from[5][l], g2)
			to[2][l], to[6][l] = uint16(a-excess), uint16(b-excess)
			a, b = butterfly(from[6][l], from[7][l], g3)
			to[3][l], to[7][l] = uint16(a-excess), uint16(b-excess)
		}
	}
}

// backward sets beta[r] from beta[r+1] for each row r of u, from the last.
func backward(beta []metrics, u, p, q []row) {
	if n := len(u); avx2.Usable {
		avx2.Backward(beta[:n+1], u, p[:n], q[:n], correction, bias)
	} else {
		backwardGo(beta, u, p, q)
	}
}

func backwardGo(beta []metrics, u, p, q []row) {
	for r := len(u) - 1; r >= 0; r-- {
		from, to, u, p, q := &beta[r+1], &beta[r], &u[r], &p[r], &q[r]
		for l := range lanes {
			g0, g1, g2, g3 := branchMetrics(u[l], p[l], q[l])
			a, b := butterfly(from[0][l], from[4][l], g0)
			excess := a - bias
			to[0][l], to[1][l] = bias, uint16(b-excess)
			a, b = butterfly(from[1][l], from[5][l], g1)
			to[2][l], to[3][l] = uint16(a-excess), uint16(b-excess)
			a, b = butterfly(from[2][l], from[6][l], g2)
			to[4][l], to[5][l] = uint16(a-excess), uint16(b-excess)
			a, b = butterfly(from[3][l], from[7][l], g3)
			to[6][l], to[7][l] = uint16(a-excess), uint16(b-excess)
		}
	}
}

// marginals writes the posteriors of the three bits of each step.
func marginals(postU, postP, postQ []row, alpha, beta []metrics, u, p, q []row) {
	if n := len(u); avx2.Usable {
		avx2.Marginals(postU[:n], postP[:n], postQ[:n], alpha[:n], beta[:n+1], u, p[:n], q[:n], correction)
	} else {
		marginalsGo(postU, postP, postQ, alpha, beta, u, p, q)
	}
}

// paths returns the metrics of a butterfly's straight and crossed branches, less γ.
func paths(a, b, c, d int32) (straight, crossed int32) {
	mid := middle(a+c, b+d)
	return max(a+c, b+d, mid), max(a+d, b+c, mid)
}

func marginalsGo(postU, postP, postQ []row, alpha, beta []metrics, u, p, q []row) {
	for r := range u {
		a, b, u, p, q := &alpha[r], &beta[r+1], &u[r], &p[r], &q[r]
		postU, postP, postQ := &postU[r], &postP[r], &postQ[r]
		for l := range lanes {
			// Each m is named for the bits u, p and q of its two branches.
			g0, g1, g2, g3 := branchMetrics(u[l], p[l], q[l])
			m000, m111 := paths(int32(a[0][l]), int32(a[1][l]), int32(b[0][l]), int32(b[4][l]))
			m110, m001 := paths(int32(a[6][l]), int32(a[7][l]), int32(b[3][l]), int32(b[7][l]))
			m000, m111, m110, m001 = m000+g0, m111-g0, m110+g3, m001-g3
			m00, m11 := maxStar(m000, m001), maxStar(m111, m110)
			q0, q1 := maxStar(m000, m110), maxStar(m111, m001)

			m101, m010 := paths(int32(a[2][l]), int32(a[3][l]), int32(b[1][l]), int32(b[5][l]))
			m011, m100 := paths(int32(a[4][l]), int32(a[5][l]), int32(b[2][l]), int32(b[6][l]))
			m101, m010, m011, m100 = m101+g1, m010-g1, m011+g2, m100-g2
			postQ[l] = int16(maxStar(q0, maxStar(m010, m100)) - maxStar(q1, maxStar(m101, m011)))
			m01, m10 := maxStar(m011, m010), maxStar(m101, m100)
			postU[l] = int16(maxStar(m00, m01) - maxStar(m10, m11))
			postP[l] = int16(maxStar(m00, m10) - maxStar(m01, m11))
		}
	}
}
