package codebook

import (
	"math"
	"math/rand/v2"
	"testing"
)

func randomModel(rng *rand.Rand, signs, gains int, offset float64) (m Model) {
	for j := range 1 + signs {
		random(rng, m.Rows[j][:2*gains], 0.3)
	}
	for g := range gains {
		for j := range g + 1 {
			m.Spread[g][j] = float32(rng.NormFloat64())
			m.Spread[j][g] = m.Spread[g][j]
		}
	}
	random(rng, m.Offset[:2*gains], offset)
	return m
}

// define returns a word's score and estimate as the comment on Model defines them.
func define(m *Model, word uint64, signs int) (score float64, h [2 * MaxGains]float64) {
	var u [2 * MaxGains]float64
	for d := range u {
		u[d] = float64(m.Rows[0][d])
		for j := range signs {
			u[d] += float64(m.Rows[1+j][d]) * (2*float64(word>>j&1) - 1)
		}
	}
	for d := range u {
		h[d] = float64(m.Offset[d])
		for g := range MaxGains {
			h[d] += float64(m.Spread[d/2][g]) * u[2*g+d%2]
		}
		score += u[d] * (h[d] + float64(m.Offset[d]))
	}
	return score, h
}

// Two lists share a posterior, as the trees of a code do.
func TestFormsMatchTheDefinition(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	const words, lists = 64, 2
	p, forms := NewPosterior(lists*words), make([]Form, lists) // used again, for any number of signs
	for i := range 3 * (maxFormSigns + 1) {
		signs, gains, looks := i*7%(maxFormSigns+1), 1+i%MaxGains, 1+i%4
		want, estimates := make([]float32, lists*words), make([][2 * MaxGains]float64, lists*words)
		clear(p.Scores)
		for l := range forms {
			list := make([]uint64, words)
			for w := range list {
				list[w] = rng.Uint64() & (1<<signs - 1)
			}
			forms[l].Reset(&List{words: list, signs: signs, gains: gains, pairing: newPairing(list, signs)}, l*words)
			for range looks {
				m := randomModel(rng, signs, gains, 1)
				forms[l].Add(&m)
				for w, word := range list {
					score, h := define(&m, word, signs)
					want[l*words+w], estimates[l*words+w] = want[l*words+w]+float32(score), h
				}
			}
			p.AddForm(&forms[l])
		}
		checkClose(t, "scores", p.Scores, want, 1e-4)

		random(rng, p.Scores, 2)
		p.Marginalise(make([]float32, 7), make([]float32, 7))
		for l := range forms {
			p.WeighForm(&forms[l])
		}
		var total float64
		var first, second [2 * MaxGains]float64
		for w, h := range estimates {
			weight := math.Exp(float64(p.Scores[w]))
			for d, v := range h {
				first[d], second[d] = first[d]+weight*v, second[d]+weight*v*v
			}
			total += weight
		}
		var wantMean Vector
		var wantVariance [MaxGains]float32
		for d := range first {
			m := first[d] / total
			wantMean[d], wantVariance[d/2] = float32(m), wantVariance[d/2]+float32(second[d]/total-m*m)
		}
		mean, variance := FormMoments(forms, looks-1)
		checkClose(t, "mean", mean[:], wantMean[:], 1e-3)
		checkClose(t, "variance", variance[:], wantVariance[:], 1e-3)
	}
}

// A gain 80 dB above its uncertainty must not swamp that.
func TestFormVarianceSurvivesAStrongGain(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 5))
	const signs = 6
	list := make([]uint64, 1<<signs)
	for w := range list {
		list[w] = uint64(w)
	}
	m, p, forms := randomModel(rng, signs, 1, 1e4), NewPosterior(len(list)), make([]Form, 1)
	forms[0].Reset(&List{words: list, signs: signs, gains: 1, pairing: newPairing(list, signs)}, 0)
	forms[0].Add(&m)
	p.Marginalise(make([]float32, signs), make([]float32, signs))
	p.WeighForm(&forms[0])
	var want float32 // the signs are independent, since all words are as likely
	for _, row := range m.Rows[1 : 1+signs] {
		want += m.Spread[0][0] * m.Spread[0][0] * (row[0]*row[0] + row[1]*row[1])
	}
	_, variance := FormMoments(forms, 0)
	checkClose(t, "variance", variance[:1], []float32{want}, 1e-4)
}
