package twoway

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/spf13/cobra"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/internal/textfile"
	"github.com/pilotless-sdr/pilotless/modem/link"
)

func NewKeyCommand(con *cli.Console) *cobra.Command {
	return &cobra.Command{
		Use:   "key FILE",
		Short: "Make a key for private connections",
		Long: `Writes a new random key to FILE, which only you can read, or to standard output for -.
It never replaces a file. Copy it to the other station by some other way than the air,
and give it to both ends with --key.`,
		Example: "  pilotless key station.key",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return errors.New("name the file for the key, such as: pilotless key station.key")
			}
			return nil
		},
		RunE: func(_ *cobra.Command, args []string) error { return writeKey(con, args[0]) },
	}
}

func writeKey(con *cli.Console, path string) error {
	text := link.NewKey().Hex() + "\n"
	if path == "-" {
		_, err := io.WriteString(con.Out, text)
		return err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s exists already, and may be a key that is in use: choose another name", path)
	}
	if err != nil {
		return err
	}
	_, err = io.WriteString(file, text)
	if err := cmp.Or(err, file.Close()); err != nil {
		os.Remove(path)
		return err
	}
	con.Sayf("wrote %s: give it to both ends with --key", path)
	return nil
}

// ReadKey reads a key as an editor may have saved it, with a byte order mark or in UTF-16.
func ReadKey(path string) (*link.Key, error) {
	const longest = 4096
	if _, err := link.ParseKey(path); err == nil {
		return nil, errors.New("--key takes a file and not the key itself, which others could see in the list of processes")
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("--key: %w (make one with 'pilotless key FILE')", err)
	}
	defer file.Close()
	text, err := io.ReadAll(textfile.NewReader(io.LimitReader(file, longest)))
	if err != nil {
		return nil, fmt.Errorf("--key: %w", err)
	}
	key, err := link.ParseKey(string(text))
	if err != nil {
		return nil, fmt.Errorf("%s does not hold a key: %w (make one with 'pilotless key FILE')", path, err)
	}
	return key, nil
}
