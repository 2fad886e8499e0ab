package tunnel

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"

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

func address(p netip.Prefix) *netlink.Addr {
	return &netlink.Addr{IPNet: &net.IPNet{IP: p.Addr().AsSlice(), Mask: net.CIDRMask(p.Bits(), p.Addr().BitLen())}}
}

// explain adds what to do about an error.
func (c Interface) explain(err error) error {
	advice := ""
	switch {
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
