package server

import (
	"io"
	"net"
	"net/url"
	"sync"
	"testing"

	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/internal/base/testenv/services"
	"github.com/longsig/longsig/testpki"
)

// cable leads to a server, and can be pulled.
type cable struct {
	mu     sync.Mutex
	pulled bool
	conns  []net.Conn
}

func (c *cable) lay(t *testing.T, to string) (address string) {
	l := must(net.Listen("tcp", "127.0.0.1:0"))
	t.Cleanup(func() { l.Close() })
	go func() {
		for near, err := l.Accept(); err == nil; near, err = l.Accept() {
			c.connect(near, must(net.Dial("tcp", to)))
		}
	}()
	return l.Addr().String()
}

func (c *cable) connect(near, far net.Conn) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.conns = append(c.conns, near, far)
	for _, ends := range [][2]net.Conn{{near, far}, {far, near}} {
		go func(pulled bool) {
			if !pulled {
				io.Copy(ends[0], ends[1])
			}
			ends[0].Close()
		}(c.pulled)
	}
}

func (c *cable) pull(pulled bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.pulled = pulled
	for _, conn := range c.conns {
		conn.Close()
	}
}

func onPostgres(dir, database string) option {
	return func(w *world, o *Options) {
		o.Archive = must(archive.Open(w.t.Context(), archive.Options{Dir: dir, Database: database, Create: true, TSA: o.TSA, Trust: o.Trust, Now: o.Now}))
		w.t.Cleanup(func() { o.Archive.Close() })
	}
}

func TestReadinessFailsWhilePostgresIsDown(t *testing.T) {
	database, line := must(url.Parse(services.Postgres(t))), &cable{}
	database.Host = line.lay(t, database.Host)
	w := newWorld(t, onPostgres(t.TempDir(), database.String()))
	w.get("/readyz").is(200)
	line.pull(true)
	w.get("/readyz").fails(notReady, "log")
	w.get("/healthz").is(200)
	line.pull(false)
	eventually(t, "it is ready again", func() bool { return w.get("/readyz").StatusCode == 200 })
}

func TestSeveralServicesShareOneArchiveAndRenewItOnce(t *testing.T) {
	shared := onPostgres(t.TempDir(), services.Postgres(t))
	first := newWorld(t, shared)
	place := documentsPath + "/" + first.store("a.txt")
	first.pki.Clock.AdvanceDate(9, 11, 0)
	later := first.pki.Root.NewTSA(testpki.Spec{Name: "Later TSA"})
	var both []*world
	for range 2 {
		w := newWorld(t, func(_ *world, o *Options) {
			o.Trust, o.TSA, o.Now = first.pki.Trust(), later.Client(), first.pki.Clock.Now
		}, shared, often)
		w.keepsArchive()
		both = append(both, w)
	}
	for _, w := range both {
		eventually(t, "it is renewed", func() bool { return decode[documentHistory](w.get(place)).State == archive.Protected })
		if versions := decode[documentHistory](w.get(place)).Versions; len(versions) != 3 {
			t.Errorf("got %+v", versions)
		}
	}
}
