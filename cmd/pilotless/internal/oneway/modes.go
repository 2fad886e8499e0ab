package oneway

import (
	"encoding/json"
	"fmt"
	"math"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/coding"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/modem"
)

// A modeRow is one line of 'modes'.
type modeRow struct {
	Name          string   `json:"name"`
	Code          string   `json:"code"`
	OuterRate     string   `json:"outer_rate"`
	Antennas      int      `json:"tx_antennas"`
	PacketBytes   int      `json:"packet_bytes"`
	BitsPerSymbol float64  `json:"bits_per_symbol"`
	BitRate       float64  `json:"bits_per_sec"`
	SNR           *float64 `json:"snr_db"`
	FadingSNR     *float64 `json:"fading_snr_db"` // null if none is enough
	Summary       string   `json:"summary"`
}

func NewModesCommand(con *cli.Console) *cobra.Command {
	var asJSON bool
	symbolRate, packet := cli.Quantity(iq.DefaultSymbolRate), cli.Count(1500)
	c := &cobra.Command{
		Use:   "modes",
		Short: "List the modes, their bit rates and the SNR they need",
		Long: `Lists the modes. A rate counts the user's bits over all symbols on air, sync and
header included, so it falls with the packet size. The SNRs are estimates: 'pilotless sim'
measures them on any channel.`,
		Example: `  pilotless modes
  pilotless modes --packet 128 --symbol-rate 1M --json`,
		Args: cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			if _, err := (coding.PacketFlags{Bytes: packet}).Mode(); err != nil {
				return err
			}
			rows := modeRows(int(packet), float64(symbolRate))
			if asJSON {
				return printModesJSON(con, rows)
			}
			return printModes(con, rows, symbolRate)
		},
	}
	c.Flags().Var(&packet, "packet", "bytes in a packet")
	c.Flags().Var(&symbolRate, "symbol-rate", "symbols/s")
	c.Flags().BoolVar(&asJSON, "json", false, "print one line of JSON per mode")
	return c
}

// usualEnvelope is how many bytes give a packet's place in a file of under 1 MB.
const usualEnvelope = 3

func modeRows(packet int, symbolRate float64) (rows []modeRow) {
	for _, m := range modem.Modes() {
		in, out := m.OuterRate()
		perSymbol := float64(8*packet) / float64(m.Symbols(packet+usualEnvelope))
		rows = append(rows, modeRow{
			Name: m.Name(), Code: m.Code(), OuterRate: fmt.Sprintf("%d/%d", in, out), Antennas: m.Shape().Antennas, PacketBytes: packet,
			BitsPerSymbol: math.Round(1e4*perSymbol) / 1e4, BitRate: math.Round(perSymbol * symbolRate), Summary: m.Summary(),
			SNR:       needs(m, modem.Conditions{Bytes: packet}),
			FadingSNR: needs(m, modem.Conditions{Bytes: packet, Doppler: 1e-3, DelaySpread: 0.5}),
		})
	}
	return rows
}

// needs returns nil beyond what radios reach.
func needs(m *modem.Mode, c modem.Conditions) *float64 {
	const reach = 45 // dB
	if snr := m.Needs(c); snr <= reach {
		return new(math.Round(10*snr)/10 + 0)
	}
	return nil
}

func printModesJSON(con *cli.Console, rows []modeRow) error {
	for _, row := range rows {
		if err := json.NewEncoder(con.Out).Encode(row); err != nil {
			return err
		}
	}
	return nil
}

func printModes(con *cli.Console, rows []modeRow, symbolRate cli.Quantity) error {
	level := func(dB *float64) string {
		if dB == nil {
			return "    -"
		}
		return fmt.Sprintf("%5.1f", *dB)
	}
	w := tabwriter.NewWriter(con.Out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(w, "MODE\tINNER CODE\tOUTER\tTX\tBIT/SYMBOL\tKBIT/S\tSNR\tFADING\tFOR")
	for _, r := range rows {
		fmt.Fprintf(w, "%s\t%s\t%s\t%d\t%.3f\t%.1f\t%s\t%s\t%s\n", r.Name, r.Code, r.OuterRate, r.Antennas, r.BitsPerSymbol, r.BitRate/1e3, level(r.SNR), level(r.FadingSNR), r.Summary)
	}
	fmt.Fprintf(w, "\nRates are for %d-byte packets at %v symbols/s. TX counts transmit antennas.\n", rows[0].PacketBytes, symbolRate)
	fmt.Fprintln(w, "SNR is about the Es/N0 in dB at which a tenth of them are lost to noise alone. FADING is the same\non two paths, a symbol apart, at fd·Ts = 1e-3.")
	return w.Flush()
}
