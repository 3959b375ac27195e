package server

import (
	"bytes"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/report"
)

// Webhook is where events are posted. With a Secret, each has an HMAC of its body.
type Webhook struct{ URL, Secret string }

const (
	signatureHeader = "Longsig-Signature"
	webhookTimeout  = 15 * time.Second
	// maxNamed bounds the documents that an event or the log names.
	maxNamed = 20
)

// event is what is posted. It names no file, as a name is often a patient's.
type event struct {
	Schema int       `json:"schema"`
	Event  string    `json:"event"`
	Time   time.Time `json:"time"`
	// Count is of documents or, for damage, of problems. IDs name some of the documents.
	Count int      `json:"count"`
	IDs   []string `json:"ids"`
	// Text lets a chat service show it as it is.
	Text string `json:"text"`
}

// condition is how much of the archive is in one kind of trouble.
type condition struct {
	count int
	ids   []string
}

// worseThan reports whether anything has come into the trouble since.
func (c condition) worseThan(earlier condition) bool {
	return c.count > earlier.count || slices.ContainsFunc(c.ids, func(id string) bool { return !slices.Contains(earlier.ids, id) })
}

var eventNames = []string{"damaged", "at-risk", "due"}

func conditionOf(s *archive.Status, name string) (c condition) {
	add := func(count int, id string) {
		c.count += count
		if id != "" && !slices.Contains(c.ids, id) {
			c.ids = append(c.ids, id)
		}
	}
	if name == "damaged" {
		for _, p := range s.Damage {
			add(1, p.ID)
		}
	}
	state := map[string]archive.State{"at-risk": archive.AtRisk, "due": archive.Due}[name]
	for _, group := range s.Groups {
		if group.State == state {
			add(group.Documents, group.ID)
		}
	}
	return c
}

// notify posts what has become worse. What could not be delivered is posted at the next look.
func (k *keeper) notify(ctx context.Context, t *trusted) {
	hook := k.opts.Upkeep.Webhook
	if hook.URL == "" {
		return
	}
	status, err := t.archive.Status(ctx)
	if k.failed(ctx, "the archive's status could not be read", err) {
		return
	}
	for _, name := range eventNames {
		now := conditionOf(status, name)
		if now.worseThan(k.told[name]) {
			ids := append([]string{}, now.ids[:min(len(now.ids), maxNamed)]...)
			e := event{report.Schema, name, status.Time.UTC(), now.count, ids, operator.Say("webhook."+name, now.count)}
			if k.failed(ctx, "the webhook failed", hook.post(ctx, e)) {
				continue
			}
		}
		k.told[name] = now
	}
}

func (w Webhook) check() error {
	u, err := url.Parse(w.URL)
	if w.URL != "" && (err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https") {
		return message.Err("server.bad-webhook")
	}
	return nil
}

// webhookClient follows no redirect, which would drop the body.
var webhookClient = &http.Client{Timeout: webhookTimeout, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}

func (w Webhook) post(ctx context.Context, e event) error {
	body, err := encodeJSON(e)
	if err != nil {
		return err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, w.URL, bytes.NewReader(body))
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", jsonType)
	if w.Secret != "" {
		mac := hmac.New(sha256.New, []byte(w.Secret))
		mac.Write(body)
		request.Header.Set(signatureHeader, "sha256="+hex.EncodeToString(mac.Sum(nil)))
	}
	response, err := webhookClient.Do(request)
	if err != nil {
		return errors.Unwrap(err) // without the URL, which is often a secret
	}
	response.Body.Close()
	if response.StatusCode/100 != 2 {
		return message.Err("server.webhook-status", response.StatusCode)
	}
	return nil
}
