package hosts

import (
	"context"
	"fmt"
	"net/netip"
	"regexp"
	"time"

	"github.com/spf13/cobra"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/hosts/tunnel"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/twoway"
	"github.com/pilotless-sdr/pilotless/internal/text"
	"github.com/pilotless-sdr/pilotless/modem/link"
)

// The least MTUs that the two protocols allow, and the most that they can state.
const minMTU4, minMTU6, maxMTU = 68, 1280, 1<<16 - 1

var (
	interfaceName = regexp.MustCompile(`^[\w.-]{1,15}$`)
	stationName   = regexp.MustCompile(fmt.Sprintf(`^[!-~]{1,%d}$`, link.MaxName))
)

type ipCommand struct {
	con              *cli.Console
	name, call, peer string
	addresses        []string
	mtu              cli.Count
	idle             cli.Duration
	station          stationFlags
}

func NewIPCommand(con *cli.Console) *cobra.Command {
	p := ipCommand{con: con, idle: cli.Duration(2 * time.Minute)}
	c := &cobra.Command{
		Use:   "ip RADIO",
		Short: "Carry IPv4 and IPv6 between two stations, through a network interface",
		Long: `Makes a TUN interface, and carries its packets over the link to the station that runs
the same command. Whichever has a packet first calls the other. It needs Linux, and root
or an interface that root has made. It runs until Ctrl-C.

` + twoway.RadioHelp,
		Example: `  pilotless ip udp://192.0.2.1:7355 --address 10.73.0.1/24
  pilotless ip hackrf: --freq 433.92M --address 10.73.0.2/24,fd73::2/64 --call N0BBB --peer N0AAA`,
		Args: twoway.OneRadio,
		RunE: func(c *cobra.Command, args []string) error { return p.run(c.Context(), args[0]) },
	}
	flags := c.Flags()
	flags.SortFlags = false
	flags.StringSliceVar(&p.addresses, "address", nil, "`list` of this end's addresses, such as 10.73.0.1/24,fd73::1/64")
	flags.StringVar(&p.name, "interface", "pilotless0", "`name` of the interface")
	flags.Var(&p.mtu, "mtu", "bytes in the largest IP packet (default 1500)")
	flags.StringVar(&p.call, "call", "IP", "this station's call sign or other `name`, sent in clear")
	flags.StringVar(&p.peer, "peer", "IP", "the other station's `name`")
	flags.Var(&p.idle, "idle", "hang up after this long without a packet")
	p.station.register(con, flags)
	return c
}

func (p *ipCommand) run(ctx context.Context, name string) (err error) {
	config := tunnel.Config{Name: p.call, Peer: p.peer, Idle: time.Duration(p.idle)}
	if config.Link, err = p.station.link.Config(); err != nil {
		return err
	}
	wanted, err := p.check()
	if err != nil {
		return cli.AsUsage(err)
	}
	device, err := tunnel.Open(wanted)
	if err != nil {
		return err
	}
	defer device.Close()
	radio, err := p.station.radio.Open(ctx, name, config.Link.Mode, config.Link.Mode)
	if err != nil {
		return err
	}
	radio.Say(p.name + " is up")
	config.Log = radio.Say
	stats, err := tunnel.Run(ctx, radio.Radio, device, config)
	radio.Close()
	p.con.Sayf("sent %s, received %d, dropped %d", text.Plural(stats.Sent, "IP packet"), stats.Received, stats.Dropped)
	return served(err)
}

// check checks the flags, and returns the interface that they describe.
func (p *ipCommand) check() (tunnel.Interface, error) {
	wanted, minMTU := tunnel.Interface{Name: p.name, MTU: int(p.mtu)}, minMTU4
	for _, address := range p.addresses {
		prefix, err := netip.ParsePrefix(address)
		if err != nil {
			return wanted, fmt.Errorf("--address %q is not an address with the length of its prefix, such as 10.73.0.1/24", address)
		}
		if prefix.Addr().Is6() {
			minMTU = minMTU6
		}
		wanted.Addresses = append(wanted.Addresses, prefix)
	}
	switch {
	case !interfaceName.MatchString(p.name):
		return wanted, fmt.Errorf("--interface %q is not 1 to 15 letters, digits, dots, dashes or underscores", p.name)
	case wanted.MTU != 0 && (wanted.MTU < minMTU || wanted.MTU > maxMTU):
		return wanted, fmt.Errorf("--mtu %d is not between %d and %d bytes", wanted.MTU, minMTU, maxMTU)
	case !stationName.MatchString(p.call) || !stationName.MatchString(p.peer):
		return wanted, fmt.Errorf("--call and --peer want 1 to %d ASCII characters without spaces", link.MaxName)
	}
	return wanted, nil
}
