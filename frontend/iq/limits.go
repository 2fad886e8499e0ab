package iq

// Limits on every stream.
const (
	MinRate     = 1    // samples/s or symbols/s
	MaxRate     = 1e11 // the same
	MaxChannels = 16
)
