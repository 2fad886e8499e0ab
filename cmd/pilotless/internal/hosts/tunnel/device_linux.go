package tunnel

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"slices"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

const cloneDevice = "/dev/net/tun"

// Open makes a TUN interface, which lasts until the file is closed, or joins one
// that was made beforehand. It changes only what differs, so a user without
// rights can join one that root has set up.
func Open(c Interface) (*os.File, error) {
	request, err := unix.NewIfreq(c.Name)
	if err != nil {
		return nil, c.explain(err)
	}
	fd, err := unix.Open(cloneDevice, unix.O_RDWR|unix.O_CLOEXEC|unix.O_NONBLOCK, 0)
	if err != nil {
		return nil, c.explain(&os.PathError{Op: "open", Path: cloneDevice, Err: err})
	}
	request.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI)
	if err = unix.IoctlIfreq(fd, unix.TUNSETIFF, request); err == nil {
		err = c.configure()
	}
	if err != nil {
		unix.Close(fd)
		return nil, c.explain(err)
	}
	c.avoidBBR()
	return os.NewFile(uintptr(fd), c.Name), nil
}

func (c Interface) configure() error {
	l, err := netlink.LinkByName(c.Name)
	if err != nil {
		return err
	}
	if c.MTU != 0 && c.MTU != l.Attrs().MTU {
		if err := netlink.LinkSetMTU(l, c.MTU); err != nil {
			return fmt.Errorf("setting the MTU: %w", err)
		}
	}
	if err := c.checkIPv6(cmp.Or(c.MTU, l.Attrs().MTU)); err != nil {
		return err
	}
	present, err := netlink.AddrList(l, netlink.FAMILY_ALL)
	if err != nil {
		return err
	}
	has := map[string]bool{}
	for _, a := range present {
		has[a.IPNet.String()] = true
	}
	for _, p := range c.Addresses {
		if has[p.String()] {
			continue
		}
		has[p.String()] = true
		if err := netlink.AddrAdd(l, address(p)); err != nil {
			return fmt.Errorf("adding %v: %w", p, err)
		}
	}
	if l.Attrs().Flags&net.FlagUp != 0 {
		return nil
	}
	return netlink.LinkSetUp(l)
}

var (
	errNoIPv6   = errors.New("IPv6 is disabled")
	errSmallMTU = errors.New("its MTU is too small for IPv6")
)

// checkIPv6 finds the causes for which the kernel would refuse an IPv6 address
// with "permission denied" or "invalid argument".
func (c Interface) checkIPv6(mtu int) error {
	if !slices.ContainsFunc(c.Addresses, func(p netip.Prefix) bool { return p.Addr().Is6() }) {
		return nil
	}
	if mtu < MinMTU6 {
		return errSmallMTU
	}
	disabled, _ := os.ReadFile("/proc/sys/net/ipv6/conf/" + c.Name + "/disable_ipv6")
	if !bytes.HasPrefix(disabled, []byte("0")) {
		return errNoIPv6
	}
	return nil
}

// Networks returns the addresses that the interface has now, but for those of
// IPv6 that hold only on a link.
func (c Interface) Networks() (own Networks) {
	found, err := net.InterfaceByName(c.Name)
	if err != nil {
		return nil
	}
	addresses, _ := found.Addrs()
	for _, a := range addresses {
		p, err := netip.ParsePrefix(a.String())
		if err == nil && !(p.Addr().Is6() && p.Addr().IsLinkLocalUnicast()) {
			own = append(own, p)
		}
	}
	return own
}

func address(p netip.Prefix) *netlink.Addr {
	return &netlink.Addr{IPNet: &net.IPNet{IP: p.Addr().AsSlice(), Mask: net.CIDRMask(p.Bits(), p.Addr().BitLen())}}
}

// explain adds what to do about an error.
func (c Interface) explain(err error) error {
	advice := ""
	switch {
	case errors.Is(err, errNoIPv6):
		advice = "Leave the IPv6 address out, or enable IPv6 with: sudo sysctl net.ipv6.conf.all.disable_ipv6=0"
	case errors.Is(err, errSmallMTU):
		advice = fmt.Sprintf("Give --mtu %d or more, or leave the IPv6 address out", MinMTU6)
	case errors.Is(err, os.ErrPermission):
		advice = "Run this with sudo, or have root make the interface for you once:\n" +
			fmt.Sprintf("  sudo ip tuntap add dev %s mode tun user %d\n", c.Name, os.Getuid())
		for _, p := range c.Addresses {
			advice += fmt.Sprintf("  sudo ip address add %v dev %s\n", p, c.Name)
		}
		advice += fmt.Sprintf("  sudo ip link set %s up", c.Name)
		if c.MTU != 0 {
			advice += fmt.Sprint(" mtu ", c.MTU)
		}
	case errors.Is(err, os.ErrNotExist):
		advice = "Load the driver with: sudo modprobe tun. A container needs " + cloneDevice + " and the capability NET_ADMIN"
	default:
		advice = "If the name is in use or is not allowed, choose another with --interface"
	}
	return fmt.Errorf("cannot set up the interface %s: %w\n%s", c.Name, err, advice)
}
