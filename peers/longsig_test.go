package peers_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/longsig/longsig/internal/app/cli"
	"github.com/longsig/longsig/report"
)

// ours is the longsig command as a party.
type ours struct{}

// longsig runs the command. A verdict other than a pass is no error.
func longsig(args ...string) ([]byte, error) {
	var out, log bytes.Buffer
	if cli.Run(context.Background(), args, strings.NewReader(""), &out, &log) == 2 {
		return nil, errors.New(log.String() + out.String())
	}
	return out.Bytes(), nil
}

func (j job) run(command, flags string, more ...string) error {
	args := []string{command, j.in, "-o", j.out, "--level", min(j.level, LTA).String(), "--lang", "en",
		"--tsa", j.authority(), "--trust", j.path("roots.pem"), "--allow-private-network"}
	for _, flag := range strings.Fields(flags + " " + j.always) {
		if flag == "policy.txt" {
			flag = j.path(flag)
		}
		args = append(args, flag)
	}
	if j.content != "" {
		args = append(args, "--content", j.content)
	}
	_, err := longsig(append(args, more...)...)
	return err
}

func (j job) keyFlags() []string {
	return []string{"--key", j.keyFile(".key"), "--cert", j.keyFile(".pem")}
}

func (o ours) sign(j job) error {
	layout := append(j.keyFlags(), "--format", strings.ToLower(j.format), "--packaging", j.packaging)
	if j.again == "" {
		return j.run("sign", j.flags, layout...)
	}
	first, second, both := j, j, j
	first.level, first.out = min(j.level, T), j.out+".first"
	second.key, second.in = "witness", first.out
	if err := errors.Join(first.run("sign", j.flags, layout...), second.run("sign", j.again, second.keyFlags()...)); err != nil || j.level <= T {
		return err
	}
	both.in, both.out = j.out, j.out+".both"
	if err := o.extend(both); err != nil {
		return err
	}
	return os.Rename(both.out, j.out)
}

func (ours) extend(j job) error { return j.run("extend", "") }

// verify demands TOTAL_PASSED without a warning, so every time-stamp is sound too.
func (ours) verify(j job, when occasion) (string, error) {
	args := []string{"verify", j.in, "--json", "--lang", "en", "--offline", "--trust", j.path("roots.pem"),
		"--crls", j.path(when.crls), "--at", when.time().Format(time.RFC3339)}
	if j.level < LT {
		args = append(args, "--certs", j.path("cas.pem"))
	}
	if j.content != "" {
		args = append(args, "--content", j.content)
	}
	out, err := longsig(args...)
	if err != nil {
		return "", err
	}
	var r report.Report
	if err := json.Unmarshal(out, &r); err != nil {
		return "", err
	}
	findings, levels := r.Findings, []string{}
	for _, s := range r.Signatures {
		findings, levels = append(findings, s.Findings...), append(levels, s.Level)
		for _, stamp := range s.Timestamps {
			findings = append(findings, stamp.Findings...)
		}
	}
	var faults []string
	for _, f := range findings {
		// A signature over one element leaves the letter's own attribute unsigned.
		partial := f.Code == "xades-content-unsigned" && strings.Contains(f.Message, "covers /letter/@xml:lang,")
		if f.Severity != "info" && !partial && !slices.Contains(dueWarnings, f.Code) {
			faults = append(faults, f.Code+": "+f.Message)
		}
	}
	if r.Indication != report.TotalPassed || faults != nil {
		return "", fmt.Errorf("%s %s", r.Indication, strings.Join(faults, "; "))
	}
	return strings.Join(slices.Compact(levels), "+"), nil
}

// dueWarnings are right to give: for a second signer's seal, for signatures that
// xmlsec1 and pdfsig make without any AdES property, and for CRLs from the start of a slow run.
var dueWarnings = []string{"seal-added-after-signing", "signer-certificate-unsigned", "status-predates-signature"}
