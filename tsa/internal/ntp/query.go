// Package ntp holds a clock against NTP servers. It never sets the clock.
package ntp

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/binary"
	"net"
	"strings"
	"time"

	"github.com/longsig/longsig/internal/base/message"
)

// The packet of RFC 5905 7.3.
const (
	packetSize = 48

	atStratum        = 1
	atRootDelay      = 4
	atRootDispersion = 8
	atReferenceID    = 12
	atOrigin         = 24
	atReceive        = 32
	atTransmit       = 40

	version        = 4
	modeClient     = 3
	modeServer     = 4
	unsynchronised = 3
	maxStratum     = 15
)

// What a server can ask for with a kiss code (RFC 5905 7.4).
var (
	errSlowDown = message.Err("ntp.slow-down")
	errDenied   = message.Err("ntp.denied")
)

func kissError(code string) error {
	switch code {
	case "RATE":
		return errSlowDown
	case "DENY", "RSTR":
		return errDenied
	}
	return message.Err("ntp.kiss", code)
}

// sample is what one server said.
type sample struct {
	time        time.Time // the true time at the moment taken
	uncertainty time.Duration
	// taken is used only through its monotonic reading, which setting the clock does not move.
	taken time.Time
}

func query(ctx context.Context, server string) (sample, error) {
	if _, _, err := net.SplitHostPort(server); err != nil {
		server = net.JoinHostPort(strings.Trim(server, "[]"), "123")
	}
	conn, err := new(net.Dialer).DialContext(ctx, "udp", server)
	if err != nil {
		return sample{}, err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()

	// The server repeats the transmit time, so a random one serves as a nonce.
	request := [packetSize]byte{version<<3 | modeClient}
	rand.Read(request[atTransmit:])
	sent := time.Now()
	if _, err := conn.Write(request[:]); err != nil {
		return sample{}, err
	}
	for reply := make([]byte, 1024); ; {
		n, err := conn.Read(reply)
		if ctx.Err() != nil {
			return sample{}, message.Err("ntp.no-answer")
		} else if err != nil {
			return sample{}, err
		}
		if n >= packetSize && bytes.Equal(reply[atOrigin:atReceive], request[atTransmit:]) {
			taken := time.Now()
			s, err := parseReply([packetSize]byte(reply), taken.Sub(sent))
			if err != nil {
				return sample{}, err
			}
			s.taken = taken
			return s, nil
		}
	}
}

func parseReply(p [packetSize]byte, roundTrip time.Duration) (sample, error) {
	switch {
	case p[0]&7 != modeServer:
		return sample{}, message.Err("ntp.not-a-server")
	case p[atStratum] == 0:
		return sample{}, kissError(string(p[atReferenceID:][:4]))
	case p[0]>>6 == unsynchronised || p[atStratum] > maxStratum:
		return sample{}, message.Err("ntp.unsynchronised")
	}
	received, transmitted := timestamp(p[atReceive:]), timestamp(p[atTransmit:])
	held := transmitted.Sub(received)
	if held < 0 || held > roundTrip+time.Millisecond {
		return sample{}, message.Err("ntp.contradictory")
	}
	// The way back took anything from none of the travel time to all of it.
	half := max(roundTrip-held, 0) / 2
	return sample{time: transmitted.Add(half), uncertainty: half + short(p[atRootDelay:])/2 + short(p[atRootDispersion:])}, nil
}

// timestamp reads seconds since 1900, which wrap in 2036, as a time from 1970 to 2106.
func timestamp(b []byte) time.Time {
	const unixEpoch = 2208988800
	seconds, fraction := binary.BigEndian.Uint32(b)-unixEpoch, binary.BigEndian.Uint32(b[4:])
	return time.Unix(int64(seconds), int64(fraction)*1e9>>32)
}

func short(b []byte) time.Duration {
	return time.Duration(binary.BigEndian.Uint32(b)) * time.Second >> 16
}
