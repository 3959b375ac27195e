package jades

import "github.com/longsig/longsig/internal/model"

// Format is JAdES.
var Format = model.Format{
	Name: "jades", Recognize: recognize, Read: Read,
	Levels:     []model.Level{model.B, model.T, model.C, model.X, model.LT, model.LTA},
	Extensions: []string{".json"},

	Suits:     suits,
	Packaging: model.Enveloping, OtherPackaging: model.Enveloping,
	Suffixes:     map[model.Packaging]string{model.Enveloping: ".jades.json", model.Detached: ".jades.json"},
	EmbedsPolicy: true,
	Prepare:      prepare, Finish: finish,
}

func recognize(_ *model.Content, head model.Head) model.Likeness {
	if head.OpensWith("ey", "ew") { // `{` in base64url, with which the compact form starts
		return model.Possible
	}
	return suits(head)
}

func suits(head model.Head) model.Likeness {
	if head.OpensWith("{", "[") {
		return model.Likely
	}
	return model.Unlike
}
