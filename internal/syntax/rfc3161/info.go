package rfc3161

import (
	"math/big"
	"time"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
)

// Info is a TSTInfo: what an authority states (RFC 3161 2.4.2).
type Info struct {
	Policy   string
	Hash     algo.Hash // of the imprint; zero if unknown
	HashOID  string    // as found
	Imprint  []byte
	Serial   *big.Int
	Time     time.Time
	Accuracy time.Duration // zero if not stated
	Ordering bool
	Nonce    *big.Int
	Name     []byte // the authority's GeneralName, or nil
	Extensions

	echo MessageImprint // the imprint as the request or the token spelt it
}

// Imprints returns the imprint followed by those of the ExtHash extension.
func (i *Info) Imprints() []MessageImprint {
	return append([]MessageImprint{i.imprint()}, i.MoreImprints...)
}

func (i *Info) imprint() MessageImprint {
	m := MessageImprint{Hash: i.Hash, OID: i.HashOID, Digest: i.Imprint}
	if m.Equal(i.echo) {
		return i.echo
	}
	return m
}

func (i *Info) setImprint(m MessageImprint) {
	i.Hash, i.HashOID, i.Imprint, i.echo = m.Hash, m.OID, m.Digest, m
}

// ParseInfo reads a TSTInfo.
func ParseInfo(b []byte) (Info, error) {
	var i Info
	top := ber.NewReader(b)
	r := top.Sequence()
	readVersion(r)
	i.Policy = r.OID()
	i.setImprint(readImprint(r))
	i.Serial = r.BigInt()
	i.Time = ber.Decode(r, r.Next(ber.TagGeneralizedTime), ber.Element.Time)
	i.Accuracy = readAccuracy(r.Into(r.Optional(ber.TagSequence)))
	i.Ordering = r.Flag()
	i.Nonce = ber.Decode(r, r.Optional(ber.TagInteger), ber.Element.BigInt)
	name := r.Optional(ber.Context(0))
	if name.Present() {
		i.Name = name.Body
	}
	i.Extensions = readExtensions(r.Tagged(1))
	r.End()
	top.End()
	return i, r.Err()
}

// ErrVersion is the error for a message of another version than 1.
var ErrVersion = message.Err("rfc3161.version")

func readVersion(r *ber.Reader) {
	if r.Int() != 1 {
		r.Fail(ErrVersion)
	}
}

func readAccuracy(r *ber.Reader) (sum time.Duration) {
	part := func(tag ber.Tag, unit time.Duration) {
		n := ber.Decode(r, r.Optional(tag), ber.Element.Int)
		if n < 0 {
			r.Malformed("rfc3161.negative-accuracy")
		}
		sum += time.Duration(n) * unit
	}
	part(ber.TagInteger, time.Second)
	part(ber.Context(0), time.Millisecond)
	part(ber.Context(1), time.Microsecond)
	r.End()
	return sum
}

// Encode returns the DER TSTInfo. Policy must be an object identifier.
func (i *Info) Encode() []byte {
	var name []byte
	if i.Name != nil {
		name = ber.Tagged(0, i.Name)
	}
	return ber.Sequence(version1(), ber.OID(i.Policy), i.imprint().encode(), ber.BigInt(i.Serial),
		ber.GeneralizedTime(i.Time), encodeAccuracy(i.Accuracy), encodeFlag(i.Ordering),
		encodeNonce(i.Nonce), name, i.Extensions.encode(1))
}

func version1() []byte { return []byte{byte(ber.TagInteger), 1, 1} }

// encodeAccuracy rounds up, so as never to claim more than was asked.
func encodeAccuracy(d time.Duration) []byte {
	if d <= 0 {
		return nil
	}
	micros := (d + time.Microsecond - 1).Microseconds()
	part := func(tag ber.Tag, n int64) []byte {
		if n == 0 {
			return nil
		}
		return ber.Primitive(tag, ber.Int(n)[2:])
	}
	return ber.Sequence(part(ber.TagInteger, micros/1e6), part(ber.Context(0), micros/1e3%1e3), part(ber.Context(1), micros%1e3))
}

func encodeFlag(set bool) []byte {
	if !set {
		return nil
	}
	return ber.True()
}

func encodeNonce(n *big.Int) []byte {
	if n == nil {
		return nil
	}
	return ber.BigInt(n)
}
