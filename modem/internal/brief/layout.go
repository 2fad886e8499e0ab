package brief

// A burst is one frame for each bit of the block. A frame holds four words: the
// fixed symbol F, and three coded bits, each sent twice, two symbols apart.
//
//	a F a b c b c
//
// F and a are centred on symbol 1, and b and c together on 4.5. So the words
// sample the channel evenly, two to a cell of 3.5 symbols.
const (
	frames       = blockBits
	frameSymbols = 7
	frameWords   = 4
	repeatLag    = 2

	symbolCount = frames * frameSymbols
	wordCount   = frames * frameWords
	cellCount   = wordCount / 2
	cellSymbols = 3.5

	middle = (symbolCount - 1) / 2.0 // the time at which a carrier's frequency is given
)

// firstSymbol holds where in its frame each word starts.
var firstSymbol = [frameWords]int{1, 0, 3, 4}

func isFixed(word int) bool { return word%frameWords == 0 }

// symbolOf returns the first symbol of a word.
func symbolOf(word int) int {
	return word/frameWords*frameSymbols + firstSymbol[word%frameWords]
}

// cellTime returns the centre of a cell, from the middle of the burst.
func cellTime(cell int) float64 { return 1 + cellSymbols*float64(cell) - middle }

// wordOf interleaves: it returns the word that carries a coded bit. The stride is
// near the golden section of the burst, so any run of bits is spread evenly.
func wordOf(codedBit int) int {
	const stride = 133
	place := codedBit * stride % codedBits
	return place/outputs*frameWords + 1 + place%outputs
}

// cover holds the sign by which each symbol is multiplied. It makes the product
// of a bit's two symbols a known sequence, which the search looks for.
var cover = func() (signs [symbolCount]float32) {
	register := coverSeed
	for k := range signs {
		bit := (register>>9 ^ register>>6) & 1 // x¹⁰ + x⁷ + 1
		register = register<<1 | bit
		signs[k] = float32(1 - 2*bit)
		// GMSK leaks each symbol into its neighbours. If b and c have the same
		// product, that leak adds to what the search sees.
		if k%frameSymbols == 6 {
			signs[k] = signs[k-1] * signs[k-2] * signs[k-3]
		}
	}
	return signs
}()

// coverSeed gives products that are balanced, and whose autocorrelation is low.
const coverSeed = 601

// symbolsOf returns the symbols of a block, each ±1.
func symbolsOf(b *block) *[symbolCount]float32 {
	symbols := cover
	for i, bit := range encode(b) {
		k := symbolOf(wordOf(i))
		sign := 1 - 2*float32(bit)
		symbols[k] *= sign
		symbols[k+repeatLag] *= sign
	}
	return &symbols
}
