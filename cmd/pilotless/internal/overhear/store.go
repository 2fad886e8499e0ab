package overhear

import (
	"cmp"
	"fmt"
	"io"
	"strings"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/twoway/folder"
	"github.com/pilotless-sdr/pilotless/modem/link"
	"github.com/pilotless-sdr/pilotless/modem/link/monitor"
)

// store puts an item into --dir by the rules of an inbox: under a plain name, and in place of nothing.
func (m *monitorCommand) store(item monitor.Item) error {
	var path string
	inbox := &folder.Folder{Path: m.dir, Space: int64(m.maxSpace), Report: func(stored string, _ link.Stats, _ error) { path = stored }}
	out, err := inbox.Create(item.From, nameOf(item), item.Content.Size())
	if err == nil {
		err = fill(out, item.Content)
	}
	inbox.Ended(link.Stats{Size: -1}, err) // without a size, no part is kept
	if err != nil {
		return fmt.Errorf("%q from %s is not stored: %w", nameOf(item), nameOr(item.From), err)
	}
	m.lines.item(item, path)
	return nil
}

func fill(out link.PartialFile, content io.Reader) error {
	if err := out.Truncate(0); err != nil {
		return err
	}
	if _, err := io.Copy(struct{ io.Writer }{out}, content); err != nil { // by Write, which minds the space
		return err
	}
	return out.Close()
}

func nameOf(item monitor.Item) string {
	const longest = 180 // so that the inbox does not cut off the ending
	name := cmp.Or(item.Name[strings.LastIndexAny(item.Name, `/\`)+1:], "unnamed")
	if !item.IsFile {
		name = "to-" + strings.NewReplacer("/", "_", `\`, "_").Replace(cmp.Or(item.To, "unnamed")) + ".stream"
	}
	if !item.Whole {
		name = name[:min(len(name), longest)] + ".incomplete"
	}
	return name
}
