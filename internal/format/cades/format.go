package cades

import "github.com/longsig/longsig/internal/model"

// Format is CAdES.
var Format = model.Format{
	Name: "cades", Recognize: recognize, Read: read,
	Levels:             []model.Level{model.B, model.T, model.C, model.X, model.LT, model.LTA},
	DetachedExtensions: []string{".p7s"},

	Suits:     suits,
	Packaging: model.Enveloping, OtherPackaging: model.Enveloping,
	Suffixes:     map[model.Packaging]string{model.Enveloping: ".p7m", model.Detached: ".p7s"},
	EmbedsPolicy: true, DigestsPolicyValue: true,
	Prepare: prepare, Finish: finish,
}

func recognize(file *model.Content, head model.Head) model.Likeness {
	if opensWithHeader(head) && isSMIME(file) {
		return model.Certain
	}
	return likeCMS(head)
}

func likeCMS(head model.Head) model.Likeness {
	switch {
	case !Sniff(head):
		return model.Unlike
	case head[0] == sequenceByte, head.OpensWith("-----BEGIN ", "M"): // a sequence in base64
		return model.Certain
	}
	return model.Possible // after other text, so perhaps only quoted in another document
}

// suits takes any file, and CMS even where the PDF inside it shows.
func suits(head model.Head) model.Likeness { return max(model.Possible, likeCMS(head)) }
