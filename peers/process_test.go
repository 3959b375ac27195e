package peers_test

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/longsig/longsig/internal/base/testenv"
)

// process is a peer's driver, started once because a JVM is slow to start.
//
// A request is a line of fields between tabs: sign, extend or verify, and then
// name=value pairs, of which some may repeat. The answer is a line too: "ok "
// and the level that was found, or "no " and the reason.
type process struct {
	t        *testing.T
	requests io.Writer
	answers  *bufio.Reader
	cmd      *exec.Cmd
}

func start(t *testing.T, program string, args ...string) *process {
	cmd := exec.Command(program, args...)
	var log bytes.Buffer
	cmd.Stderr = &log
	requests, answers := must(cmd.StdinPipe()), must(cmd.StdoutPipe())
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		requests.Close()
		if err := cmd.Wait(); err != nil {
			t.Errorf("%s: %v\n%s", program, err, &log)
		}
	})
	return &process{t, requests, bufio.NewReader(answers), cmd}
}

// startJava compiles the sources against the jars that a variable names, and runs the first.
func startJava(t *testing.T, variable string, sources ...string) *process {
	classes := t.TempDir()
	path := filepath.Join(testenv.Env(t, variable), "*") + string(filepath.ListSeparator) + classes
	testenv.Run(t, ".", "javac", append([]string{"-J-XX:TieredStopAtLevel=1", "-proc:none", "-cp", path, "-sourcepath", "java", "-d", classes}, sources...)...)
	class := strings.TrimSuffix(filepath.Base(sources[0]), ".java")
	return start(t, testenv.Tool(t, "java"), "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-Xms128m", "-Duser.language=en", "-cp", path, class)
}

func (p *process) ask(fields ...string) (string, error) {
	stuck := time.AfterFunc(3*time.Minute, func() { p.cmd.Process.Kill() })
	defer stuck.Stop()
	fmt.Fprintln(p.requests, strings.Join(fields, "\t"))
	line, err := p.answers.ReadString('\n')
	if err != nil {
		p.t.Errorf("the driver gave no answer to %q", fields)
		return "", err
	}
	word, text, _ := strings.Cut(strings.TrimSuffix(line, "\n"), " ")
	if word != "ok" {
		return "", errors.New(text)
	}
	return text, nil
}

// driver is a party behind a process.
type driver struct {
	*process
	// levelName translates a level, if the peer has its own names.
	levelName func(form, level) string
}

func (d driver) write(verb string, j job) error {
	name := min(j.level, LTA).String()
	if d.levelName != nil {
		name = d.levelName(j.form, j.level)
	}
	fields := append(j.fields(verb), "level="+name, "out="+j.out, "key="+j.keyFile(".p12"), "tsa="+j.authority())
	_, err := d.ask(append(fields, "cert="+j.path("cas.pem"), "crl="+j.path("today.crl"))...)
	return err
}

func (d driver) sign(j job) error   { return d.write("sign", j) }
func (d driver) extend(j job) error { return d.write("extend", j) }

func (d driver) verify(j job, when occasion) (string, error) {
	fields := append(j.fields("verify"), "at="+when.time().Format(time.RFC3339), "crl="+j.path(when.crls))
	if j.level < LT {
		fields = append(fields, "cert="+j.path("cas.pem"))
	}
	return d.ask(fields...)
}

func (j job) fields(verb string) []string {
	fields := []string{verb, "format=" + j.format, "packaging=" + j.packaging, "form=" + j.variant, "in=" + j.in,
		"trust=" + j.path("roots.pem"), "policy=" + j.path("policy.txt")}
	if j.content != "" {
		fields = append(fields, "content="+j.content)
	}
	return fields
}
