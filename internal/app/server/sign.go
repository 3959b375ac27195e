package server

import (
	"cmp"
	"crypto"
	"encoding/base64"
	"encoding/json"
	"io"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/app/options"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/format"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/report"
)

const (
	maxCertificates = 1 << 20
	maxState        = 32 << 20
)

func (f *form) level(name string) (longsig.Level, error) {
	if !f.has(name) {
		return "", nil
	}
	level, err := longsig.ParseLevel(f.get(name))
	if err != nil {
		return "", badRequest.because("server.in-field", name, err)
	}
	return level, nil
}

func (f *form) hashes(name string) (hashes []crypto.Hash, _ error) {
	for _, value := range f.values[name] {
		var h options.Hash
		if err := h.Set(value); err != nil {
			return nil, badRequest.because("server.in-field", name, err)
		}
		hashes = append(hashes, crypto.Hash(h))
	}
	return hashes, nil
}

func (c *call) extendOptions() (opts longsig.ExtendOptions, err error) {
	opts = longsig.ExtendOptions{
		Profile: c.profile(), TSA: c.opts.TSA, Trust: c.trust, Now: c.opts.Now,
		Signatures: c.form.values["signature"], Password: c.form.get("password"), Force: c.form.flag("force"),
	}
	if _, err = c.form.setFlags(func(f *pflag.FlagSet) { options.RegisterForms(f, &opts.Forms) }); err != nil {
		return opts, err
	}
	opts.Content, err = c.form.content()
	if err != nil {
		return opts, err
	}
	opts.Level, err = c.form.level("level")
	return opts, err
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
	codes := codesOf(result.Warnings)
	if codes != "" {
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
	opts := longsig.TimestampOptions{TSA: c.opts.TSA, Trust: c.trust, Now: c.opts.Now, Embed: c.form.flag("embed"), Password: c.form.get("password")}
	hashes, err := c.form.hashes("hash")
	if err != nil {
		return nil, err
	}
	opts.Hash = cmp.Or(hashes...)
	opts.FurtherHashes, err = c.form.hashes("alsoHash")
	if err != nil {
		return nil, err
	}
	opts.Container, opts.Content = longsig.Container(c.form.get("container")), c.form.open("content")
	file, err := c.form.document()
	if err != nil {
		return nil, err
	}
	var stamped time.Time
	answer, err := c.spooled(binaryType, func(w io.Writer) (err error) {
		stamped, err = longsig.Timestamp(c.r.Context(), w, file, opts)
		return err
	})
	if err != nil {
		return nil, err
	}
	answer.header.Set(timeHeader, stamped.UTC().Format(time.RFC3339Nano))
	switch {
	case opts.Container != "":
		return answer.attach(format.ContainerName(file.Name(), string(opts.Container))), nil
	case opts.Embed:
		return answer.attach(file.Name()), nil
	}
	return answer.attach(file.Name() + ".tst"), nil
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
	file, err := c.form.document()
	if err != nil {
		return nil, err
	}
	p, err := longsig.Prepare(c.r.Context(), file, chain, opts)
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
	input, signer := p.SignerInput()
	if signer.HashFunc() != 0 {
		answer.Digest, answer.DigestAlgorithm = input, signer.HashFunc().String()
	}
	return c.json(answer)
}

func (c *call) signOptions() (longsig.SignOptions, error) {
	common, err := c.extendOptions()
	if err != nil {
		return longsig.SignOptions{}, err
	}
	var flags options.Sign
	files, err := c.form.setFlags(flags.Register)
	if err != nil {
		return longsig.SignOptions{}, err
	}
	opts, err := flags.Options(common, c.form.get("level"), files)
	if err != nil && !limit.Is(err) {
		return opts, badRequest.from(err)
	}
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
	file, err := c.form.document()
	if err != nil {
		return nil, err
	}
	return c.signedReply(
		func(w io.Writer) (*longsig.Result, error) {
			return longsig.Finish(c.r.Context(), w, file, &p, value, opts)
		},
		func(result *longsig.Result) string {
			return format.SignedName(file.Name(), string(result.Format), model.Packaging(result.Packaging))
		})
}
