package oneway

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/coding"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/stream"
	"github.com/pilotless-sdr/pilotless/internal/text"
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

	// Only with --bandwidth. The SNRs are over the noise in that width.
	Bandwidth     float64  `json:"bandwidth_hz,omitempty"`
	BandSNR       *float64 `json:"band_snr_db,omitempty"`
	BandFadingSNR *float64 `json:"band_fading_snr_db,omitempty"`
	PeakSNR       *float64 `json:"peak_snr_db,omitempty"`

	shortCode string
	family    int // its place in families
}

func NewModesCommand(con *cli.Console) *cobra.Command {
	var asJSON bool
	var waveform stream.WaveformFlags
	packet := cli.Count(1500)
	c := &cobra.Command{
		Use:   "modes",
		Short: "List the modes, their bit rates and the SNR they need",
		Long: `Lists the modes. A rate counts the user's bits over all symbols on air, sync and
header included, so it falls with the packet size. The SNRs are estimates: 'pilotless sim'
measures them on any channel.`,
		Example: `  pilotless modes
  pilotless modes --bandwidth 2400 --packet 4096
  pilotless modes --packet 128 --symbol-rate 1M --json`,
		Args: cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			if _, err := (coding.PacketFlags{Bytes: packet}).Mode(); err != nil {
				return err
			}
			w := stream.WaveformOf(waveform.Info(0, 0, 1))
			rows := modeRows(w, int(packet))
			if asJSON {
				return printModesJSON(con, rows)
			}
			return printModes(con, rows, w)
		},
	}
	c.Flags().Var(&packet, "packet", "bytes in a packet")
	waveform.Register(c.Flags(), "")
	c.Flags().BoolVar(&asJSON, "json", false, "print one line of JSON per mode")
	return c
}

// usualEnvelope is how many bytes give a packet's place in a file of under 1 MB.
const usualEnvelope = 3

// families are the groups of the table, by the ending of a rung's name.
var families = []struct{ suffix, title string }{
	{}, // words alone
	{title: "The ladder, for fading up to fd·Ts = 1e-3"},
	{"-steady", "The ladder with few anchors, up to fd·Ts = 1e-4"},
	{"-agile", "The ladder with close anchors, up to fd·Ts = 5e-3"},
	{"-dual", "Two streams, with two antennas at each end, up to fd·Ts = 1e-3"},
	{title: "Short messages, with figures for ten bytes"},
}

func familyOf(m *modem.Mode) (family int) {
	if m.IsBrief() {
		return len(families) - 1
	}
	for i, f := range families[:len(families)-1] {
		if m.Incremental() && strings.HasSuffix(m.Name(), f.suffix) {
			family = i
		}
	}
	return family
}

func modeRows(w modem.Waveform, packet int) (rows []modeRow) {
	for _, m := range append(modem.Modes(), modem.BriefModes()...) {
		packet, envelope := packet, usualEnvelope
		if m.IsBrief() {
			packet, envelope = modem.BriefBytes, 0
		}
		in, out := m.OuterRate()
		perSymbol := float64(8*packet) / float64(w.Symbols(m, packet+envelope))
		steady := w.Needs(m, modem.Conditions{Bytes: packet})
		fading := w.Needs(m, modem.Conditions{Bytes: packet, Doppler: 1e-3, DelaySpread: 0.5})
		row := modeRow{
			Name: m.Name(), Code: m.Code(), OuterRate: fmt.Sprintf("%d/%d", in, out), Antennas: m.Shape().Antennas, PacketBytes: packet,
			BitsPerSymbol: math.Round(1e4*perSymbol) / 1e4, BitRate: math.Round(perSymbol * w.SymbolRate), Summary: m.Summary(),
			SNR: withinReach(steady), FadingSNR: withinReach(fading), shortCode: coding.ShortCode(m), family: familyOf(m),
		}
		if !m.IsBrief() && w.Symbols(m, packet) > modem.MaxSymbols {
			row.Summary = "shorter packets only"
		}
		if w.Bandwidth > 0 {
			toBand := 10 * math.Log10(w.SymbolRate/w.Bandwidth)
			row.Bandwidth = w.Bandwidth
			row.BandSNR, row.BandFadingSNR = withinReach(steady+toBand), withinReach(fading+toBand)
			row.PeakSNR = withinReach(steady + toBand + w.Crest(m))
		}
		rows = append(rows, row)
	}
	return rows
}

// withinReach rounds an SNR in dB, and returns nil beyond what radios reach.
func withinReach(snr float64) *float64 {
	const reach = 45
	if snr > reach {
		return nil
	}
	return new(text.Tenths(snr))
}

func printModesJSON(con *cli.Console, rows []modeRow) error {
	for _, row := range rows {
		if err := json.NewEncoder(con.Out).Encode(row); err != nil {
			return err
		}
	}
	return nil
}

func printModes(con *cli.Console, rows []modeRow, w modem.Waveform) error {
	slices.SortStableFunc(rows, func(a, b modeRow) int {
		if a.family == 0 || a.family != b.family {
			return a.family - b.family
		}
		return cmp.Compare(*a.SNR, *b.SNR)
	})
	var table strings.Builder
	columns := tabwriter.NewWriter(&table, 0, 0, 2, ' ', 0)
	if w.Bandwidth > 0 {
		fmt.Fprintln(columns, "MODE\tTX\tBIT/S/HZ\tBIT/S\tSNR\tPEAK\tFADING\tFOR")
	} else {
		fmt.Fprintln(columns, "MODE\tINNER CODE\tOUTER\tTX\tBIT/SYMBOL\tKBIT/S\tSNR\tFADING\tFOR")
	}
	for _, r := range rows {
		fmt.Fprintln(columns, r.cells())
	}
	columns.Flush()

	// The titles go in afterwards, so that the columns line up across them.
	var text strings.Builder
	lines := strings.SplitAfter(table.String(), "\n")
	text.WriteString(lines[0])
	for i, r := range rows {
		if i > 0 && r.family != rows[i-1].family {
			fmt.Fprintf(&text, "\n%s:\n", families[r.family].title)
		}
		text.WriteString(lines[1+i])
	}
	text.WriteString(modesLegend(w, rows[0].PacketBytes))
	_, err := io.WriteString(con.Out, text.String())
	return err
}

// cells returns the row's line of the table, with tabs between its columns.
func (r modeRow) cells() string {
	level := func(dB *float64) string {
		if dB == nil {
			return "    -"
		}
		return fmt.Sprintf("%5.1f", *dB)
	}
	if r.Bandwidth > 0 {
		perHertz := r.BitsPerSymbol * modem.SymbolRateFor(1)
		return fmt.Sprintf("%s\t%d\t%.3f\t%.0f\t%s\t%s\t%s\t%s", r.Name, r.Antennas, perHertz, r.BitRate, level(r.BandSNR), level(r.PeakSNR), level(r.BandFadingSNR), r.Summary)
	}
	return fmt.Sprintf("%s\t%s\t%s\t%d\t%.3f\t%.1f\t%s\t%s\t%s", r.Name, r.shortCode, r.OuterRate, r.Antennas, r.BitsPerSymbol, r.BitRate/1e3, level(r.SNR), level(r.FadingSNR), r.Summary)
}

func modesLegend(w modem.Waveform, packet int) string {
	const fading = "FADING is the same\non two paths, a symbol apart, at fd·Ts = 1e-3.\n"
	rates := fmt.Sprintf("\nRates are for %d-byte packets at %v symbols/s. TX counts transmit antennas.\n", packet, cli.Quantity(w.SymbolRate))
	if w.Bandwidth == 0 {
		return rates + "SNR is about the Es/N0 in dB at which a tenth of them are lost to noise alone. " + fading
	}
	return rates + fmt.Sprintf("SNR is about the dB over the noise in %vHz at which a tenth of them are lost. ", cli.Quantity(w.Bandwidth)) +
		fading + "PEAK is SNR with the peak envelope power counted in place of the mean.\n"
}
