package longsig_test

import (
	"bytes"
	"context"
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
)

var formatsOf = map[longsig.Profile][]longsig.Format{
	longsig.Baseline: allFormats,
	longsig.JAHIS3:   allFormats,
	longsig.JAHIS2:   {longsig.CAdES, longsig.XAdES, longsig.PAdES},
	longsig.ECOM:     {longsig.CAdES, longsig.XAdES},
}

func eachProfile(t *testing.T, test func(*testing.T, longsig.Profile, longsig.Format)) {
	for profile, formats := range formatsOf {
		for _, format := range formats {
			t.Run(fmt.Sprint(profile, "/", format), func(t *testing.T) { test(t, profile, format) })
		}
	}
}

func (w world) signUnder(profile longsig.Profile, format longsig.Format, level longsig.Level) []byte {
	w.t.Helper()
	opts := w.signOptions(level)
	opts.Profile = profile
	return w.must(w.trySign(samples[format], opts))
}

func (w world) verifyUnder(profile longsig.Profile, signed []byte, trust pki.Trust) *report.Report {
	w.t.Helper()
	r, err := longsig.NewVerifier(trust).Verify(context.Background(), longsig.FromBytes("sample", signed), longsig.VerifyOptions{At: w.Clock.Now(), Profile: profile})
	if err != nil {
		w.t.Fatal(err)
	}
	return r
}

func (w world) extendUnder(profile longsig.Profile, signed []byte, level longsig.Level) ([]byte, error) {
	opts := w.extendOptions(level)
	opts.Profile = profile
	return w.tryExtend(signed, opts)
}

// remarks returns the messages of the findings whose code starts with prefix.
func remarks(findings []report.Finding, prefix string) (messages []string) {
	for _, f := range findings {
		if strings.HasPrefix(f.Code, prefix) {
			messages = append(messages, f.Message)
		}
	}
	return messages
}

// conforms demands a pass and conformance, with no warning but about the given elements.
func (w world) conforms(profile longsig.Profile, signed []byte, trust pki.Trust, agreed ...string) *report.Report {
	w.t.Helper()
	r := w.verifyUnder(profile, signed, trust)
	w.expect(r, report.TotalPassed)
	for _, s := range r.Signatures {
		unexpected := slices.DeleteFunc(remarks(s.Findings, "profile-"), func(message string) bool {
			return slices.ContainsFunc(agreed, func(element string) bool { return strings.Contains(message, " "+element+" ") })
		})
		if *s.Profile != (report.Profile{Name: string(profile), Conforms: true}) || len(unexpected) > 0 {
			w.t.Fatal(s.Profile, s.Findings)
		}
	}
	return r
}

func (w world) elements(signed []byte) string {
	inspection, err := longsig.Inspect(context.Background(), longsig.FromBytes("sample", signed), longsig.InspectOptions{})
	if err != nil {
		w.t.Fatal(err)
	}
	return string(w.must(json.Marshal(inspection)))
}

func TestWhatAProfileWritesConformsAtEveryLevelAndAfterRenewal(t *testing.T) {
	eachProfile(t, func(t *testing.T, profile longsig.Profile, format longsig.Format) {
		w := newWorld(t)
		signed := w.signUnder(profile, format, longsig.T)
		w.conforms(profile, signed, w.Trust())
		signed = w.must(w.extendUnder(profile, signed, longsig.LT))
		w.conforms(profile, signed, w.offline(), "ES-XL")
		w.conforms(profile, w.must(w.extendUnder(profile, signed, longsig.LTA)), w.offline())

		signed = w.signUnder(profile, format, longsig.LTA)
		w.conforms(profile, signed, w.offline())
		w.Clock.Set(epoch.AddDate(8, 0, 0))
		w.TSA = w.Root.NewTSA(testpki.Spec{Name: "Second TSA"})
		// The archive renews without a profile, and must keep to the file's forms.
		for _, renewed := range [][]byte{w.must(w.extendUnder(profile, signed, longsig.LTA)), w.extend(signed, longsig.LTA)} {
			w.conforms(profile, renewed, w.offline(), "TimeStampValidationData", "tstVD")
		}
	})
}

func TestEveryPackagingAndSecondSignerConforms(t *testing.T) {
	eachProfile(t, func(t *testing.T, profile longsig.Profile, format longsig.Format) {
		w := newWorld(t)
		opts := w.signOptions(longsig.LTA)
		opts.Profile, opts.Format, opts.Parallel = profile, format, true
		first := longsig.T // a CAdES archive time-stamp before version 3 covers the list of certificates
		if format == longsig.PAdES {
			first = longsig.LTA // figure 6.5.5 of JAHIS
		}
		twice := w.must(w.trySign(w.signUnder(profile, format, first), opts))
		if r := w.conforms(profile, twice, w.Trust()); len(r.Signatures) != 2 {
			t.Fatal(len(r.Signatures), "signatures")
		}
		if format == longsig.PAdES {
			return
		}
		opts.Parallel, opts.Packaging = false, longsig.Enveloping
		w.conforms(profile, w.must(w.trySign(samples[format], opts)), w.offline())
		opts.Packaging = longsig.Detached
		r, err := longsig.NewVerifier(w.offline()).Verify(t.Context(), longsig.FromBytes("signature", w.must(w.trySign(samples[format], opts))),
			longsig.VerifyOptions{At: epoch, Profile: profile, Content: []*longsig.File{longsig.FromBytes("sample", samples[format])}})
		if err != nil || r.Indication != report.TotalPassed || !r.Signatures[0].Profile.Conforms {
			t.Fatal(r, err)
		}
	})
}

func TestProfilesChooseTheirForms(t *testing.T) {
	for _, c := range []struct {
		profile    longsig.Profile
		format     longsig.Format
		archive    string
		has, lacks []string
	}{
		{longsig.JAHIS3, longsig.CAdES, "", []string{"archive-time-stamp-v2", "complete-revocation-references", "certificate-values"}, []string{"cms-algorithm-protection"}},
		{longsig.JAHIS3, longsig.CAdES, "v3", []string{"archive-time-stamp-v3"}, []string{"certificate-values", "cms-algorithm-protection"}},
		{longsig.JAHIS3, longsig.XAdES, "", []string{"SigningCertificateV2", "-keyinfo"}, []string{"DataObjectFormat", "TimeStampValidationData"}},
		{longsig.JAHIS3, longsig.JAdES, "", []string{"protected/sigT"}, []string{"protected/iat", "protected/crit"}},
		{longsig.JAHIS2, longsig.XAdES, "", []string{"TimeStampValidationData"}, []string{"SigningCertificateV2"}},
		{longsig.ECOM, longsig.CAdES, "", []string{`/archive-time-stamp"`, `/signing-certificate"`}, []string{"-v2", "-v3"}},
		{longsig.ECOM, longsig.XAdES, "", []string{"XAdES-A 1.3.1", "ArchiveTimeStamp/Include"}, []string{"TimeStampValidationData"}},
	} {
		w := newWorld(t)
		opts := w.signOptions(longsig.LTA)
		opts.Profile, opts.Forms.ArchiveTimestamp = c.profile, c.archive
		signed := w.must(w.trySign(samples[c.format], opts))
		w.conforms(c.profile, signed, w.offline(), "crls/other") // the place for OCSP under version 3
		elements := w.elements(signed)
		for _, name := range slices.Concat(c.has, c.lacks) {
			if strings.Contains(elements, name) != slices.Contains(c.has, name) {
				t.Errorf("%v %v %v is wrong about %v", c.profile, c.format, c.archive, name)
			}
		}
	}
}

func TestJAHISGetsItsCertificateValuesWhenTheHeaderHasThemAll(t *testing.T) {
	w := newWorld(t)
	opts := w.signOptions(longsig.LT)
	opts.Profile, opts.Trust.Anchors = longsig.JAHIS3, &pki.Pool{}
	for _, der := range [][]byte{w.CA.Certificate.Raw, w.TSA.Certificate.Raw} {
		if err := opts.Trust.Anchors.Add(der); err != nil {
			t.Fatal(err)
		}
	}
	w.conforms(longsig.JAHIS3, w.must(w.trySign(samples[longsig.JAdES], opts)), opts.Trust)
}

// countingKey tells whether a card would have asked for its PIN.
type countingKey struct {
	crypto.Signer
	uses int
}

func (k *countingKey) Sign(r io.Reader, digest []byte, opts crypto.SignerOpts) ([]byte, error) {
	k.uses++
	return k.Signer.Sign(r, digest, opts)
}

func TestSigningRefusesWhatTheProfileForbidsBeforeUsingTheKey(t *testing.T) {
	type o = longsig.SignOptions
	implied := &longsig.SignaturePolicy{Implied: true}
	for want, opts := range map[string]o{
		"is not a profile":                        {Profile: "jahis-4", Format: longsig.CAdES},
		"jahis-3 has no level B":                  {Profile: longsig.JAHIS3, Format: longsig.XAdES, Level: longsig.B},
		"jahis-2 has no level C":                  {Profile: longsig.JAHIS2, Format: longsig.CAdES, Level: longsig.C},
		"ecom has no level X":                     {Profile: longsig.ECOM, Format: longsig.CAdES, Level: longsig.X},
		"ecom has no rules for pades":             {Profile: longsig.ECOM, Format: longsig.PAdES},
		"jahis-2 has no rules for jades":          {Profile: longsig.JAHIS2, Format: longsig.JAdES},
		"over references; leave it out":           {Profile: longsig.JAHIS3, Format: longsig.CAdES, Level: longsig.LTA, Forms: longsig.Forms{ReferencesTimestamp: 1}},
		"baseline has no references":              {Profile: longsig.Baseline, Format: longsig.XAdES, Level: longsig.LT, Forms: longsig.Forms{References: true}},
		"ecom has no archive time-stamp v3":       {Profile: longsig.ECOM, Format: longsig.CAdES, Level: longsig.LTA, Forms: longsig.Forms{ArchiveTimestamp: "v3"}},
		"forbids signature-policy-identifier":     {Profile: longsig.JAHIS3, Format: longsig.CAdES, Policy: implied},
		"requires signing-time":                   {Profile: longsig.Baseline, Format: longsig.CAdES, CAdES: &longsig.CAdESOptions{NoSigningTime: true}},
		"QualifyingPropertiesReference":           {Profile: longsig.Baseline, Format: longsig.XAdES, XAdES: &longsig.XAdESOptions{IndirectProperties: true}},
		"each signed document must have one":      {Profile: longsig.Baseline, Format: longsig.XAdES, XAdES: &longsig.XAdESOptions{NoDataFormat: true}},
		"(JAHIS table 6.4.1)":                     {Profile: longsig.JAHIS3, Format: longsig.XAdES, XAdES: &longsig.XAdESOptions{Canonicalization: "inclusive"}},
		"(JAHIS appendix table 3.1)":              {Profile: longsig.JAHIS2, Format: longsig.XAdES, XAdES: &longsig.XAdESOptions{Canonicalization: "exclusive"}},
		"must be of XAdES 1.1.1":                  {Profile: longsig.ECOM, Format: longsig.XAdES, XAdES: &longsig.XAdESOptions{Version: "1.3.2"}},
		"(JAHIS table 6.6.5)":                     {Profile: longsig.JAHIS3, Format: longsig.JAdES, Packaging: longsig.Detached, JAdES: &longsig.JAdESOptions{ByURI: true}},
		"the compact form has no place":           {Profile: longsig.JAHIS3, Format: longsig.JAdES, JAdES: &longsig.JAdESOptions{Serialization: longsig.CompactJWS}},
		"beside a commitment type or a signature": {Profile: longsig.Baseline, Format: longsig.PAdES, Policy: implied, Claims: longsig.Claims{Reason: "seen"}},
	} {
		w := newWorld(t)
		opts.TSA, opts.Trust, opts.Now = w.TSA.Client(), w.Trust(), w.Clock.Now
		key := w.Signer.SigningKey()
		counted := &countingKey{Signer: key.Signer}
		key.Signer = counted
		var out bytes.Buffer
		_, err := longsig.Sign(t.Context(), &out, longsig.FromBytes("sample", samples[opts.Format]), key, opts)
		if err == nil || !strings.Contains(err.Error(), want) || counted.uses+out.Len() > 0 {
			t.Errorf("want %q, got %v after %d uses of the key and %d bytes", want, err, counted.uses, out.Len())
		}
	}
}

func TestExtendingRefusesAViolationUnlessForced(t *testing.T) {
	w := newWorld(t)
	unstamped := w.sign(longsig.PAdES, longsig.B) // only a document time-stamp can be added to it
	out, err := w.extendUnder(longsig.JAHIS3, unstamped, longsig.LTA)
	if _, refused := errors.AsType[*longsig.RefusedError](err); !refused || len(out) > 0 || !strings.Contains(err.Error(), "table 6.5.6") {
		t.Fatal(err)
	}
	opts := w.extendOptions(longsig.LTA)
	opts.Profile, opts.Force = longsig.JAHIS3, true
	result, err := longsig.Extend(t.Context(), io.Discard, longsig.FromBytes("sample", unstamped), opts)
	if err != nil || len(remarks(result.Warnings, "profile-element-missing")) != 1 {
		t.Fatal(result, err)
	}
}

func TestASignatureMadeWithoutAProfileCanBeExtendedIntoJAHIS(t *testing.T) {
	for _, format := range []longsig.Format{longsig.CAdES, longsig.XAdES, longsig.JAdES} {
		w := newWorld(t)
		signed := w.must(w.extendUnder(longsig.JAHIS3, w.sign(format, longsig.B), longsig.LTA))
		w.conforms(longsig.JAHIS3, signed, w.offline(), "cms-algorithm-protection", "DataObjectFormat", "KeyInfo", "iat")
	}
}

func TestAPreparedSignatureRemembersItsProfile(t *testing.T) {
	eachProfile(t, func(t *testing.T, profile longsig.Profile, format longsig.Format) {
		w := newWorld(t)
		key, document := w.Signer.SigningKey(), longsig.FromBytes("sample", samples[format])
		prepared, err := longsig.Prepare(t.Context(), document, key.Chain, longsig.SignOptions{Profile: profile, Level: longsig.LTA, Now: w.Clock.Now})
		if err != nil {
			t.Fatal(err)
		}
		var stored longsig.Prepared
		if err := json.Unmarshal(w.must(json.Marshal(prepared)), &stored); err != nil {
			t.Fatal(err)
		}
		digest, how := stored.SignerInput()
		var out bytes.Buffer
		if _, err := longsig.Finish(t.Context(), &out, document, &stored, w.must(key.Signer.Sign(rand.Reader, digest, how)), w.extendOptions("")); err != nil {
			t.Fatal(err)
		}
		w.conforms(profile, out.Bytes(), w.offline())
	})
}

func TestAViolationLeavesTheIndicationAlone(t *testing.T) {
	eachFormat(t, func(t *testing.T, format longsig.Format) {
		w := newWorld(t)
		signed := w.sign(format, longsig.B)
		if w.verify(signed, w.Trust()).Signatures[0].Profile != nil {
			t.Error("a profile was checked unasked")
		}
		for _, profile := range []longsig.Profile{longsig.JAHIS3, longsig.JAHIS2, longsig.ECOM} {
			r := w.verifyUnder(profile, signed, w.Trust())
			w.expect(r, report.TotalPassed)
			if s := r.Signatures[0]; s.Profile.Conforms || s.Findings[0].Severity != "error" || s.SubIndication != "" {
				t.Error(profile, s.Profile, s.Findings)
			}
		}
	})
}

func TestAnUntrustedTimestampKeepsASignatureFromPassingUnderJapansProfiles(t *testing.T) {
	eachProfile(t, func(t *testing.T, profile longsig.Profile, format longsig.Format) {
		w := newWorld(t)
		w.TSA = newWorld(t).TSA
		signed := w.signUnder(profile, format, longsig.T)
		w.expect(w.verify(signed, w.Trust()), report.TotalPassed)
		want := report.Indeterminate
		if profile == longsig.Baseline {
			want = report.TotalPassed
		}
		w.expect(w.verifyUnder(profile, signed, w.Trust()), want)
	})
}

func TestOnlyECOMToleratesTheAlgorithmsOfItsDay(t *testing.T) {
	small, err := rsa.GenerateKey(rand.Reader, 1024)
	if err != nil {
		t.Fatal(err)
	}
	for _, format := range formatsOf[longsig.ECOM] {
		w := newWorld(t)
		w.Signer = w.CA.NewSigner(testpki.Spec{Name: "Signer of 2006", Key: small})
		opts := w.signOptions(longsig.LTA)
		opts.Profile, opts.Hash, opts.Forms.TimestampHash = longsig.JAHIS2, crypto.SHA1, crypto.SHA1
		if _, err := w.trySign(samples[format], opts); err == nil || !strings.Contains(err.Error(), "retired") {
			t.Fatal(err)
		}
		opts.Profile = longsig.ECOM
		signed := w.must(w.trySign(samples[format], opts))
		if r := w.conforms(longsig.ECOM, signed, w.offline()); len(remarks(r.Signatures[0].Findings, "algorithm-tolerated")) == 0 {
			t.Error("no warning:", r.Signatures[0].Findings)
		}
		w.expect(w.verify(signed, w.offline()), report.Indeterminate)
		strict := w.offline()
		strict.Algorithms = pki.DefaultAlgorithms()
		w.expect(w.verifyUnder(longsig.ECOM, signed, strict), report.Indeterminate)
		opts.Hash = crypto.MD5
		if _, err := w.trySign(samples[format], opts); err == nil || !strings.Contains(err.Error(), "retired MD5") {
			t.Error(err)
		}
	}
}

func TestECOMWarnsOfAWeakCertificateUnderAStrongSignature(t *testing.T) {
	w := newWorld(t)
	w.Signer = w.CA.NewSigner(testpki.Spec{Name: "Certified with SHA-1", Hash: crypto.SHA1})
	r := w.conforms(longsig.ECOM, w.signUnder(longsig.ECOM, longsig.CAdES, longsig.T), w.Trust())
	if len(remarks(r.Signatures[0].Findings, "algorithm-tolerated")) != 1 {
		t.Error(r.Signatures[0].Findings)
	}
}
