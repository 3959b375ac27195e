package archive_test

import (
	"crypto/rand"
	"fmt"
	"net"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/internal/base/testenv/services"
)

// keepsJapanese takes an archive through all that writes to the index, with characters that EUC-JP lacks.
func (s *scene) keepsJapanese() {
	s.Helper()
	s.Cleanup(s.close)
	all := s.add(append(plainFiles("doc", 100), filed("𠮷田/同意書①.pdf", "consent", "患者", "髙橋 🙂"), filed("請求書.txt", "invoice"))...)
	s.must(s.ar.Hold(archive.WithActor(ctx, "𠮷田"), "訴訟", all[100].ID))
	s.finds(s.where("患者 ~ 🙂"), "𠮷田/同意書①.pdf")
	s.renew(everything, 102)
	s.dispose(all[101].ID)
	s.survivesReindex()
	s.sound()
}

func TestADatabaseInEUCJPTakesAnyName(t *testing.T) {
	s := newScene(t)
	address, err := url.Parse(testenv.Env(t, "LONGSIG_TEST_POSTGRES"))
	s.must(err)
	conn, err := pgx.Connect(ctx, address.String())
	s.must(err)
	name := "test_" + strings.ToLower(rand.Text())
	_, err = conn.Exec(ctx, "CREATE DATABASE "+name+" ENCODING 'EUC_JP' LOCALE 'C' TEMPLATE template0")
	s.must(err)
	t.Cleanup(func() {
		conn.Exec(ctx, "DROP DATABASE "+name+" WITH (FORCE)")
		conn.Close(ctx)
	})
	address.Path = name
	s.opts.Database = address.String()
	s.keepsJapanese()
}

// behindPgBouncer starts a pooler in transaction mode, on loopback, and returns the database's URL through it.
func (s *scene) behindPgBouncer(database string) string {
	program, err := exec.LookPath("pgbouncer")
	if err != nil {
		testenv.Missing(s, "pgbouncer")
	}
	address, err := url.Parse(database)
	s.must(err)
	free, err := net.Listen("tcp", "127.0.0.1:0")
	s.must(err)
	free.Close()
	config := filepath.Join(s.TempDir(), "pgbouncer.ini")
	s.must(os.WriteFile(config, fmt.Appendf(nil, `[databases]
* = host=%s port=%s user=%s
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = %d
unix_socket_dir =
auth_type = any
pool_mode = transaction
min_pool_size = 4
server_round_robin = 1
`, address.Hostname(), address.Port(), address.User.Username(), free.Addr().(*net.TCPAddr).Port), 0o644))
	pooler := exec.Command(program, config)
	if os.Geteuid() == 0 { // as which it refuses to run
		pooler.Args = []string{program, "--user", "nobody", config}
	}
	s.must(pooler.Start())
	s.Cleanup(func() { pooler.Process.Kill(); pooler.Wait() })
	address.Host = free.Addr().String()
	for range 600 {
		if conn, err := net.Dial("tcp", address.Host); err == nil {
			conn.Close()
			break
		}
		time.Sleep(50 * time.Millisecond)
	}
	return address.String()
}

func TestTheIndexAndTheQueueWorkBehindPgBouncer(t *testing.T) {
	s := newLiveScene(t)
	direct := services.Postgres(t)
	s.opts.Database = s.behindPgBouncer(direct)
	s.keepsJapanese()
	tsa := s.tsa
	s.tsa = nil
	s.add(plainFiles("unstamped", 1)...)
	s.start(tsa.URL, "worker", "--interval", "200ms")
	s.opts.Database = direct // the tables are in the URL's schema
	s.open()
	s.await(func(status *archive.Status) bool { return status.Protected == 102 })
}
