package server

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/report"
)

// firefoxSettings leave Firefox nothing to reach but loopback, and let it choose the port by which it is driven.
var firefoxSettings = map[string]any{
	"marionette.port": 0, "network.dns.disabled": true, "network.proxy.type": 0, "network.trr.mode": 5,
	"app.update.enabled": false, "app.update.disabledForTesting": true, "app.normandy.enabled": false, "extensions.update.enabled": false,
	"toolkit.telemetry.enabled": false, "datareporting.policy.dataSubmissionEnabled": false, "datareporting.healthreport.uploadEnabled": false,
	"network.captive-portal-service.enabled": false, "network.connectivity-service.enabled": false, "dom.push.connection.enabled": false,
	"browser.safebrowsing.malware.enabled": false, "browser.safebrowsing.phishing.enabled": false, "browser.region.update.enabled": false,
}

// firefox speaks Marionette: WebDriver's commands as JSON, each after its length and a colon.
type firefox struct {
	t    *testing.T
	conn net.Conn
	in   *bufio.Reader
}

func startFirefox(t *testing.T) *firefox {
	profile, settings := t.TempDir(), ""
	for name, value := range firefoxSettings {
		settings += fmt.Sprintf("user_pref(%q, %v);\n", name, value)
	}
	os.WriteFile(filepath.Join(profile, "user.js"), []byte(settings), 0o600)
	cmd := exec.Command(testenv.Tool(t, "firefox-esr"), "--headless", "--marionette", "--no-remote", "--profile", profile)
	cmd.Env = append(os.Environ(), "HOME="+profile, "MOZ_CRASHREPORTER_DISABLE=1")
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		cmd.Process.Kill()
		cmd.Wait()
	})
	var port []byte
	eventually(t, "Firefox listens", func() bool {
		port, _ = os.ReadFile(filepath.Join(profile, "MarionetteActivePort"))
		return len(port) > 0
	})
	conn := must(net.Dial("tcp", "127.0.0.1:"+strings.TrimSpace(string(port))))
	f := &firefox{t, conn, bufio.NewReader(conn)}
	f.receive() // its greeting
	f.do("WebDriver:NewSession", object{})
	t.Cleanup(func() {
		f.do("Marionette:Quit", object{})
		cmd.Wait()
	})
	return f
}

func (f *firefox) receive() []byte {
	var size int
	must(fmt.Fscanf(f.in, "%d:", &size))
	return must(io.ReadAll(io.LimitReader(f.in, int64(size))))
}

func (f *firefox) do(command string, parameters object) (value any) {
	f.t.Helper()
	request := must(json.Marshal([]any{0, 1, command, parameters}))
	fmt.Fprintf(f.conn, "%d:%s", len(request), request)
	var answer [4]any // its type, its number, an error and a result
	if err := json.Unmarshal(f.receive(), &answer); err != nil || answer[2] != nil {
		f.t.Fatal(command, err, answer[2])
	}
	result, _ := answer[3].(object)
	return result["value"]
}

func (f *firefox) element(selector string) any {
	found := f.do("WebDriver:FindElement", object{"using": "css selector", "value": selector})
	return found.(object)["element-6066-11e4-a52e-4f735466cecf"]
}

func (f *firefox) click(selector string) {
	f.do("WebDriver:ElementClick", object{"id": f.element(selector)})
}

func (f *firefox) write(selector, text string) {
	f.do("WebDriver:ElementSendKeys", object{"id": f.element(selector), "text": text})
}

func (f *firefox) await(words string) {
	f.t.Helper()
	eventually(f.t, "the page shows "+words, func() bool {
		return strings.Contains(fmt.Sprint(f.do("WebDriver:ExecuteScript", object{"script": "return document.body.innerText"})), words)
	})
}

func TestThePageInFirefox(t *testing.T) {
	testenv.Env(t, "LONGSIG_FULL")
	f, w := startFirefox(t), newWorld(t, withArchive, withManager)
	_, altered := w.alteredPDF()
	paths := saveFiles(t, []part{
		file("letter.xml", w.samples()[report.TotalPassed]), file("bill.pdf", altered), content("scan.tiff", "A"), w.detached("scan.p7s", "A"),
	})
	f.do("WebDriver:Navigate", object{"url": w.url + "/?lang=ja"})
	f.await("アクセストークン")
	f.write("#token", secretFor(manager))
	f.click("#sign-in button")
	f.await("トークンを変更")
	f.write("#files", strings.Join(paths, "\n"))
	f.await("3 件：有効 2、無効 1、")
	f.click(".language")
	f.await("Changed after signing")
	f.await("Files: 3. Valid 2, not valid 1,")

	f.click("#to-archive")
	f.await("The archive holds 0 documents")
	f.click("#add summary")
	f.write("#add [type=file]", paths[0])
	f.click("#add .primary")
	f.await("Found: 1")
	f.click(".entries a")
	f.await("How the proof holds over time")
	f.click(".hold summary")
	f.write(".hold [name=reason]", "lawsuit")
	f.click(".hold .primary")
	f.await("Hold placed")
}
