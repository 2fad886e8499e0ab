package cli

import (
	"errors"
	"fmt"
	"net"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/page"
)

// RegisterWeb adds --web, which [Console.OpenPage] heeds.
func (con *Console) RegisterWeb(flags *pflag.FlagSet) {
	flags.StringVar(&con.web, "web", "", "`address` for a live page in a browser, as HOST:PORT, or PORT on 127.0.0.1; port 0 takes a free one")
}

// OpenPage serves a command's Page until stop is called, if --web asks for that.
func (con *Console) OpenPage(c *cobra.Command) (stop func(), err error) {
	if con.web == "" {
		return func() {}, nil
	}
	address, err := ListenAddress(con.web)
	if err != nil {
		return nil, AsUsage(fmt.Errorf("--web wants HOST:PORT or PORT: %w", err))
	}
	listener, err := net.ListenTCP("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("%w (choose another address with --web, or none with --web=)", err)
	}
	var call string
	if f := c.Flags().Lookup("call"); f != nil {
		call = strings.Trim(f.Value.String(), "[]") // vara's is a list
	}
	con.Page = page.New(c.Name(), call)
	address.Port = listener.Addr().(*net.TCPAddr).Port
	con.Sayf("live page: http://%v/", address)
	if !address.IP.IsLoopback() {
		con.Warnf("anyone who can reach this address can watch the page")
	}
	host, _, _ := net.SplitHostPort(con.web)
	return con.Page.Serve(listener, host), nil
}

// ListenAddress opens a server to a network only if the host is spelt out.
func ListenAddress(text string) (*net.TCPAddr, error) {
	if port := strings.TrimPrefix(text, ":"); !strings.Contains(port, ":") {
		if port == "" {
			return nil, errors.New("the port is missing")
		}
		text = "127.0.0.1:" + port
	}
	return net.ResolveTCPAddr("tcp", text)
}
