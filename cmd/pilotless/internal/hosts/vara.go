package hosts

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/hosts/vara"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/twoway"
	"github.com/pilotless-sdr/pilotless/internal/text"
)

const (
	defaultHostRate = 16_000 // bytes/s: more than a sound card can bring
	defaultCallTime = 10 * time.Minute
)

type varaCommand struct {
	listen, telnet string
	calls          []string
	hostRate       cli.Count
	station        stationFlags
}

func NewVARACommand(con *cli.Console) *cobra.Command {
	v := varaCommand{hostRate: defaultHostRate}
	c := &cobra.Command{
		Use:   "vara RADIO",
		Short: "Serve the link to Winlink programs, through VARA's TCP interface",
		Long: `Lets Pat, and other programs that are written for the VARA modem, call and answer over
the link. It does not talk to VARA stations: the other end must run Pilotless too.
Each connection gives both call signs in clear on the air. It runs until Ctrl-C.

` + twoway.RadioHelp + twoway.KeyHelp,
		Example: `  pilotless vara udp://127.0.0.1:7355
  pilotless vara udp://127.0.0.1:7355 --listen 8310 --call N0BBB --telnet 8774
  pilotless vara hackrf: --freq 433.92M --tx-gain 20`,
		Args: twoway.OneRadio,
		RunE: func(c *cobra.Command, args []string) error {
			version, _, _ := strings.Cut(c.Root().Version, ",")
			return v.run(c.Context(), args[0], "Pilotless "+version)
		},
	}
	flags := c.Flags()
	flags.SortFlags = false
	flags.StringVar(&v.listen, "listen", "127.0.0.1:8300", "`address` of the command port, as HOST:PORT, or PORT on 127.0.0.1; data takes the next port")
	flags.StringSliceVar(&v.calls, "call", nil, "this station's call `signs`, until a client names its own; sent in clear")
	flags.StringVar(&v.telnet, "telnet", "", "`address` of a Winlink telnet listener that takes calls to --call, for a Pat that cannot answer through VARA")
	flags.Var(&v.hostRate, "host-rate", "most bytes a second for the client, after the first 128 KiB; 0 for any, which BPQ cannot take")
	v.station.register(con, flags)
	return c
}

func (v *varaCommand) run(ctx context.Context, name, version string) (err error) {
	config := vara.Config{Version: version, HostRate: int(v.hostRate)}
	config.Link, err = v.station.link.Config()
	if err != nil {
		return err
	}
	if config.Link.Wait == 0 && config.Link.Timeout == 0 {
		config.Link.Wait = defaultCallTime
	}
	config.Calls, config.Telnet, err = v.forwarding()
	if err != nil {
		return cli.AsUsage(err)
	}
	if len(config.Calls) == 1 { // of several, each is its own identification
		config.Link.Call = config.Calls[0]
	}
	address, err := cli.ListenAddress(v.listen)
	if err == nil && (address.Port == 0 || address.Port == 1<<16-1) {
		err = errors.New("the port must be from 1 to 65534")
	}
	if err != nil {
		return cli.AsUsage(fmt.Errorf("--listen wants HOST:PORT or PORT: %w", err))
	}
	var ports [2]net.Listener
	for i := range ports {
		ports[i], err = net.ListenTCP("tcp", &net.TCPAddr{IP: address.IP, Zone: address.Zone, Port: address.Port + i})
		if err != nil {
			return fmt.Errorf("%w (choose another address with --listen)", err)
		}
		defer ports[i].Close()
	}
	radio, err := v.station.open(ctx, name, config.Link)
	if err != nil {
		return err
	}
	defer radio.Close()
	radio.Say(fmt.Sprintf("VARA commands on %v, data on %v", ports[0].Addr(), ports[1].Addr()))
	if !address.IP.IsLoopback() {
		radio.Say("warning: anyone who can reach this address can transmit through your radio")
	}
	config.Log, config.Link = radio.Say, radio.Follow(config.Link)
	config.WidthGiven = !v.station.radio.Source.Assumed
	stats, err := vara.Serve(ctx, radio.Radio, ports[0], ports[1], config)
	radio.Close()
	radio.Say(fmt.Sprintf("%s, of which %d failed; sent %s, received %d", text.Plural(stats.Calls, "call"), stats.Failed, text.Plural(stats.Sent, "byte"), stats.Received))
	return twoway.Served(radio, stats, err)
}

// forwarding checks --call and --telnet.
func (v *varaCommand) forwarding() (calls []string, telnet string, err error) {
	if v.telnet != "" && len(v.calls) == 0 {
		return nil, "", errors.New("--telnet needs --call, for the call signs to answer")
	}
	for _, call := range v.calls {
		call = strings.ToUpper(call)
		if !vara.IsCallSign(call) {
			return nil, "", fmt.Errorf("--call %q is not a call sign such as N0AAA, N0AAA-15 or DL/N0AAA/P", call)
		}
		calls = append(calls, call)
	}
	if v.telnet == "" {
		return calls, "", nil
	}
	address, err := cli.ListenAddress(v.telnet)
	if err != nil {
		return nil, "", fmt.Errorf("--telnet wants HOST:PORT or PORT: %w", err)
	}
	return calls, address.String(), nil
}
