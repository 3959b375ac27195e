package tsa

import (
	"bytes"
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
	"github.com/longsig/longsig/tsa/internal/journal"
)

// ErrLogDamaged is wrapped when a log is not as an Authority wrote it.
var ErrLogDamaged = message.Err("tsa.log-damaged")

// CheckOptions adjust CheckLog.
type CheckOptions struct {
	// Heads are earlier values of LogSummary.Head, kept elsewhere. Each must be in
	// the chain. Only they can show that the log was cut short or written anew.
	Heads [][]byte
	// SkipSignatures leaves out the slowest check.
	SkipSignatures bool
}

// LogSummary describes a sound log.
type LogSummary struct {
	Tokens      int64
	First, Last time.Time // of the tokens; zero if there are none
	// Head is the end of the hash chain, which stands for every token so far.
	Head []byte
	// Unfinished counts the bytes of a last write that a crash cut short, or that
	// is under way. No token in them has been sent.
	Unfinished int
}

// CheckLog reads the whole log in a state folder, which may be in use. It checks
// the hash chain, each token's signature or MAC, that serial numbers rise, and
// that time never runs back.
func CheckLog(ctx context.Context, stateDir string, o CheckOptions) (*LogSummary, error) {
	id, err := readIdentity(stateDir)
	if errors.Is(err, os.ErrNotExist) {
		return nil, message.Err("tsa.not-a-state-folder", stateDir, stateFile)
	} else if err != nil {
		return nil, err
	}
	c := &checker{CheckOptions: o, dir: stateDir, macKey: id.MACKey}
	c.Heads = slices.Clone(c.Heads)
	c.reach(journal.Hash{})
	c.summary.Unfinished, err = journal.Scan(filepath.Join(stateDir, logDir), func(r journal.Record) error {
		if err := c.check(r); err != nil {
			return message.Err("tsa.damaged-record", ErrLogDamaged, r.Number, err)
		}
		return ctx.Err()
	})
	if _, ok := errors.AsType[*journal.Damage](err); ok {
		err = message.In(ErrLogDamaged, err)
	} else if err == nil && len(c.Heads) > 0 {
		err = message.Err("tsa.head-missing", ErrLogDamaged, c.Heads[0])
	}
	if err != nil {
		return nil, err
	}
	return &c.summary, nil
}

type checker struct {
	CheckOptions // Heads shrinks as they are found
	dir          string
	macKey       []byte
	certs        []*pkix.Certificate
	number       uint64
	summary      LogSummary
}

func (c *checker) reach(head journal.Hash) {
	c.summary.Head = head[:]
	c.Heads = slices.DeleteFunc(c.Heads, func(h []byte) bool { return bytes.Equal(h, head[:]) })
}

func (c *checker) check(r journal.Record) error {
	token, err := rfc3161.ParseToken(r.Data, nil)
	switch {
	case err != nil:
		return err
	case r.Number <= c.number || numberOf(token.Serial) != r.Number:
		return message.Err("tsa.serial-out-of-sequence", token.Serial)
	case token.Time.Before(c.summary.Last) || token.Ordering && token.Time.Equal(c.summary.Last):
		return message.Err("tsa.time-out-of-sequence", token.Time.Format(time.RFC3339Nano))
	case token.Mechanism == rfc3161.MAC && !macMatches(token, c.macKey):
		return message.Err("tsa.wrong-mac")
	case token.Mechanism == rfc3161.Signature && !c.SkipSignatures:
		if err := c.checkSignature(token); err != nil {
			return message.Err("tsa.record-signature", err)
		}
	}
	c.summary.Tokens++
	if c.summary.Tokens == 1 {
		c.summary.First = token.Time
	}
	c.number, c.summary.Last = r.Number, token.Time
	c.reach(r.Hash)
	return nil
}

func (c *checker) checkSignature(token *rfc3161.Token) error {
	named := func(cert *pkix.Certificate) bool {
		return len(token.SigningCerts) > 0 && token.SigningCerts[0].Matches(cert)
	}
	if !slices.ContainsFunc(c.certs, named) { // a running authority may have got a new key
		if err := c.loadCertificates(); err != nil {
			return err
		}
	}
	i := slices.IndexFunc(c.certs, named)
	if i < 0 {
		return message.Err("tsa.record-certificate-missing", certsDir)
	}
	return token.Verify(c.certs[i], nil)
}

func (c *checker) loadCertificates() error {
	dir := filepath.Join(c.dir, certsDir)
	entries, err := os.ReadDir(dir)
	if err != nil {
		return err
	}
	c.certs = nil
	for _, e := range entries {
		if filepath.Ext(e.Name()) != ".pem" {
			continue
		}
		b, err := os.ReadFile(filepath.Join(dir, e.Name()))
		if err != nil {
			return err
		}
		data, err := pkix.Decode(b, nil)
		if err != nil {
			return message.In(e.Name(), err)
		}
		c.certs = append(c.certs, data.Certs...)
	}
	return nil
}
