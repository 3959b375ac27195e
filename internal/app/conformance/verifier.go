package conformance

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/report"
)

// Verifier is a program under test. It is run once for each item, in the item's folder.
type Verifier struct {
	program string
	args    []string
	// own says that it is longsig, whose report is held to the item's reason.
	own bool
}

// timeout bounds one run of a verifier.
const timeout = 2 * time.Minute

// Own returns the longsig command at a path.
func Own(program string) *Verifier {
	return &Verifier{program: program, args: []string{"verify", "--json"}, own: true}
}

// Other returns the verifier that a command line starts. Its exit status is 0
// for a valid file. Where it has no placeholder, it is given the item's Args.
func Other(commandLine string) (*Verifier, error) {
	words, err := split(commandLine)
	if err != nil {
		return nil, err
	}
	program, err := exec.LookPath(words[0])
	if err == nil {
		program, err = filepath.Abs(program) // it runs in other folders
	}
	return &Verifier{program: program, args: words[1:]}, err
}

// split cuts at spaces outside quotes. No shell is involved, so it works alike
// on every system, and nothing in an item.json can become a command.
func split(line string) (words []string, err error) {
	var quote rune
	inWord := false
	for _, c := range line {
		if quote == 0 && unicode.IsSpace(c) {
			inWord = false
			continue
		}
		if !inWord {
			words, inWord = append(words, ""), true
		}
		switch {
		case quote != 0 && c == quote:
			quote = 0
		case quote == 0 && (c == '"' || c == '\''):
			quote = c
		default:
			words[len(words)-1] += string(c)
		}
	}
	switch {
	case quote != 0:
		return nil, message.Err("conformance.open-quote", quote)
	case len(words) == 0:
		return nil, message.Err("conformance.no-program")
	}
	return words, nil
}

// arguments fills in the placeholders. A word is left out if one of its placeholders has no value.
func (v *Verifier) arguments(item Item) []string {
	values := []string{"{file}", item.File, "{content}", item.Content, "{policy}", item.Policy, "{at}", item.At}
	var args []string
	placed := false
	for _, word := range v.args {
		keep := true
		for pair := range slices.Chunk(values, 2) {
			if strings.Contains(word, pair[0]) {
				placed, keep = true, keep && pair[1] != ""
			}
		}
		if keep {
			args = append(args, strings.NewReplacer(values...).Replace(word))
		}
	}
	if !placed {
		args = append(args, item.Args...)
	}
	return args
}

// outcome is what a verifier made of an item.
type outcome struct {
	// got is valid or invalid, or empty if the verifier gave no verdict.
	got string
	// fault says why the outcome is not the expected one.
	fault message.Text
}

func (o outcome) right() bool { return o.fault.IsZero() }

// lastStatus is the highest exit status that is a verdict. Shells use those above for a program that did not run, or was killed.
const lastStatus = 125

func (v *Verifier) verify(ctx context.Context, dir string, item Item) outcome {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, v.program, v.arguments(item)...)
	cmd.Dir, cmd.Stdout, cmd.Stderr, cmd.WaitDelay = dir, &stdout, &stderr, time.Second
	err := cmd.Run()
	status := cmd.ProcessState.ExitCode()
	switch {
	case ctx.Err() != nil:
		return outcome{fault: message.New("conformance.timeout", timeout)}
	case status < 0, status > lastStatus, v.own && status == 2:
		return outcome{fault: message.New("conformance.no-verdict", cmp.Or(v.complaint(stdout.String(), stderr.String()), err.Error()))}
	}
	o := outcome{got: valid}
	if status != 0 {
		o.got = invalid
	}
	if v.own {
		o.fault = checkReport(item, stdout.Bytes())
	}
	if o.got != item.Expect && o.right() {
		o.fault = message.New("conformance.exit-status", status)
		complaint := lastLine(stderr.String())
		if complaint != "" {
			o.fault = message.Verbatim(complaint)
		}
	}
	return o
}

// complaint is what a verifier that gave no verdict said about it. longsig
// gives the cause on its first line, and hints after it.
func (v *Verifier) complaint(stdout, stderr string) string {
	if v.own {
		first, _, _ := strings.Cut(stderr, "\n")
		return first
	}
	return cmp.Or(lastLine(stderr), lastLine(stdout))
}

func lastLine(text string) string {
	text = strings.TrimSpace(text)
	return strings.TrimSpace(text[strings.LastIndexByte(text, '\n')+1:])
}

// consequences are the findings that follow from an item's reason. Without a
// sound time-stamp the signer is judged at the validation time, for which the
// item has no CRL.
var consequences = map[string][]string{
	"timestamp-signature-mismatch": {"timestamp-not-sound", "timestamp-must-be-sound", "no-revocation-data"},
}

// checkReport says what is wrong with longsig's report on an item, if anything.
// As in the report's own tally (part 1, 2.5.2), a warning that has nothing to do
// with the item counts against the verifier.
func checkReport(item Item, encoded []byte) message.Text {
	var r report.Report
	if err := json.Unmarshal(encoded, &r); err != nil || len(r.Signatures) == 0 {
		return message.New("conformance.no-report")
	}
	findings := r.Findings
	for _, s := range r.Signatures {
		findings = append(findings, s.Findings...)
		for _, t := range s.Timestamps {
			findings = append(findings, t.Findings...)
		}
	}
	found := item.Reason == ""
	for _, f := range findings {
		switch {
		case f.Code == item.Reason:
			found = true
		case f.Severity != "info" && !slices.Contains(consequences[item.Reason], f.Code):
			return message.New("conformance.unexpected-finding", f.Code, f.Message)
		}
	}
	if !found {
		return message.New("conformance.missing-finding", item.Reason)
	}
	for _, s := range r.Signatures {
		if s.Level != item.Level || len(s.Timestamps) != item.Timestamps {
			return message.New("conformance.wrong-level", s.Level, len(s.Timestamps), item.Level, item.Timestamps)
		}
	}
	return message.Text{}
}
