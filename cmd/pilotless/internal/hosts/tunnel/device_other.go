//go:build !linux

package tunnel

import (
	"errors"
	"os"
)

// Open fails: only Linux's TUN driver is supported.
func Open(Interface) (*os.File, error) {
	return nil, errors.New("network interfaces can be made only on Linux")
}

// Networks returns none.
func (Interface) Networks() Networks { return nil }
