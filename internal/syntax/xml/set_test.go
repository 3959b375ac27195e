package xml

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/longsig/longsig/internal/syntax/xml/xmltest"
)

func TestSetsAgreeWithAskingEveryNode(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		doc := parse(t, xmltest.Documents().Draw(t, "document"))
		var all []Node
		for n := range Subtree(doc.Root()).Nodes() {
			all = append(append(all, n), n.Namespaces()...)
		}
		draw := func() (Set, func(Node) bool) {
			tops := rapid.SliceOfN(rapid.SampledFrom(all), 0, 3).Draw(t, "tops")
			return Subtrees(doc, tops...), func(n Node) bool { return slices.ContainsFunc(tops, func(top Node) bool { return top.Contains(n) }) }
		}
		a, inA := draw()
		b, inB := draw()
		c, inC := draw()
		_, inD := draw()
		set, err := Subtree(doc.Root()).Subtract(a).Union(b).Subtract(c.Intersect(b)).Filter(func(n Node) bool { return !inD(n) })
		if err != nil {
			t.Fatal(err)
		}
		in := func(n Node) bool { return (!inA(n) || inB(n)) && !(inC(n) && inB(n)) && !inD(n) }
		for _, n := range all {
			if set.Has(n) != in(n) || in(n) && !set.Top().Contains(n) {
				t.Fatalf("%s: Has gives %v", n.Path(), set.Has(n))
			}
			if n.Kind() != Element {
				continue
			}
			covered := !slices.ContainsFunc(all, func(m Node) bool { return n.Contains(m) && !in(m) && m.Kind() != Comment })
			touched := slices.ContainsFunc(all, func(m Node) bool { return n.Contains(m) && in(m) })
			if set.Covers(n) != covered || set.Touches(n) != touched {
				t.Fatalf("%s: Covers gives %v, Touches %v", n.Path(), set.Covers(n), set.Touches(n))
			}
		}
	})
}

func TestEveryPartitionFollowsTheNearestMark(t *testing.T) {
	doc := parse(t, "<a><a><a><a/></a></a><a><a/></a><a/></a>")
	for marked := range 1 << doc.Len() {
		var marks []Node
		for i := 1; i < doc.Len(); i++ {
			if marked>>i&1 == 1 {
				marks = append(marks, doc.At(i))
			}
		}
		for kept := range 1 << doc.Len() {
			keep := func(n Node) bool { return kept>>n.Index()&1 == 1 }
			set := Partition(doc, marks, keep)
			for i := range doc.Len() {
				mark := doc.At(i)
				for mark.Index() > 0 && marked>>mark.Index()&1 == 0 {
					mark = mark.Parent()
				}
				if set.Has(doc.At(i)) != keep(mark) {
					t.Fatalf("marks %b, keeping %b: node %d is wrong", marked, kept, i)
				}
			}
		}
	}
}
