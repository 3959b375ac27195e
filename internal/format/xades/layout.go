package xades

import (
	"path"
	"strings"

	"github.com/longsig/longsig/internal/syntax/xml"
)

const (
	prescriptionElement = "PrescriptionDocument"
	// The elements whose children are a prescription, on its own and in a dispensing record.
	prescriptionPath = "Document/Prescription"
	referencePath    = "Document/Dispensing/ReferencePrescription"
	dispensingPath   = "Document/Dispensing"
)

// layoutPlaces are the paths at which Japan's national documents have the element that is signed.
var layoutPlaces = []string{
	prescriptionPath + "/" + prescriptionElement,
	referencePath + "/" + prescriptionElement,
	dispensingPath,
	"DOC/BODY",      // e-Gov's notices
	"DataRoot/構成情報", // e-Gov's applications
}

// findInLayoutPlaces returns the elements at those paths, by local name.
func (f *file) findInLayoutPlaces() map[string][]xml.Node {
	found := map[string][]xml.Node{}
	for _, place := range layoutPlaces {
		found[path.Base(place)] = append(found[path.Base(place)], elementsAt(f.dsig.XML, place)...)
	}
	if len(found[prescriptionElement]) > 0 {
		found[prescriptionElement] = elementsCalled(f.dsig.XML, prescriptionElement)
	}
	return found
}

// elementsCalled looks everywhere, as a program that reads a prescription may.
func elementsCalled(doc *xml.Document, local string) (found []xml.Node) {
	for i := range doc.Len() {
		n := doc.At(i)
		if n.Kind() == xml.Element && n.Local() == local {
			found = append(found, n)
		}
	}
	return found
}

// elementsAt returns all the elements at a path of local names from the root.
func elementsAt(doc *xml.Document, place string) []xml.Node {
	found := []xml.Node{doc.Root()}
	for step := range strings.SplitSeq(place, "/") {
		parents := found
		found = nil
		for _, parent := range parents {
			for n := range parent.Elements() {
				if n.Local() == step {
					found = append(found, n)
				}
			}
		}
	}
	return found
}
