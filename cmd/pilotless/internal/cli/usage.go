package cli

// A UsageError is a mistake on the command line.
type UsageError struct{ error }

func (e UsageError) Unwrap() error { return e.error }

// AsUsage makes an error, if there is one, exit with 2.
func AsUsage(err error) error {
	if err != nil {
		return UsageError{err}
	}
	return nil
}
