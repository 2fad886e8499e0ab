//go:build programs

package main

import (
	"os"
	"path/filepath"
	"testing"
)

const pageAddress = `live page: (http://127\.0\.0\.1:\d+/)`

func TestPageInABrowser(t *testing.T) {
	b := startBrowser(t)
	b.resize(1200, 900)
	folder, radio := t.TempDir(), freeUDP(t)+" --symbol-rate 100k --rate 400k --web 0"

	t.Log("a transfer")
	writeRandom(t, filepath.Join(folder, "secret"), 100_000)
	recv := startEnd(t, folder, "pilotless recv --dir inbox --call N0BBB "+radio)
	b.call("Page.navigate", object{"url": recv.says(pageAddress)})
	b.sees(`text("connection") == "live"`, `text("call") == "N0BBB"`, `text("decoded") == "0"`, `$("transfer-card").hidden`,
		`$("ptt").checkVisibility() && !$("ptt").matches(".on")`, `!$("busy").matches(".on")`)
	send := startEnd(t, folder, "pilotless send secret --call <i>N0AAA</i> --to N0BBB --mode qam16-1.7 "+radio)
	b.sees(
		`/^[1-9]\d?% of 100 kB · \d+ kbit/.test(text("transfer"))`, `text("transfer-mode") == "qam16-1.7"`,
		`$("ptt").matches(".on")`, `$("busy").matches(".on")`,
		`parseFloat(text("snr")) > 25`, `/^−\d+$/.test(text("level"))`, `text("clipping") == "No clipping"`,
		`text("constellation-note").startsWith("qam16-1.7") && painted("constellation", (r, g, b) => b > 200) > 0.002`,
		`text("profile-note").includes("path") && painted("profile", (r, g, b) => b > 240 && r < 120) > 0.002`)
	send.says("the receiver has confirmed")
	send.exits(0)
	b.sees(
		`text("transfer").startsWith("100% of 100 kB")`, `Number(text("decoded")) > 10`, `!$("ptt").matches(".on")`,
		`painted("waterfall", (r, g, b) => r > 120 && b > 200) > 0.02`,              // the signal
		`painted("waterfall", (r, g, b) => g > 200 && r < 100 && b < 175) > 0.0001`, // its marks
		`painted("history", (r, g, b) => b > 240 && r < 120) > 0.0001`,
		`text("heard").toUpperCase().includes("<I>N0AAA</I>") && !document.querySelector("#heard i, #transfer-title i")`,
		`!document.body.innerText.includes("secret")`,
		`performance.getEntriesByType("resource").every(r => r.name.startsWith(location.origin))`)
	b.resize(360, 740)
	b.sees(`innerWidth == 360 && document.documentElement.scrollWidth <= 360 && $("waterfall").width > 300 && $("waterfall").width < 360`)
	recv.Process.Signal(os.Interrupt)
	recv.exits(0)
	b.sees(`text("connection") == "ended"`)

	t.Log("a measurement")
	measure := startEnd(t, folder, "pilotless measure "+radio)
	b.call("Page.navigate", object{"url": measure.says(pageAddress)})
	b.sees(`text("command") == "pilotless measure"`, `$("table-card").hidden`, `!$("ptt").checkVisibility()`)
	probe := startEnd(t, folder, "pilotless probe --modes robust,qpsk-0.9 --levels 0 --count 60 --loop -o "+radio)
	b.sees(`$("table").rows.length == 2 && text("table").includes("robust")`, `$("table").rows.length == 3 && text("table").includes("qpsk-0.9")`,
		`$("table").rows.length && document.documentElement.scrollWidth <= 360`)
	b.call("Page.navigate", object{"url": probe.says(pageAddress)})
	b.sees(`text("transfer-title").includes("probing")`, `$("ptt").matches(".on")`, `painted("waterfall", (r, g, b) => r > 150 && b < 80) > 0.02`)
}
