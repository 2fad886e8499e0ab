// Package devices holds the commands that serve hardware: devices, tone and
// the guard of the PTT.
package devices

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/frontend"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/internal/text"
)

func NewCommand(con *cli.Console) *cobra.Command {
	var asJSON bool
	c := &cobra.Command{
		Use:   "devices",
		Short: "List the radios and sound cards attached",
		Long: `List the radios that libhackrf and SoapySDR find and the sound cards that
PortAudio finds, each by the name that the other commands take as a source or
sink, and say what to do about any that cannot be used. Nothing is transmitted.

An rtl_tcp server is not searched for: name it as rtltcp://HOST:PORT.`,
		Example: "  pilotless devices\n  pilotless devices --json",
		Args:    cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			radios, radioErr := frontend.Devices()
			cards, cardErr := frontend.SoundCards()
			if err := errors.Join(radioErr, cardErr); err != nil {
				for line := range strings.SplitSeq(err.Error(), "\n") {
					fmt.Fprintln(con.Err, "warning:", text.Printable(line))
				}
			}
			if len(radios) == 0 {
				fmt.Fprintln(con.Err, "No radio found. Check its cable; one that is not a HackRF also needs its SoapySDR module.")
			}
			return printDevices(con.Out, append(radios, cards...), asJSON)
		},
	}
	c.Flags().BoolVar(&asJSON, "json", false, "print one JSON object per device")
	return c
}

func printDevices(w io.Writer, devices []iq.Device, asJSON bool) (err error) {
	width := 0
	for _, d := range devices {
		width = max(width, len(d.Name))
	}
	for _, d := range devices {
		if asJSON {
			err = json.NewEncoder(w).Encode(d)
		} else {
			entry := fmt.Sprintf("%-*s  %s\n", width, d.Name, d.Description)
			if d.Problem != "" {
				entry += "    " + d.Problem + "\n"
			}
			_, err = io.WriteString(w, text.Printable(entry))
		}
		if err != nil {
			return err
		}
	}
	return nil
}
