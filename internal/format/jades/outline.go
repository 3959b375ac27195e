package jades

import (
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/jws"
)

const (
	// maxOutlineValue keeps certificates and tokens out of the outline, and identifiers in it.
	maxOutlineValue = 100
	// maxOutlineName and maxOutlineDepth keep paths short whatever a header holds.
	maxOutlineName, maxOutlineDepth = 64, 5
)

// outline lists members by their JSON names: "payload", "protected/sigD/mId",
// "header/etsiU/xVals/x509Cert", "signature". An array's items take its path, so
// what occurs in two items is listed twice. The value of "header/etsiU" and of
// each component is its incorporation: "base64url", "clear" or, for the former, "mixed".
func (s *signature) outline() []model.Element {
	var o outline
	if s.message.Payload.Size() > 0 {
		o.add("payload", "")
	}
	o.add("protected", "")
	o.below("protected", s.Header, 0)
	if s.Unprotected != nil {
		o.add("header", "")
	}
	for _, v := range s.Unprotected.Members() {
		if v.Name == "etsiU" {
			o.components(s.components)
		} else {
			o.member("header", v, 0)
		}
	}
	o.add("signature", "")
	return o
}

type outline []model.Element

func (o *outline) add(path, value string) { *o = append(*o, model.Element{Path: path, Value: value}) }

func step(path, name string) string { return path + "/" + name[:min(len(name), maxOutlineName)] }

func (o *outline) member(parent string, v *jws.Value, depth int) {
	o.add(step(parent, v.Name), summary(v))
	o.below(step(parent, v.Name), v, depth+1)
}

func (o *outline) below(path string, v *jws.Value, depth int) {
	if depth > maxOutlineDepth {
		return
	}
	for _, m := range v.Members() {
		o.member(path, m, depth)
	}
	for _, item := range v.Items() {
		o.below(path, item, depth)
	}
}

func summary(v *jws.Value) string {
	kind := v.Kind()
	switch {
	case len(v.Raw) > maxOutlineValue || kind == jws.Object || kind == jws.Array && len(v.Items()) > 0 && v.Items()[0].Kind() != jws.String:
		return ""
	case kind == jws.String:
		return v.Text()
	}
	return string(v.AppendCompact(nil))
}

func (o *outline) components(components []*component) {
	const path = "header/etsiU"
	etsiU := len(*o)
	o.add(path, "")
	for i, c := range components {
		incorporation := "base64url"
		if c.clear() {
			incorporation = "clear"
		}
		all := &(*o)[etsiU].Value
		if i == 0 {
			*all = incorporation
		} else if *all != incorporation {
			*all = "mixed"
		}
		if c.name == "" {
			o.add(path+"/(unreadable)", incorporation)
			continue
		}
		o.add(step(path, c.name), incorporation)
		if c.name != "cSig" { // which has an outline of its own
			o.below(step(path, c.name), c.object.Get(c.name), 0)
		}
	}
}
