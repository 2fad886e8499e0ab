package hosts

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/hosts/tunnel"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/stream"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/twoway"
	"github.com/pilotless-sdr/pilotless/internal/text"
	"github.com/pilotless-sdr/pilotless/modem/link"
)

// A station has one connection at a time. So unless it has only one peer, it hangs
// up soon enough for a third station's call, which lasts callTime.
const (
	sharedIdle = 15 * time.Second
	peerIdle   = 2 * time.Minute
	callTime   = time.Minute
)

var (
	interfaceName = regexp.MustCompile(`^[\w.-]{1,15}$`)
	stationName   = regexp.MustCompile(fmt.Sprintf(`^[!-~]{0,%d}$`, link.MaxName))
)

type ipCommand struct {
	con              *cli.Console
	name, call, peer string
	gateway          string
	open             bool
	addresses, allow []string
	mtu              cli.Count
	idle             cli.Duration
	station          stationFlags
}

func NewIPCommand(con *cli.Console) *cobra.Command {
	p := ipCommand{con: con}
	c := &cobra.Command{
		Use:   "ip RADIO",
		Short: "Carry IPv4 and IPv6 between stations, through a network interface",
		Long: `Makes a TUN interface, and carries each of its packets over the link to the station that
has its address. Only packets for the interface's own networks come in. It needs Linux,
and root or an interface that root has made. It runs until Ctrl-C.
It needs --key, the same at all stations, or else --open.

` + twoway.RadioHelp,
		Example: `  pilotless ip udp://192.0.2.1:7355 --address 10.73.0.1/24 --key station.key
  pilotless ip hackrf: --freq 433.92M --address 10.73.0.2/24,fd73::2/64 --call N0BBB --peer N0AAA --open`,
		Args: twoway.OneRadio,
		RunE: func(c *cobra.Command, args []string) error { return p.run(c.Context(), args[0]) },
	}
	flags := c.Flags()
	flags.SortFlags = false
	flags.StringSliceVar(&p.addresses, "address", nil, "`list` of this end's addresses, such as 10.73.0.1/24,fd73::1/64")
	flags.BoolVar(&p.open, "open", false, "do without --key, and let anyone in range send packets to this computer")
	flags.StringVar(&p.name, "interface", "pilotless0", "`name` of the interface")
	flags.Var(&p.mtu, "mtu", "bytes in the largest IP packet (default 1500)")
	flags.StringVar(&p.gateway, "gateway", "", "`address` of the station that takes packets for other networks")
	flags.StringSliceVar(&p.allow, "allow", nil, "`list` of other networks whose packets may come in, such as 192.168.1.0/24")
	flags.StringVar(&p.call, "call", "", "this station's call sign or other `name`, sent in clear (default: its first address)")
	flags.StringVar(&p.peer, "peer", "", "`name` of the only other station, which is then also the gateway")
	flags.Var(&p.idle, "idle", "hang up after this long without a packet (default 15s; 2m with --peer)")
	p.station.register(con, flags)
	flags.Lookup("wait").Usage = "how long to call a station (default: 1m, or --timeout if given)"
	return c
}

func (p *ipCommand) run(ctx context.Context, name string) (err error) {
	wanted, err := p.wantedInterface()
	if err != nil {
		return cli.AsUsage(err)
	}
	config, err := p.config()
	if err != nil {
		return cli.AsUsage(err)
	}
	config.Networks = wanted.Networks
	device, err := tunnel.Open(wanted)
	if err != nil {
		return err
	}
	defer device.Close()
	radio, err := p.station.open(ctx, name, config.Link)
	if err != nil {
		return err
	}
	radio.Say(p.name + " is up")
	config.Log, config.Link = radio.Say, radio.Follow(config.Link)
	stats, err := tunnel.Run(ctx, radio.Radio, device, config)
	radio.Close()
	p.con.Sayf("sent %s, received %d, dropped %d, refused %d", text.Plural(stats.Sent, "IP packet"), stats.Received, stats.Dropped, stats.Refused)
	return twoway.Served(radio, stats, err)
}

func (p *ipCommand) config() (c tunnel.Config, err error) {
	if !stationName.MatchString(p.call) || !stationName.MatchString(p.peer) {
		return c, fmt.Errorf("--call and --peer want 1 to %d ASCII characters without spaces", link.MaxName)
	}
	c = tunnel.Config{Name: p.call, Peer: p.peer, Idle: cmp.Or(time.Duration(p.idle), sharedIdle)}
	if p.peer != "" && p.idle == 0 {
		c.Idle = peerIdle
	}
	c.Allow, err = parseNetworks("--allow", p.allow)
	if err != nil {
		return c, err
	}
	if p.gateway != "" {
		c.Gateway, err = netip.ParseAddr(p.gateway)
		if err != nil {
			return c, fmt.Errorf("--gateway %q is not an address, such as 10.73.0.1", p.gateway)
		}
	}
	c.Link, err = p.station.link.Config()
	if err != nil {
		return c, err
	}
	switch keyed := c.Link.Key != nil; {
	case !keyed && !p.open:
		return c, errors.New("anyone in range could reach this computer: give all stations the same --key FILE (make one with 'pilotless key FILE'), or give --open")
	case keyed && p.open:
		return c, errors.New("--key keeps others out, and --open lets them in: give one of the two")
	case c.Link.Morse && p.call == "":
		return c, stream.ErrMorseNeedsCall
	}
	c.Link.Call = p.call
	c.Link.Wait = cmp.Or(c.Link.Wait, c.Link.Timeout, callTime)
	return c, nil
}

func (p *ipCommand) wantedInterface() (wanted tunnel.Interface, err error) {
	wanted = tunnel.Interface{Name: p.name, MTU: int(p.mtu)}
	wanted.Addresses, err = parseNetworks("--address", p.addresses)
	if err != nil {
		return wanted, err
	}
	minMTU := tunnel.MinMTU4
	if slices.ContainsFunc(wanted.Addresses, func(p netip.Prefix) bool { return p.Addr().Is6() }) {
		minMTU = tunnel.MinMTU6
	}
	switch {
	case !interfaceName.MatchString(p.name):
		return wanted, fmt.Errorf("--interface %q is not 1 to 15 letters, digits, dots, dashes or underscores", p.name)
	case wanted.MTU != 0 && (wanted.MTU < minMTU || wanted.MTU > tunnel.MaxMTU):
		return wanted, fmt.Errorf("--mtu %d is not between %d and %d bytes", wanted.MTU, minMTU, tunnel.MaxMTU)
	}
	return wanted, nil
}

func parseNetworks(flag string, texts []string) (networks tunnel.Networks, err error) {
	for _, text := range texts {
		prefix, err := netip.ParsePrefix(text)
		if err != nil {
			return nil, fmt.Errorf("%s %q is not an address with the length of its prefix, such as 10.73.0.1/24", flag, text)
		}
		networks = append(networks, prefix)
	}
	return networks, nil
}
