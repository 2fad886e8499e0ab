package page

import (
	"context"
	"embed"
	"encoding/json"
	"fmt"
	"io/fs"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"slices"
	"strings"
	"time"

	"golang.org/x/net/netutil"
)

const (
	updateEvery    = 250 * time.Millisecond
	maxViewers     = 16
	maxConnections = 128

	// A browser that takes nothing for this long is dropped. It will connect again.
	patience = 5 * time.Second

	// lastWord is how long a command's end may wait for the browsers to hear of it.
	lastWord = 200 * time.Millisecond
)

//go:embed assets
var assets embed.FS

// A server shows a page.
type server struct {
	page    *Page
	names   []string // that a request's Host may give, beside the address that it came to
	viewers chan struct{}
	ended   chan struct{}
}

// Serve shows the page on a listener until stop is called. host is the name that the
// user gave for the listener's address.
func (p *Page) Serve(listener net.Listener, host string) (stop func()) {
	s := &server{page: p, names: []string{"localhost", strings.ToLower(host)}, viewers: make(chan struct{}, maxViewers), ended: make(chan struct{})}
	if name, err := os.Hostname(); err == nil && !addressOf(listener.Addr()).IsLoopback() {
		s.names = append(s.names, strings.ToLower(name), strings.ToLower(name)+".local")
	}
	files, _ := fs.Sub(assets, "assets")
	routes := http.NewServeMux()
	routes.Handle("GET /", http.FileServerFS(files))
	routes.HandleFunc("GET /events", s.serveEvents)
	web := &http.Server{Handler: s.guard(routes), ReadHeaderTimeout: patience, WriteTimeout: patience, IdleTimeout: patience, MaxHeaderBytes: 1 << 15}
	go web.Serve(netutil.LimitListener(listener, maxConnections))
	return func() {
		close(s.ended)
		ctx, cancel := context.WithTimeout(context.Background(), lastWord)
		defer cancel()
		web.Shutdown(ctx)
		web.Close()
	}
}

func addressOf(a net.Addr) netip.Addr { return a.(*net.TCPAddr).AddrPort().Addr().Unmap().WithZone("") }

// guard keeps other sites out. One could point a name of its own at this address, and would
// then be of the same origin.
func (s *server) guard(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		header.Set("Content-Security-Policy", "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src 'self'; frame-ancestors 'none'")
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Cache-Control", "no-store")
		origin := r.Header.Get("Origin")
		switch {
		case !s.isOwnHost(r):
			http.Error(w, "This page answers only to its own address, or to the name given with --web.", http.StatusForbidden)
		case origin != "" && origin != "http://"+r.Host:
			http.Error(w, "This page is not for other sites.", http.StatusForbidden)
		case r.ContentLength != 0:
			header.Set("Connection", "close") // in place of reading what was sent
			header.Set("Allow", "GET, HEAD")
			http.Error(w, "This page is read-only.", http.StatusMethodNotAllowed)
		default:
			next.ServeHTTP(w, r)
		}
	})
}

// isOwnHost allows any port, since a tunnel may change it.
func (s *server) isOwnHost(r *http.Request) bool {
	name := strings.ToLower((&url.URL{Host: r.Host}).Hostname())
	address, err := netip.ParseAddr(name)
	if err != nil {
		return name != "" && slices.Contains(s.names, name)
	}
	local := r.Context().Value(http.LocalAddrContextKey).(net.Addr)
	return address.IsLoopback() || address.WithZone("") == addressOf(local) || slices.Contains(s.names, name)
}

// serveEvents sends updates as server-sent events.
func (s *server) serveEvents(w http.ResponseWriter, r *http.Request) {
	select {
	case s.viewers <- struct{}{}:
		defer func() { <-s.viewers }()
	default:
		http.Error(w, fmt.Sprintf("The limit of %d browsers is reached.", maxViewers), http.StatusServiceUnavailable)
		return
	}
	w.Header().Set("Content-Type", "text/event-stream")
	if r.Method == http.MethodHead {
		return
	}
	control := http.NewResponseController(w)
	tick := time.NewTicker(updateEvery)
	defer tick.Stop()
	var seen viewer
	for ended := false; ; {
		u := s.page.updateFor(&seen)
		u.Ended = ended
		text, err := json.Marshal(u)
		if err != nil {
			return
		}
		control.SetWriteDeadline(time.Now().Add(patience))
		fmt.Fprintf(w, "data: %s\n\n", text)
		if control.Flush() != nil || ended {
			return
		}
		select {
		case <-tick.C:
		case <-s.ended:
			ended = true
		case <-r.Context().Done():
			return
		}
	}
}
