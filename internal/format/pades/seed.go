package pades

import (
	"slices"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pdf"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// checkSeed refuses to sign against what the field's author requires (ISO
// 32000-2, 12.7.5.5). Seed values that are only suggestions are passed over.
func (s *signing) checkSeed(field *pdf.Field) error {
	v := s.form.View
	seed := v.Dict(field.Dict["SV"])
	required, cert, stamp := v.Int(seed["Ff"]), v.Dict(seed["Cert"]), v.Dict(seed["TimeStamp"])
	// lists reports whether an entry is absent, or has an item that fits.
	lists := func(list pdf.Object, fits func(pdf.Object) bool) bool {
		return len(v.List(list)) == 0 || slices.ContainsFunc(v.List(list), fits)
	}
	is := func(name pdf.Name) func(pdf.Object) bool { return func(o pdf.Object) bool { return v.Name(o) == name } }
	for _, rule := range []struct {
		key           string
		required, met bool
	}{
		{"Filter", required&1 != 0, lists(seed["Filter"], is(filter))},
		{"SubFilter", required&2 != 0, lists(seed["SubFilter"], is(subFilterCAdES))},
		{"Reasons", required&8 != 0, lists(seed["Reasons"], func(o pdf.Object) bool {
			return v.Text(o) == s.Claims.Reason || v.Text(o) == "." && s.Claims.Reason == ""
		})},
		{"AddRevInfo", required&32 != 0, v.Resolve(seed["AddRevInfo"]) != true},
		{"DigestMethod", required&64 != 0, lists(seed["DigestMethod"], func(o pdf.Object) bool {
			return algo.HashByName(string(v.Name(o))) == s.Hash
		})},
		{"MDP", v.Dict(seed["MDP"])["P"] != nil, v.Int(v.Dict(seed["MDP"])["P"]) == int64(s.options.Certify)},
		{"TimeStamp", v.Int(stamp["Ff"]) == 1, s.Stamper != nil || s.options.Reserve > 0},
		{"Cert/Subject", v.Int(cert["Ff"])&1 != 0, lists(cert["Subject"], func(o pdf.Object) bool {
			return v.Bytes(o) == string(s.Chain[0].Raw)
		})},
		{"Cert/Issuer", v.Int(cert["Ff"])&2 != 0, lists(cert["Issuer"], func(o pdf.Object) bool {
			return slices.ContainsFunc(s.Chain, func(c *pkix.Certificate) bool { return v.Bytes(o) == string(c.Raw) })
		})},
	} {
		if rule.required && !rule.met {
			return message.Err("pades.seed-value", field.Name, rule.key)
		}
	}
	return nil
}
