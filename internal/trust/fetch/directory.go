package fetch

import (
	"cmp"
	"context"
	"crypto/tls"
	"net"
	"net/url"
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// maxReferrals bounds the further servers that are asked for one entry.
const maxReferrals = 8

var escapeDN = strings.NewReplacer("%", "%25", "?", "%3F", "#", "%23")

// entryAddress is the LDAP URL of a name, without a server.
func entryAddress(name pkix.Name) string { return "ldap:///" + escapeDN.Replace(name.String()) }

// atDirectories turns each LDAP URL that names no server into one for each directory, if there are any.
func (c *Client) atDirectories(addresses ...string) (complete []string) {
	const noServer = "ldap:///"
	for _, address := range addresses {
		if !c.SearchesDirectories() || !strings.HasPrefix(strings.ToLower(address), noServer) {
			complete = append(complete, address)
			continue
		}
		for _, d := range c.directories {
			complete = append(complete, d.Scheme+"://"+d.Host+"/"+address[len(noServer):])
		}
	}
	return complete
}

// search reads attribute values from the entry that an LDAP URL names (RFC 4516), following referrals.
func (c *Client) search(ctx context.Context, v *visit, u *url.URL, q query) ([][]byte, error) {
	named, _, _ := strings.Cut(u.RawQuery, "?")
	if named != "" {
		list, err := url.PathUnescape(named)
		if err != nil {
			return nil, message.Err("fetch.malformed-address")
		}
		q.attributes = strings.Split(list, ",")
	}
	var failure error
	for queue, asked := []*url.URL{u}, 0; len(queue) > 0; queue, asked = queue[1:], asked+1 {
		if asked > maxReferrals {
			return nil, message.Err("fetch.too-many-referrals", maxReferrals)
		}
		values, referrals, err := c.readEntry(ctx, v, queue[0], q)
		if err == nil && len(values) > 0 {
			return values, nil
		}
		if err != nil && asked > 0 {
			err = message.Err("fetch.referred", queue[0].Host, err)
		}
		failure = cmp.Or(err, failure)
		queue = append(queue, referredTo(referrals, queue[0])...)
	}
	return nil, cmp.Or(failure, message.Err("fetch.no-attribute", message.List(q.attributes)))
}

// referredTo keeps the LDAP addresses among referrals. One without a name means the same entry.
func referredTo(referrals []string, from *url.URL) (addresses []*url.URL) {
	for _, address := range referrals {
		u, err := url.Parse(address)
		if err != nil || !isLDAP(u) || u.Host == "" {
			continue
		}
		if strings.TrimPrefix(u.Path, "/") == "" {
			u.Path = from.Path
		}
		addresses = append(addresses, u)
	}
	return addresses
}

func ldapServer(u *url.URL) string {
	port := "389"
	if u.Scheme == "ldaps" {
		port = "636"
	}
	return net.JoinHostPort(strings.ToLower(u.Hostname()), cmp.Or(u.Port(), port))
}

// dialLDAP lets a directory be private, as it is the user's own choice. Where it refers to is not.
func (c *Client) dialLDAP(ctx context.Context, u *url.URL) (net.Conn, error) {
	if u.Host == "" {
		return nil, message.Err("fetch.no-directory")
	}
	chosen := slices.ContainsFunc(c.directories, func(d *url.URL) bool { return ldapServer(d) == ldapServer(u) })
	conn, err := c.dial(ctx, ldapServer(u), chosen || c.o.AllowPrivateNetwork)
	if err != nil || u.Scheme == "ldap" {
		return conn, err
	}
	return tls.Client(conn, &tls.Config{ServerName: u.Hostname()}), nil
}
