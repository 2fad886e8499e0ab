//go:build programs

package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
)

// A browser is one tab of a headless Chromium, driven by its DevTools protocol over two pipes.
type browser struct {
	t        *testing.T
	commands *os.File
	answers  *bufio.Reader
	lastID   int
	session  string
	faults   []string // exceptions and breaches of the page's policy
}

type object = map[string]any

func startBrowser(t *testing.T) *browser {
	theirCommands, commands, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	answers, theirAnswers, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	chromium := exec.Command("chromium", "--headless", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage", "--remote-debugging-pipe",
		"--user-data-dir="+t.TempDir(), "--no-proxy-server", "--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
	chromium.ExtraFiles = []*os.File{theirCommands, theirAnswers}
	if err := chromium.Start(); err != nil {
		t.Fatal(err)
	}
	theirCommands.Close()
	theirAnswers.Close()
	t.Cleanup(func() {
		commands.Close() // which ends it
		chromium.Wait()
		answers.Close()
	})
	b := &browser{t: t, commands: commands, answers: bufio.NewReader(answers)}
	tab := b.call("Target.createTarget", object{"url": "about:blank"})
	b.session = b.call("Target.attachToTarget", object{"targetId": tab.TargetID, "flatten": true}).SessionID
	b.call("Runtime.enable", object{})
	b.call("Log.enable", object{})
	return b
}

// A reply holds what the methods used here return.
type reply struct {
	TargetID, SessionID string
	Result              struct{ Value json.RawMessage }
}

func (b *browser) call(method string, params object) reply {
	b.t.Helper()
	b.lastID++
	request := object{"id": b.lastID, "method": method, "params": params}
	if b.session != "" {
		request["sessionId"] = b.session
	}
	text, _ := json.Marshal(request)
	b.commands.Write(append(text, 0))
	for {
		text, err := b.answers.ReadString(0)
		if err != nil {
			b.t.Fatalf("%s: %v", method, err)
		}
		var message struct {
			ID     int
			Method string
			Result reply
			Error  json.RawMessage
		}
		if err := json.Unmarshal([]byte(text[:len(text)-1]), &message); err != nil || message.Error != nil {
			b.t.Fatalf("%s: %v: %s", method, err, text)
		}
		if message.Method == "Runtime.exceptionThrown" || strings.Contains(text, "Content Security Policy") {
			b.faults = append(b.faults, text)
		}
		if message.ID == b.lastID {
			return message.Result
		}
	}
}

func (b *browser) resize(width, height int) {
	b.call("Emulation.setDeviceMetricsOverride", object{"width": width, "height": height, "deviceScaleFactor": 1, "mobile": false})
}

// helpers are what the conditions may use: an element, its text, and the share of a
// canvas's pixels that pass a test of red, green and blue.
const helpers = `
	const $ = id => document.getElementById(id), text = id => $(id)?.innerText ?? "";
	const painted = (id, test) => {
		const pixels = $(id).getContext("2d").getImageData(0, 0, $(id).width, $(id).height).data;
		let count = 0;
		for (let i = 0; i < pixels.length; i += 4) count += test(pixels[i], pixels[i + 1], pixels[i + 2]);
		return 4 * count / pixels.length;
	};`

// sees waits until each of some JavaScript conditions has been true, in any order.
func (b *browser) sees(conditions ...string) {
	b.t.Helper()
	script := helpers + "let unmet = ["
	for _, c := range conditions {
		script += "() => " + c + ","
	}
	script += `];
		for (const start = Date.now(); unmet.length && Date.now() - start < 60000; await new Promise(r => setTimeout(r, 50)))
			unmet = unmet.filter(c => { try { return !c() } catch { return true } });
		return unmet.length ? unmet.join("\n") + "\nThe page says: " + document.body.innerText : "";`
	result := b.call("Runtime.evaluate", object{"expression": fmt.Sprintf("(async () => {%s})()", script), "awaitPromise": true})
	var unmet string
	if err := json.Unmarshal(result.Result.Value, &unmet); err != nil || unmet != "" || b.faults != nil {
		b.t.Fatalf("never true: %s\n%v %v", unmet, err, b.faults)
	}
}
