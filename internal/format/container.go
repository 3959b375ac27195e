package format

import (
	"slices"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
)

// ContainerKinds lists the kinds of container that can be made.
func ContainerKinds() (kinds []string) {
	for _, f := range All {
		if f.Container != nil {
			kinds = append(kinds, f.Container.Kinds...)
		}
	}
	return kinds
}

// ForContainer returns the format that makes containers of a kind.
func ForContainer(kind string) (*model.Format, error) {
	for _, f := range All {
		if f.Container != nil && slices.Contains(f.Container.Kinds, kind) {
			return f, nil
		}
	}
	return nil, message.Err("format.unknown-container", kind, message.List(ContainerKinds()))
}

// ContainerOf returns the format of a file if it is a container, and otherwise nil.
func ContainerOf(file *model.Content) *model.Format {
	if !file.Readable() {
		return nil
	}
	f, _, _ := Recognize(file) // whoever reads the file next meets any error again
	if f == nil || f.Container == nil {
		return nil
	}
	return f
}

// ContainerName names the container of a kind that is made of the file or folder at path.
func ContainerName(path, kind string) string {
	f, err := ForContainer(kind)
	if err != nil {
		return TaggedName(path, "signed")
	}
	return SignedName(path, f.Name, model.Packaging(kind))
}
