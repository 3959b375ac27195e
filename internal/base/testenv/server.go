package testenv

import (
	"bytes"
	"net"
	"os/exec"
	"testing"
	"time"
)

// FreeAddress returns a loopback address for another program to listen on.
func FreeAddress(t testing.TB) string {
	t.Helper()
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	return l.Addr().String()
}

// Serve starts a server that stays in the foreground, waits until it listens
// at the address, and ends it with the test.
func Serve(t testing.TB, server *exec.Cmd, address string) {
	t.Helper()
	var output bytes.Buffer
	server.Stdout, server.Stderr, server.WaitDelay = &output, &output, time.Second
	if err := server.Start(); err != nil {
		t.Fatal(err)
	}
	ended := make(chan struct{})
	go func() {
		server.Wait()
		close(ended)
	}()
	t.Cleanup(func() {
		server.Process.Kill()
		<-ended
		if t.Failed() {
			t.Logf("%v printed:\n%s", server.Args, &output)
		}
	})
	for deadline := time.After(2 * time.Minute); ; {
		conn, err := net.Dial("tcp", address)
		if err == nil {
			conn.Close()
			return
		}
		select {
		case <-time.After(20 * time.Millisecond):
		case <-ended:
			t.Fatal("the server ended before it listened")
		case <-deadline:
			t.Fatal(err)
		}
	}
}
