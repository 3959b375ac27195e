package xades

import "github.com/longsig/longsig/internal/model"

// Format is XAdES.
var Format = model.Format{
	Name: "xades", Read: read,
	Recognize: func(_ *model.Content, head model.Head) model.Likeness { return suits(head) },
	Levels:    []model.Level{model.B, model.T, model.C, model.X, model.LT, model.LTA},
	// Office 2003 saves XML under the last two.
	Extensions: []string{".xml", ".svg", ".xhtml", ".html", ".htm", ".doc", ".xls"},

	Suits:     suits,
	Packaging: model.Enveloped, OtherPackaging: model.Enveloping,
	Suffixes:     map[model.Packaging]string{model.Enveloping: ".xades.xml", model.Detached: ".xades.xml"},
	EmbedsPolicy: true,
	Prepare:      prepare, Finish: finish,
}

func suits(head model.Head) model.Likeness {
	if head.OpensWith("<") {
		return model.Likely
	}
	return model.Unlike
}
