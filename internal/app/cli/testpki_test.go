package cli_test

import (
	"bufio"
	"context"
	"io"
	"strings"
	"testing"

	"github.com/longsig/longsig/internal/app/cli"
)

func TestANewUserCanFollowWhatTestPKIPrints(t *testing.T) {
	t.Chdir(t.TempDir())
	t.Setenv("LONGSIG_KEY_PASSWORD", "test")
	run := func(want int, command, text string) string {
		t.Helper()
		var out strings.Builder
		if got := cli.Run(t.Context(), strings.Fields(command), nil, &out, &out); got != want || !strings.Contains(out.String(), text) {
			t.Fatalf("%s: status %d, want %d and %q in:\n%s", command, got, want, text, &out)
		}
		return out.String()
	}
	run(2, "testpki serve try", "longsig testpki init try")
	run(2, "testpki init try --listen 8316", "a host and a port")
	printed := strings.Split(run(0, "testpki init try --listen 127.0.0.1:0", "root.pem"), "\n  longsig ")[1:]
	run(2, "testpki init try", "not empty")
	if len(printed) != 4 || !strings.HasPrefix(printed[0], "testpki serve try\n") {
		t.Fatalf("commands %q", printed)
	}

	ctx, stop := context.WithCancel(t.Context())
	output, w := io.Pipe()
	status := make(chan int, 1)
	go func() {
		defer w.Close()
		status <- cli.Run(ctx, []string{"testpki", "serve", "try"}, nil, w, w)
	}()
	if line, _ := bufio.NewReader(output).ReadString('\n'); !strings.HasPrefix(line, "listening on http://127.0.0.1:") {
		t.Fatalf("serve printed %q", line)
	}
	for _, command := range printed[1:] {
		run(0, command, "letter.signed.xml")
	}
	run(2, "testpki serve try", "stop what is listening")

	const online = " --trust try/root.pem --allow-private-network"
	run(0, "sign try/bundle.json --key try/doctor.p12 --media-type application/fhir+json", "bundle.json.jades.json")
	run(0, "verify try/bundle.json.jades.json --hpki"+online, "Medical Doctor")
	run(3, "verify try/bundle.json.jades.json --trust try/root.pem", "--allow-private-network")
	run(0, "sign try/bundle.json --key try/revoked.p12 -o revoked.json", "")
	run(3, "verify revoked.json"+online, "REVOKED_NO_POE")
	if stop(); <-status != 0 {
		t.Error("serve did not end well")
	}
}
