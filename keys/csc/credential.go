package csc

import (
	"context"
	"encoding/json"
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/keys"
)

// maxCredentials bounds the list of one user.
const maxCredentials = 1000

// credential is the answer of credentials/info.
type credential struct {
	id          string
	Description string
	Key         struct {
		Status string
		Algo   []string
	}
	Cert struct {
		Status       string
		Certificates [][]byte
	}
	SCAL      json.Number
	Multisign json.Number

	// Version 1
	AuthMode string
	PIN, OTP struct {
		Presence json.RawMessage // "true", "false" or "optional", or a boolean
		Type     string
	}
	// Version 2
	Auth struct {
		Mode       string
		Expression string
		Objects    []authObject
	}
}

type authObject struct{ Type, ID, Generator string }

func (c *credential) enabled() bool {
	return c.Key.Status != "disabled" && (c.Cert.Status == "" || c.Cert.Status == "valid") && len(c.Cert.Certificates) > 0
}

// perAuthorization is the most signatures that one authorization may cover.
func (c *credential) perAuthorization() int {
	n, _ := c.Multisign.Int64()
	const most = 1000 // keeps a request small
	return int(min(max(n, 1), most))
}

// bindsDigests reports whether an authorization holds only for the digests that it names.
func (c *credential) bindsDigests() bool { return c.SCAL == "2" }

// authorizedByToken reports whether an OAuth token takes the place of credentials/authorize.
func (c *credential) authorizedByToken() bool {
	return strings.HasPrefix(c.AuthMode, "oauth2") || strings.HasPrefix(c.Auth.Mode, "oauth2")
}

// credentials returns the one that the URI names, or else all of the user's.
func (s *service) credentials(ctx context.Context) (all []*credential, err error) {
	ids := []string{s.settings["credential"]}
	if ids[0] == "" {
		ids, err = s.credentialIDs(ctx)
		if err != nil {
			return nil, err
		}
	}
	for _, id := range ids {
		c := &credential{id: id}
		if err := s.call(ctx, "credentials/info", fields{"credentialID": id, "certificates": "chain", "authInfo": true}, c); err != nil {
			return nil, err
		}
		all = append(all, c)
	}
	return all, nil
}

func (s *service) credentialIDs(ctx context.Context) (ids []string, err error) {
	request := fields{}
	if s.settings["user"] != "" {
		request["userID"] = s.settings["user"]
	}
	for len(ids) <= maxCredentials {
		var page struct {
			CredentialIDs []string
			NextPageToken string
		}
		err := s.call(ctx, "credentials/list", request, &page)
		ids = append(ids, page.CredentialIDs...)
		if err != nil || len(ids) <= maxCredentials && (page.NextPageToken == "" || len(page.CredentialIDs) == 0) {
			return ids, err
		}
		request["pageToken"] = page.NextPageToken
	}
	return nil, limit.Exceeded("limit.csc-credentials", maxCredentials)
}

func (s *service) open(ctx context.Context) (*keys.Key, error) {
	all, err := s.credentials(ctx)
	if err != nil {
		return nil, err
	}
	all = slices.DeleteFunc(all, func(c *credential) bool { return !c.enabled() })
	if len(all) == 0 {
		return nil, message.Err("csc.no-credential")
	} else if len(all) > 1 {
		var uris []string
		for _, c := range all {
			uris = append(uris, s.uriOf(c.id))
		}
		return nil, message.Err("keys.uri-fits-several", message.List(uris), keys.ErrSeveralKeys)
	}
	chain := all[0].Cert.Certificates
	cert, err := pkix.NewCache().Certificate(chain[0])
	if err != nil {
		return nil, message.Err("keys.unreadable-certificates", err)
	}
	k := newSigner(s, all[0], cert.Key)
	if err := k.askForPIN(); err != nil {
		return nil, err
	}
	if len(s.Certificates) > 0 {
		chain = slices.Insert(chain, 0, s.Certificates)
	}
	return keys.New(k, chain...)
}
