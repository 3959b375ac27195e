package server

import "github.com/longsig/longsig/report"

// session tells a client who it is taken for, and what it may do.
type session struct {
	Schema int `json:"schema"`
	// Client is the token's name. It is absent if the service has no tokens.
	Client string  `json:"client,omitempty"`
	Scopes []Scope `json:"scopes"`
}

func (c *call) session() (*reply, error) { return c.json(session{report.Schema, c.client, c.scopes}) }
