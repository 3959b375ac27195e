package server

import (
	"crypto"
	"encoding/base64"
	"encoding/json"
	"io"
	"strings"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/format"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/report"
)

const (
	maxCertificates = 1 << 20
	maxState        = 32 << 20
)

func (c *call) level() (longsig.Level, error) {
	if !c.form.has("level") {
		return "", nil
	}
	level, err := longsig.ParseLevel(c.form.get("level"))
	if err != nil {
		return "", badRequest.because("server.in-field", "level", err)
	}
	return level, nil
}

func (c *call) hash() (crypto.Hash, error) {
	h := algo.HashByName(c.form.get("hash")).Crypto()
	if h == 0 && c.form.has("hash") {
		return 0, badRequest.because("server.not-a-choice", "hash", "sha256, sha384, sha512, sha3-256, sha3-384, sha3-512")
	}
	return h, nil
}

func (c *call) extendOptions() (longsig.ExtendOptions, error) {
	level, err := c.level()
	return longsig.ExtendOptions{
		Level: level, Profile: c.profile(), TSA: c.opts.TSA, Trust: c.trust, Now: c.opts.Now,
		Signatures: c.form.values["signature"], Content: c.form.content(), Password: c.form.get("password"), Force: c.form.flag("force"),
	}, err
}

// signedReply answers with the file that produce writes.
func (c *call) signedReply(produce func(io.Writer) (*longsig.Result, error), name func(*longsig.Result) string) (*reply, error) {
	var result *longsig.Result
	answer, err := c.spooled(binaryType, func(w io.Writer) (err error) {
		result, err = produce(w)
		return err
	})
	if err != nil {
		return nil, err
	}
	if !result.RenewBy.IsZero() {
		answer.header.Set(renewByHeader, result.RenewBy.UTC().Format(time.RFC3339))
	}
	if codes := codesOf(result.Warnings); codes != "" {
		answer.header.Set(warningsHeader, codes)
	}
	return answer.attach(name(result)), nil
}

func codesOf(findings []report.Finding) string {
	var codes []string
	seen := map[string]bool{}
	for _, f := range findings {
		if !seen[f.Code] {
			codes, seen[f.Code] = append(codes, f.Code), true
		}
	}
	return strings.Join(codes, ", ")
}

func (c *call) extend() (*reply, error) {
	opts, err := c.extendOptions()
	if err != nil {
		return nil, err
	}
	file := c.form.file("file")
	return c.signedReply(
		func(w io.Writer) (*longsig.Result, error) { return longsig.Extend(c.r.Context(), w, file.open(), opts) },
		func(*longsig.Result) string { return file.name })
}

func (c *call) timestamp() (*reply, error) {
	h, err := c.hash()
	if err != nil {
		return nil, err
	}
	file, opts := c.form.file("file"), longsig.TimestampOptions{TSA: c.opts.TSA, Hash: h, Embed: c.form.flag("embed"), Password: c.form.get("password")}
	var stamped time.Time
	answer, err := c.spooled(binaryType, func(w io.Writer) (err error) {
		stamped, err = longsig.Timestamp(c.r.Context(), w, file.open(), opts)
		return err
	})
	if err != nil {
		return nil, err
	}
	answer.header.Set(timeHeader, stamped.UTC().Format(time.RFC3339Nano))
	if opts.Embed {
		return answer.attach(file.name), nil
	}
	return answer.attach(file.name + ".tst"), nil
}

// prepared is the answer to the first step of signing.
type prepared struct {
	Schema    int    `json:"schema"`
	Algorithm string `json:"algorithm"`
	// Data is for a signer that hashes, and Digest for one that does not. At least one is given.
	Data            []byte `json:"data,omitempty"`
	Digest          []byte `json:"digest,omitempty"`
	DigestAlgorithm string `json:"digestAlgorithm,omitempty"`
	// State is what `longsig sign --prepare` saves.
	State string `json:"state"`
}

func (c *call) prepare() (*reply, error) {
	opts, err := c.signOptions()
	if err != nil {
		return nil, err
	}
	chain, err := c.chain()
	if err != nil {
		return nil, err
	}
	p, err := longsig.Prepare(c.r.Context(), c.form.file("file").open(), chain, opts)
	if err != nil {
		return nil, err
	}
	state, err := json.Marshal(p)
	if err != nil {
		return nil, internal.hidden(err)
	}
	// What the second step would refuse is refused now, before the key is used. A profile may have chosen the level.
	var planned struct{ Level longsig.Level }
	json.Unmarshal(state, &planned)
	if planned.Level != longsig.B && c.opts.TSA == nil {
		return nil, needsAuthority(c)
	}
	if len(state) > maxState {
		return nil, overLimit.because("server.large-state", maxState, p.Algorithm())
	}
	answer := prepared{Schema: report.Schema, Algorithm: p.Algorithm(), Data: p.Data(), State: string(state)}
	if input, signer := p.SignerInput(); signer.HashFunc() != 0 {
		answer.Digest, answer.DigestAlgorithm = input, signer.HashFunc().String()
	}
	return c.json(answer)
}

func (c *call) signOptions() (opts longsig.SignOptions, err error) {
	opts = longsig.SignOptions{
		Format: longsig.Format(c.form.get("format")), Packaging: longsig.Packaging(c.form.get("packaging")), Profile: c.profile(),
		TSA: c.opts.TSA, Trust: c.trust, Now: c.opts.Now, PSS: c.form.flag("pss"), ID: c.form.get("id"),
		Parallel: c.form.flag("parallel"), CounterSign: c.form.get("counterSign"), Content: c.form.content(), Password: c.form.get("password"),
	}
	if opts.Hash, err = c.hash(); err != nil {
		return opts, err
	}
	opts.Level, err = c.level()
	return opts, err
}

func (c *call) chain() (chain [][]byte, err error) {
	left := int64(maxCertificates)
	for _, u := range c.form.files["certificate"] {
		left -= u.Size()
		if left < 0 {
			return nil, overLimit.because("server.large-certificates", maxCertificates)
		}
		raw, err := io.ReadAll(u)
		if err != nil {
			return nil, err
		}
		data, err := pkix.Decode(raw, nil)
		if err != nil {
			return nil, message.In(u.name, err)
		}
		for _, cert := range data.Certs {
			chain = append(chain, cert.Raw)
		}
	}
	return chain, nil
}

// finish trusts the state no more than the file. The state names no path or
// address, and Finish writes nothing unless the assembled signature is intact.
func (c *call) finish() (*reply, error) {
	opts, err := c.extendOptions()
	if err != nil {
		return nil, err
	}
	value, err := base64.StdEncoding.DecodeString(strings.TrimSpace(c.form.get("signatureValue")))
	if err != nil {
		return nil, badRequest.because("server.not-base64", "signatureValue")
	}
	state, err := c.form.file("state").load("limit.state-bytes", maxState)
	if err != nil {
		return nil, err
	}
	var p longsig.Prepared
	if err := p.UnmarshalJSON(state); err != nil {
		return nil, badRequest.because("server.in-field", "state", err)
	}
	file := c.form.file("file")
	return c.signedReply(
		func(w io.Writer) (*longsig.Result, error) {
			return longsig.Finish(c.r.Context(), w, file.open(), &p, value, opts)
		},
		func(result *longsig.Result) string {
			return format.SignedName(file.name, string(result.Format), model.Packaging(result.Packaging))
		})
}
