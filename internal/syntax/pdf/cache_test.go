package pdf

import (
	"bytes"
	"fmt"
	"os"
	"reflect"
	"testing"

	"github.com/longsig/longsig/internal/base/testenv"
)

func TestAnEmptiedCacheGivesTheSameObjects(t *testing.T) {
	const objectsOfARevision = 40
	found := 0
	for _, c := range testenv.Cases(t, "pades") {
		data, err := os.ReadFile(c.File)
		if err != nil {
			t.Fatal(err)
		}
		open := func() *File {
			f, err := Open(bytes.NewReader(data), int64(len(data)), "")
			if err != nil {
				t.Fatalf("%s: %v", c.ID, err)
			}
			return f
		}
		keeping, forgetting := open(), open()
		for n := range keeping.Revisions() {
			size := keeping.revisions[n].size
			for num := int64(1); num < size; num += 1 + size/objectsOfARevision {
				forgetting.cache = cache{}
				ref := Ref{Num: uint32(num)}
				want, wantErr := forgetting.Revision(n).Lookup(ref)
				got, gotErr := keeping.Revision(n).Lookup(ref)
				if !reflect.DeepEqual(got, want) || fmt.Sprint(gotErr) != fmt.Sprint(wantErr) {
					t.Fatalf("%s, revision %d, object %d: %v, %v; without the cache %v, %v", c.ID, n, num, got, gotErr, want, wantErr)
				}
				if got != nil {
					found++
				}
			}
		}
	}
	if found < 1000 {
		t.Errorf("only %d objects were compared", found)
	}
}
