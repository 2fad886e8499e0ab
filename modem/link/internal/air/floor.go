package air

import "time"

const (
	aboveFloor = 2 // the power ratio that counts as a signal

	// The first floor is the highest power in this time, in which a radio's own
	// level may still be rising.
	settleTime = time.Second

	// The floor follows a power that is within aboveFloor of it with this time constant.
	driftTime = 10 * time.Second

	// A power further off becomes the floor once it has lasted, without a break:
	fallTime   = 30 * time.Second // if it is lower: longer than an AGC's recovery or a dropout
	riseTime   = 5 * time.Minute  // if it is higher: longer than a transmission
	returnTime = 5 * time.Second  // if it is back where the floor fell from
)

// A floor is the power of a band's noise.
type floor struct {
	step time.Duration // between readings

	level  float64
	former float64       // the level before it last fell
	age    time.Duration // counted up to settleTime

	below, above run
}

// A run is consecutive readings on one side of the floor.
type run struct {
	total    float64
	readings int
}

func (r *run) add(power float64) {
	r.total += power
	r.readings++
}

func (r run) mean() float64 { return r.total / float64(r.readings) }

func (f *floor) lasted(r run, d time.Duration) bool { return time.Duration(r.readings)*f.step >= d }

func (f *floor) exceededBy(power float64) bool {
	return f.age >= settleTime && power > aboveFloor*f.level
}

// learn takes the power of a reading that may be noise.
func (f *floor) learn(power float64) {
	switch {
	case f.age < settleTime:
		f.age += f.step
		f.level = max(f.level, power)
	case power > aboveFloor*f.level:
		f.below = run{}
		f.above.add(power)
		mean := f.above.mean()
		returned := mean > f.former/aboveFloor && mean < f.former*aboveFloor
		if f.lasted(f.above, riseTime) || returned && f.lasted(f.above, returnTime) {
			f.level, f.former = mean, 0
			f.above = run{}
		}
	case power < f.level/aboveFloor:
		f.above = run{}
		f.below.add(power)
		if f.lasted(f.below, fallTime) {
			f.level, f.former = f.below.mean(), f.level
			f.below = run{}
		}
	default:
		f.below, f.above = run{}, run{}
		f.level += (power - f.level) * min(f.step.Seconds()/driftTime.Seconds(), 0.25)
	}
}
