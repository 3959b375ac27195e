package peers_test

import (
	"path/filepath"
	"slices"
	"testing"

	"github.com/longsig/longsig/internal/base/testenv"
)

// peer is another implementation, and what it is able to do.
type peer struct {
	name  string
	start func(*testing.T, *world) party
	// reads lists the formats that it verifies, and archives those in which it
	// uses embedded validation data and archive time-stamps.
	reads, archives []string
	writes          []form
	// only names the forms of ours that it is given, if not all. The first is its control.
	only []string
	// extends lists, by format, the levels to which it can take a signature.
	extends map[string][]level
	// levelName is what it should call a level, if it names any.
	levelName func(form, level) string
}

var (
	allFormats = []string{"CAdES", "XAdES", "PAdES", "JAdES"}
	us         = peer{name: "longsig", archives: allFormats, levelName: func(_ form, l level) string { return min(l, LTA).String() }}
)

const dssName, pyHankoName, xades4jName = "EU DSS", "pyHanko", "xades4j"

var peers = []peer{{
	name:  dssName,
	start: startDSS,
	reads: allFormats, archives: allFormats,
	writes: slices.Concat(
		plain("CAdES", nil, "enveloping", "detached"),
		plain("XAdES", nil, "enveloped", "enveloping", "detached", "internally detached"),
		[]form{{format: "XAdES", packaging: "enveloped", name: "legacy", variant: "legacy", levels: allLevels, key: "rsa", outside: true}},
		plain("PAdES", nil, "enveloped"),
		plain("JAdES", nil, "enveloping", "detached"),
		[]form{
			{format: "JAdES", packaging: "detached", name: "by URI", variant: "by-uri"},
			{format: "JAdES", packaging: "enveloping", name: "flattened", variant: "flattened"},
			{format: "JAdES", packaging: "enveloping", name: "unencoded", variant: "unencoded"},
		}),
	extends:   map[string][]level{"CAdES": baselineLevels, "XAdES": allLevels, "PAdES": baselineLevels, "JAdES": baselineLevels},
	levelName: dssLevel,
}, {
	name: pyHankoName,
	start: func(t *testing.T, _ *world) party {
		return driver{process: start(t, testenv.Env(t, "LONGSIG_PYTHON"), "-W", "ignore", "python/pyhanko_peer.py")}
	},
	reads: []string{"CAdES", "PAdES"}, archives: []string{"PAdES"},
	writes: slices.Concat(plain("CAdES", []level{B, T}, "enveloping", "detached"), plain("PAdES", nil, "enveloped"),
		[]form{{format: "PAdES", packaging: "enveloped", name: "RSA", key: "rsa"}}),
	extends: map[string][]level{"PAdES": baselineLevels},
}, {
	name: xades4jName,
	start: func(t *testing.T, _ *world) party {
		return driver{process: startJava(t, "LONGSIG_XADES4J_LIB", "xades4j/Xades4jPeer.java")}
	},
	reads:   []string{"XAdES"},
	writes:  signedBy("rsa", plain("XAdES", []level{B, T, C, LT, LTA, LTA2}, "enveloped", "enveloping", "detached")),
	extends: map[string][]level{"XAdES": allLevels},
}, {
	name: "Bouncy Castle",
	start: func(t *testing.T, _ *world) party {
		return driver{process: startJava(t, "LONGSIG_PEERS_LIB", "bc/BcPeer.java", "bc/CheckStamp.java")}
	},
	reads:     []string{"CAdES"},
	writes:    plain("CAdES", []level{B, T}, "enveloping", "detached"),
	extends:   map[string][]level{"CAdES": {T}},
	levelName: func(_ form, l level) string { return min(l, T).String() },
}, {
	name: "OpenSSL", start: startOpenSSL,
	reads: []string{"CAdES"},
	writes: append(plain("CAdES", []level{B}, "enveloping", "detached"),
		form{format: "CAdES", packaging: "enveloping", name: "streamed BER", variant: "-stream", levels: []level{B}}),
}, {
	name: "xmlsec1", start: startXmlsec,
	reads:  []string{"XAdES"},
	writes: plain("XAdES", []level{B}, "enveloped", "enveloping", "detached"),
}, {
	name: "signxml",
	start: func(t *testing.T, _ *world) party {
		return driver{process: start(t, testenv.Env(t, "LONGSIG_PYTHON"), "-W", "ignore", "python/signxml_peer.py")}
	},
	reads: []string{"XAdES"}, only: withoutFilter,
	writes: []form{{format: "XAdES", packaging: "enveloped", key: "rsa", levels: []level{B}, noLang: true}, plainXML},
}, {
	name: "Mono", start: startMono,
	reads: []string{"XAdES"}, only: withoutFilter,
	writes: []form{plainXML},
}, {
	name: "pdfsig", start: startPdfsig,
	reads:  []string{"PAdES"},
	writes: signedBy("rsa", plain("PAdES", []level{B}, "enveloped")),
}}

var (
	// withoutFilter ends with a form that has XPath Filter 2.0, to show why the others exist.
	withoutFilter = []string{"enveloped transform", "xmldsig", "RSA"}
	plainXML      = form{format: "XAdES", packaging: "enveloped", name: "xmldsig", variant: "xmldsig", key: "rsa", levels: []level{B}, noLang: true}
)

// given returns the forms of ours that the peer is to read.
func (p peer) given() []form {
	return slices.DeleteFunc(slices.Clone(ourForms), func(f form) bool {
		return !slices.Contains(p.reads, f.format) || p.only != nil && !slices.Contains(p.only, f.title())
	})
}

func startMono(t *testing.T, _ *world) party {
	program := filepath.Join(t.TempDir(), "peer.exe")
	testenv.Run(t, ".", "mcs", "-warnaserror", "-r:System.Security", "-r:Mono.Security", "-out:"+program, "mono/SignedXmlPeer.cs")
	return driver{process: start(t, testenv.Tool(t, "mono"), program)}
}

func startDSS(t *testing.T, _ *world) party {
	return driver{startJava(t, "LONGSIG_DSS_LIB", "dss/DssPeer.java"), func(f form, l level) string {
		if f.format == "XAdES" && l >= C && slices.Contains(f.ladder(), C) {
			return "XAdES_" + map[level]string{C: "C", X: "X", LT: "XL", LTA: "A", LTA2: "A"}[l]
		}
		return f.format + "_BASELINE_" + min(l, LTA).String()
	}}
}

func dssLevel(f form, l level) string { return f.format + "-BASELINE-" + min(l, LTA).String() }
