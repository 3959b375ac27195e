package csc

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"net/url"
	"strings"

	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/keys"
)

const tokenMethod = "oauth2/token"

// accessToken returns the bearer token, or "" if there is none. It avoids the one that was refused, if it can.
func (s *service) accessToken(ctx context.Context, refused string) (string, error) {
	if s.settings["client-id"] == "" {
		return s.source("token-source", keys.Password(s.Token))() // read each time, as another program may renew it
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.token.Valid() || s.token.AccessToken == refused {
		token, err := s.grant(ctx)
		if err != nil {
			return "", err
		}
		s.token = token
	}
	return s.token.AccessToken, nil
}

// grant gets a token by client credentials (RFC 6749 4.4).
func (s *service) grant(ctx context.Context) (*oauth2.Token, error) {
	address, err := s.tokenAddress(ctx)
	if err == nil {
		err = checkAddress(address)
	}
	if err != nil {
		return nil, err
	}
	secret, err := s.ClientSecret()
	if err != nil {
		return nil, err
	} else if secret == "" {
		return nil, message.Err("csc.secret-needed")
	}
	config := clientcredentials.Config{ClientID: s.settings["client-id"], ClientSecret: secret, TokenURL: address, Scopes: strings.Fields(s.settings["scope"])}
	timed, cancel := context.WithTimeout(context.WithValue(ctx, oauth2.HTTPClient, s.http), requestTimeout)
	defer cancel()
	token, err := config.Token(timed)
	if refused, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
		return nil, newRefusal(tokenMethod, refused.Response.StatusCode, refused.Body)
	} else if err != nil {
		return nil, transportError(ctx, err)
	}
	return token, nil
}

func (s *service) tokenAddress(ctx context.Context) (string, error) {
	switch {
	case s.settings["token-url"] != "":
		return s.settings["token-url"], nil
	case s.info.OAuth2 != "":
		return strings.TrimSuffix(strings.TrimRight(s.info.OAuth2, "/"), "/oauth2") + "/oauth2/token", nil
	case s.info.OAuth2Issuer == "":
		return "", message.Err("csc.no-token-address")
	}
	return s.discover(ctx)
}

// discover reads the token endpoint from the issuer's metadata, at the places of RFC 8414 3 and OpenID Connect.
func (s *service) discover(ctx context.Context) (string, error) {
	issuer := strings.TrimRight(s.info.OAuth2Issuer, "/")
	if err := checkAddress(issuer); err != nil {
		return "", err
	}
	u, _ := url.Parse(issuer) // checked above
	var metadata struct {
		TokenEndpoint string `json:"token_endpoint"`
	}
	var failure error
	for _, address := range []string{u.Scheme + "://" + u.Host + "/.well-known/oauth-authorization-server" + u.EscapedPath(), issuer + "/.well-known/openid-configuration"} {
		r, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
		if err == nil {
			err = s.exchange(r, address, &metadata)
		}
		if err == nil && metadata.TokenEndpoint != "" {
			return metadata.TokenEndpoint, nil
		}
		if errors.Is(err, keys.ErrTryLater) {
			failure = err
		}
	}
	return "", cmp.Or(failure, ctx.Err(), message.Err("csc.no-token-address"))
}
