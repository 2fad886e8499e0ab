package schedule

// levelSymbols is the span over which a level is measured, to about ±0.3 dB.
const levelSymbols = 128

// A noiseFloor is the least power per sample seen of late between bursts, or
// left over within them. It is 0 until some has been seen.
type noiseFloor float32

// update takes in a level, unless that is 0.
func (f *noiseFloor) update(power float32) {
	const rise = 1.12 // the most for each level, so that it follows a change of gain
	if power > 0 && (*f == 0 || power < rise*float32(*f)) {
		*f = noiseFloor(power)
	} else if power > 0 {
		*f *= rise
	}
}

// exceededBy reports whether a level may hold a signal.
func (f noiseFloor) exceededBy(power float32) bool { return power > crowded*float32(f) }
