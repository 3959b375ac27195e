package tsa_test

import (
	"encoding/binary"
	"net"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/longsig/longsig/internal/syntax/rfc3161"
	"github.com/longsig/longsig/testpki"
	"github.com/longsig/longsig/tsa"
)

func TestTimeNeverRunsBack(t *testing.T) {
	p, o := setup(t)
	a := open(t, o)
	first := stamp(t, a, request())
	p.Clock.Advance(-500 * time.Millisecond)
	if second := stamp(t, a, request()); !second.Time.Equal(first.Time) {
		t.Errorf("%v came after %v", second.Time, first.Time)
	}
	a.Close()
	p.Clock.Advance(-time.Minute)
	a = open(t, o)
	if wantRejection(t, ask(t, a, request().Encode()), rfc3161.TimeNotAvailable); health(a) != http.StatusServiceUnavailable {
		t.Error("healthy with a clock that is behind the log")
	}
	p.Clock.Advance(time.Hour)
	stamp(t, a, request())
}

func TestOrderingSeparatesTokensOfOneInstant(t *testing.T) {
	_, o := setup(t)
	o.Ordering = true
	a := open(t, o)
	if first, second := stamp(t, a, request()), stamp(t, a, request()); !second.Time.After(first.Time) {
		t.Errorf("%v came after %v", second.Time, first.Time)
	}
}

// ntpServer answers on loopback with the time that now gives, after edit has had its way.
func ntpServer(t *testing.T, now func() time.Time, edit func(reply []byte)) string {
	conn := must(net.ListenPacket("udp", "127.0.0.1:0"))
	t.Cleanup(func() { conn.Close() })
	go func() {
		for query := make([]byte, 48); ; {
			_, from, err := conn.ReadFrom(query)
			if err != nil {
				return
			}
			at := now()
			stamp := uint64(at.Unix()+2208988800)<<32 | uint64(at.Nanosecond())<<32/1e9
			reply := append(append(make([]byte, 24), query[40:]...), make([]byte, 16)...)
			reply[0], reply[1] = 4<<3|4, 2
			binary.BigEndian.PutUint64(reply[32:], stamp)
			binary.BigEndian.PutUint64(reply[40:], stamp)
			if edit != nil {
				edit(reply)
			}
			conn.WriteTo(reply, from)
		}
	}()
	return conn.LocalAddr().String()
}

func ahead(d time.Duration) func() time.Time { return func() time.Time { return time.Now().Add(d) } }

// withNTP has an accuracy that no slow test machine comes near.
func withNTP(t *testing.T, now func() time.Time, servers ...string) tsa.Options {
	_, o := setup(t)
	o.Now, o.NTPServers, o.Accuracy = now, servers, time.Minute
	return o
}

func TestTokensNeedAMajorityOfNTPServers(t *testing.T) {
	right := func(edit func([]byte)) string { return ntpServer(t, time.Now, edit) }
	wrong := ntpServer(t, ahead(time.Hour), nil)
	for name, c := range map[string]struct {
		servers []string
		ready   bool
	}{
		"right":           {[]string{right(nil)}, true},
		"clock behind":    {[]string{wrong}, false},
		"clock ahead":     {[]string{ntpServer(t, ahead(-2*time.Minute), nil)}, false},
		"two of three":    {[]string{wrong, right(nil), right(nil)}, true},
		"one of two":      {[]string{wrong, right(nil)}, false},
		"unsynchronised":  {[]string{right(func(p []byte) { p[0] |= 0xc0 })}, false},
		"kiss of death":   {[]string{right(func(p []byte) { p[1] = 0 })}, false},
		"not a server":    {[]string{right(func(p []byte) { p[0] ^= 1 })}, false},
		"too uncertain":   {[]string{right(func(p []byte) { p[9] = 100 })}, false},
		"contradictory":   {[]string{right(func(p []byte) { p[33]++ })}, false},
		"another's reply": {[]string{right(func(p []byte) { p[24]++ })}, false},
	} {
		t.Run(name, func(t *testing.T) {
			a := open(t, withNTP(t, time.Now, c.servers...))
			if c.ready {
				stamp(t, a, request())
			} else {
				wantRejection(t, ask(t, a, request().Encode()), rfc3161.TimeNotAvailable)
			}
			if (health(a) == http.StatusOK) != c.ready || (metric(t, a, "longsig_tsa_ready") == 1) != c.ready {
				t.Errorf("its health disagrees: %v", a.Ready())
			}
		})
	}
}

func TestNTPIsReadAfterItsSecondsWrapIn2036(t *testing.T) {
	p, _ := setup(t)
	p.Clock.Set(time.Date(2040, 1, 1, 0, 0, 0, 0, time.UTC))
	o := withNTP(t, p.Clock.Now, ntpServer(t, p.Clock.Now, nil))
	o.Keys = keysOf(p.Root.NewTSA(testpki.Spec{}).Identity)
	stamp(t, open(t, o), request())
}

func TestJumpOfTheClockIsNoticedBetweenQueries(t *testing.T) {
	var jump atomic.Int64
	server := ntpServer(t, time.Now, nil)
	a := open(t, withNTP(t, func() time.Time { return time.Now().Add(time.Duration(jump.Load())) }, server))
	stamp(t, a, request())
	jump.Store(int64(time.Hour))
	wantRejection(t, ask(t, a, request().Encode()), rfc3161.TimeNotAvailable)
	if offset := metric(t, a, `longsig_tsa_clock_offset_seconds{server="`+server+`"}`); offset < 3540 || offset > 3660 {
		t.Errorf("an offset of %v", offset)
	}
	jump.Store(0)
	stamp(t, a, request())
}

func TestServiceStopsWhenNTPFallsAwayAndResumesWithIt(t *testing.T) {
	var lost atomic.Bool
	o := withNTP(t, time.Now, ntpServer(t, time.Now, func(p []byte) {
		if lost.Load() {
			p[1] = 16
		}
	}))
	o.NTPInterval = 10 * time.Millisecond
	a := open(t, o)
	for _, down := range []bool{true, false} {
		lost.Store(down)
		for deadline := time.Now().Add(time.Minute); (a.Ready() != nil) != down; time.Sleep(time.Millisecond) {
			if time.Now().After(deadline) {
				t.Fatalf("NTP lost: %v, and yet: %v", down, a.Ready())
			}
		}
	}
}

func kiss(code string) func([]byte) {
	return func(p []byte) {
		p[1] = 0
		copy(p[12:], code)
	}
}

func TestARefusedNTPReplyIsNoSample(t *testing.T) {
	for want, edit := range map[string]func([]byte){"less often": kiss("RATE"), "not synchronised": func(p []byte) { p[0] |= 3 << 6 }} {
		err := open(t, withNTP(t, time.Now, ntpServer(t, time.Now, edit))).Ready()
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "off by") {
			t.Errorf("got %v, want the reason %q and no offset", err, want)
		}
	}
}

func TestAnNTPServerThatDeniesAccessIsNotAskedAgain(t *testing.T) {
	var refusals atomic.Int32
	refusing := func(code string) string {
		return ntpServer(t, time.Now, func(p []byte) { refusals.Add(1); kiss(code)(p) })
	}
	asked := make(chan struct{}, 20)
	willing := ntpServer(t, time.Now, func([]byte) {
		select {
		case asked <- struct{}{}:
		default:
		}
	})
	o := withNTP(t, time.Now, refusing("DENY"), refusing("RSTR"), willing)
	o.NTPInterval = time.Millisecond
	open(t, o)
	for range cap(asked) {
		<-asked
	}
	if refusals.Load() != 2 {
		t.Errorf("two servers were asked %d times", refusals.Load())
	}
}
