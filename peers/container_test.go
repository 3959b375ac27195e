package peers_test

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

// containerParty makes and extends containers of one kind and format.
type containerParty struct {
	name   string
	sign   func(out string, l level) error
	extend func(in, out string, l level) error
}

// containers is one kind and format, between longsig and DSS.
type containers struct {
	*world
	dss          *process
	kind, format string
	documents    []string
}

func TestDSSAndLongsigPassAndRenewEachOthersContainers(t *testing.T) {
	dss := startJava(t, "LONGSIG_DSS_LIB", "dss/AsicPeer.java", "dss/DssPeer.java")
	w := newWorld(t)
	documents := []string{w.path("offer.txt"), w.path("price list.csv")}
	for _, path := range documents {
		save(path, []byte("five\n"))
	}
	for _, format := range []string{"XAdES", "CAdES"} {
		for kind, count := range map[string]int{"asic-s": 1, "asic-e": 2} {
			c := containers{w, dss, kind, format, documents[:count]}
			c.exchange(t, c.ours(), c.theirs())
			c.exchange(t, c.theirs(), c.ours())
		}
	}
}

// exchange has one party sign at each level. The other raises its signature at
// level B, and renews the one at LTA, which the first then renews again.
func (c containers) exchange(t *testing.T, signer, other containerParty) {
	file := func(step any) string {
		return c.path(fmt.Sprintf("%s-%s-%v.%s", signer.name, c.format, step, strings.ReplaceAll(c.kind, "-", "")))
	}
	check := func(step any, l level, when occasion, err error) {
		if err == nil {
			err = c.bothPass(file(step), l, when)
		}
		if err != nil {
			t.Errorf("%s with %s, signed by %s, %v: %v", c.kind, c.format, signer.name, step, err)
		}
	}
	for _, l := range []level{B, T, LT, LTA} {
		check(l, l, today, signer.sign(file(l), l))
	}
	check("raised", LTA, signerExpired, other.extend(file(B), file("raised"), LTA))
	check("renewed", LTA, authorityExpired, other.extend(file(LTA), file("renewed"), LTA2))
	check("renewed-again", LTA, authorityExpired, signer.extend(file("renewed"), file("renewed-again"), LTA2))
}

func (c containers) bothPass(path string, l level, when occasion) error {
	found, err := ours{}.verify(job{world: c.world, in: path, level: l}, when)
	if err != nil || found != l.String() {
		return fmt.Errorf("longsig finds level %s: %v", found, err)
	}
	found, err = c.dss.ask("verify", "in="+path, "trust="+c.path("roots.pem"), "cert="+c.path("cas.pem"),
		"crl="+c.path(when.crls), "at="+when.time().Format(time.RFC3339))
	if err != nil || found != c.format+"-BASELINE-"+l.String() {
		return fmt.Errorf("DSS finds level %s: %v", found, err)
	}
	return nil
}

func (c containers) authorityFor(l level) string { return job{world: c.world, level: l}.authority() }

func (c containers) ours() containerParty {
	run := func(out string, l level, args ...string) error {
		_, err := longsig(append(args, "-o", out, "--level", min(l, LTA).String(), "--tsa", c.authorityFor(l), "--trust", c.path("roots.pem"), "--allow-private-network")...)
		return err
	}
	return containerParty{
		name: "longsig",
		sign: func(out string, l level) error {
			args := []string{"sign", "--container", c.kind, "--format", c.format, "--key", c.path("p256.key"), "--cert", c.path("p256.pem")}
			return run(out, l, append(args, c.documents...)...)
		},
		extend: func(in, out string, l level) error { return run(out, l, "extend", in) },
	}
}

func (c containers) theirs() containerParty {
	ask := func(verb, out string, l level, in ...string) error {
		fields := []string{verb, "container=" + c.kind, "format=" + c.format, "level=" + c.format + "_BASELINE_" + min(l, LTA).String(),
			"out=" + out, "key=" + c.path("p256.p12"), "tsa=" + c.authorityFor(l), "trust=" + c.path("roots.pem")}
		for _, path := range in {
			fields = append(fields, "in="+path)
		}
		_, err := c.dss.ask(fields...)
		return err
	}
	return containerParty{
		name:   "DSS",
		sign:   func(out string, l level) error { return ask("sign", out, l, c.documents...) },
		extend: func(in, out string, l level) error { return ask("extend", out, l, in) },
	}
}
