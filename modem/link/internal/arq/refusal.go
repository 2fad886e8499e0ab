package arq

import (
	"cmp"
	"fmt"

	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

// refusedBy returns the caller's error for a refusal.
func refusedBy(f wire.Frame) error {
	who := cmp.Or(f.From, "the other end")
	switch f.Reason {
	case wire.OtherVersion:
		return fmt.Errorf("%w: %s speaks version %d of the link's protocol, and this end version %d", ErrRefused, who, f.Version, wire.Version)
	case wire.OtherService:
		return fmt.Errorf("%w: %s runs another kind of program", ErrRefused, who)
	case wire.NeedsKey:
		return fmt.Errorf("%w: %s needs a key, and this end has none", ErrKey, who)
	case wire.HasNoKey:
		return fmt.Errorf("%w: %s has no key", ErrKey, who)
	case wire.WrongKey:
		return fmt.Errorf("%w: %s has another key", ErrKey, who)
	case wire.Hides:
		return fmt.Errorf("%w: %s encrypts, and this end only authenticates", ErrKey, who)
	case wire.HidesNothing:
		return fmt.Errorf("%w: %s only authenticates, and this end encrypts", ErrKey, who)
	}
	return fmt.Errorf("%w by %s", ErrRefused, who)
}

// refusing returns the called end's error for a refusal.
func refusing(f wire.Frame, reason wire.Reason) error {
	who := cmp.Or(f.From, "a station")
	switch reason {
	case wire.OtherVersion:
		return fmt.Errorf("%w: %s has called in version %d of the link's protocol, and this end speaks version %d", ErrRefused, who, f.Version, wire.Version)
	case wire.NeedsKey:
		return fmt.Errorf("%w: %s has called without a key", ErrKey, who)
	case wire.HasNoKey:
		return fmt.Errorf("%w: %s has called with a key, and this end has none", ErrKey, who)
	case wire.WrongKey:
		return fmt.Errorf("%w: %s has called with another key", ErrKey, who)
	case wire.Hides:
		return fmt.Errorf("%w: %s only authenticates, and this end encrypts", ErrKey, who)
	case wire.HidesNothing:
		return fmt.Errorf("%w: %s encrypts, and this end only authenticates", ErrKey, who)
	}
	return fmt.Errorf("%w: %s has called from another kind of program", ErrRefused, who)
}
