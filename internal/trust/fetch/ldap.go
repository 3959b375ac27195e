package fetch

import (
	"bufio"
	"cmp"
	"context"
	"io"
	"net/url"
	"strings"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/ber"
)

// The operations of RFC 4511 that reading one entry takes. They are written
// here because LDAP libraries allocate whatever length a server announces.
const (
	application ber.Tag = 1 << 30

	ldapBind      = application
	ldapBindDone  = application | 1
	ldapUnbind    = application | 2
	ldapSearch    = application | 3
	ldapEntry     = application | 4
	ldapDone      = application | 5
	ldapReference = application | 19

	ldapReferral     = 10
	ldapNoSuchObject = 32
)

// The attributes of RFC 4523, for addresses that name none.
const (
	crlAttribute    = "certificateRevocationList;binary"
	arlAttribute    = "authorityRevocationList;binary"
	deltaAttribute  = "deltaRevocationList;binary"
	issuerAttribute = "cACertificate;binary"
	userAttribute   = "userCertificate;binary"
	crossAttribute  = "crossCertificatePair;binary"
)

// readEntry asks one server for an entry. It gives values, or referrals (RFC 4511 4.1.10).
func (c *Client) readEntry(ctx context.Context, v *visit, u *url.URL, q query) (values [][]byte, referrals []string, err error) {
	conn, err := c.dialLDAP(ctx, u)
	if err != nil {
		return nil, nil, err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()

	s := &ldapSession{w: conn, r: bufio.NewReader(conn), maxSize: q.maxSize}
	anonymous := ber.Constructed(ldapBind, ber.Int(3), ber.OctetString(nil), ber.Primitive(ber.Context(0), nil))
	if _, err := s.ask(anonymous, ldapBindDone); err != nil {
		return nil, nil, cmp.Or(ctx.Err(), err)
	}
	v.answered()
	values, err = s.ask(searchRequest(strings.TrimPrefix(u.Path, "/"), q.attributes), ldapDone)
	if err != nil {
		return nil, nil, cmp.Or(ctx.Err(), err)
	}
	_ = s.send(ber.Primitive(ldapUnbind, nil)) // a courtesy; the answer is complete
	return values, s.referrals, nil
}

func searchRequest(dn string, attributes []string) []byte {
	var names [][]byte
	for _, a := range attributes {
		names = append(names, ber.OctetString([]byte(a)))
	}
	baseObject, neverDeref := ber.Primitive(ber.TagEnumerated, []byte{0}), ber.Primitive(ber.TagEnumerated, []byte{0})
	noLimit, withValues := ber.Int(0), ber.Primitive(ber.TagBoolean, []byte{0})
	anyEntry := ber.Primitive(ber.Context(7), []byte("objectClass"))
	return ber.Constructed(ldapSearch, ber.OctetString([]byte(dn)), baseObject, neverDeref,
		noLimit, noLimit, withValues, anyEntry, ber.Sequence(names...))
}

type ldapSession struct {
	w             io.Writer
	r             *bufio.Reader
	id            int64
	read, maxSize int64
	referrals     []string
}

func (s *ldapSession) send(operation []byte) error {
	s.id++
	_, err := s.w.Write(ber.Sequence(ber.Int(s.id), operation))
	return err
}

// ask sends an operation and gathers attribute values until its result comes.
func (s *ldapSession) ask(operation []byte, done ber.Tag) (values [][]byte, err error) {
	if err := s.send(operation); err != nil {
		return nil, err
	}
	for {
		body, err := s.receive()
		if err != nil {
			return nil, err
		}
		r := ber.NewReader(body)
		r.Int() // the message ID; only one operation is ever outstanding
		answer := r.Any()
		fields := r.Into(answer)
		switch answer.Tag {
		case done:
			return values, s.result(fields)
		case ldapEntry:
			values = appendValues(values, fields)
		case ldapReference:
			s.noteReferrals(fields)
		default:
			return nil, message.Err("fetch.not-ldap")
		}
		if r.Err() != nil {
			return nil, message.Err("fetch.not-ldap-because", message.Of(r.Err()))
		}
	}
}

func appendValues(values [][]byte, entry *ber.Reader) [][]byte {
	entry.Octets() // its name
	for attributes := entry.Sequence(); attributes.More(); {
		attribute := attributes.Sequence()
		attribute.Octets() // its type
		for set := attribute.Set(); set.More() && len(values) < maxObjects; {
			values = append(values, set.Octets())
		}
	}
	return values
}

func (s *ldapSession) noteReferrals(addresses *ber.Reader) {
	for addresses.More() && len(s.referrals) < maxReferrals {
		s.referrals = append(s.referrals, string(addresses.Octets()))
	}
}

func (s *ldapSession) result(r *ber.Reader) error {
	code := ber.Decode(r, r.Next(ber.TagEnumerated), ber.Element.Int)
	r.Octets() // the part of the name that matched
	diagnostic := r.Octets()
	switch {
	case r.Err() != nil:
		return message.Err("fetch.not-ldap-because", message.Of(r.Err()))
	case code == ldapReferral:
		s.noteReferrals(r.Tagged(3))
	case code == ldapNoSuchObject:
		return message.Err("fetch.no-such-entry")
	case code != 0:
		return message.Err("fetch.ldap-result", code, diagnostic)
	}
	return nil
}

// receive returns the contents of the next LDAPMessage.
func (s *ldapSession) receive() ([]byte, error) {
	head, err := s.r.Peek(2)
	if err == nil && head[1] > 0x80 {
		head, err = s.r.Peek(2 + int(head[1]&0x7f))
	}
	if err != nil {
		return nil, err
	}
	h, err := ber.ParseHeader(head)
	if err != nil || h.Tag != ber.TagSequence || h.Length == ber.Indefinite {
		return nil, message.Err("fetch.not-ldap")
	}
	size := int64(h.Size) + h.Length
	s.read += size
	if s.read > s.maxSize {
		return nil, tooLarge(s.maxSize)
	}
	whole, err := io.ReadAll(io.LimitReader(s.r, size))
	if int64(len(whole)) < size {
		return nil, cmp.Or(err, io.ErrUnexpectedEOF)
	}
	return whole[h.Size:], nil
}
