package durable

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
)

func TestADraftAppearsWholeOrNotAtAll(t *testing.T) {
	kinds := map[string]func(dir string) (*Draft, error){
		"as the system allows": func(dir string) (*Draft, error) { return NewDraft(dir, 0o600) },
		"named":                func(dir string) (*Draft, error) { return createDraft(draftPath(dir), os.O_EXCL, 0o600) },
	}
	for kind, create := range kinds {
		dir := t.TempDir()
		path := filepath.Join(dir, "file")
		for _, step := range []struct {
			content string
			finish  func(*Draft, string) error
			wantErr error
			want    string
		}{
			{"first", (*Draft).Publish, nil, "first"},
			{"second", (*Draft).Publish, fs.ErrExist, "first"},
			{"third", func(*Draft, string) error { return nil }, nil, "first"},
			{"fourth", (*Draft).Replace, nil, "fourth"},
		} {
			d, err := create(dir)
			if err != nil {
				t.Fatal(err)
			}
			d.WriteString(step.content)
			err = step.finish(d, path)
			d.Discard()
			got, _ := os.ReadFile(path)
			entries, _ := os.ReadDir(dir)
			if !errors.Is(err, step.wantErr) || string(got) != step.want || len(entries) != 1 {
				t.Errorf("%s, %s draft: error %v, content %q, folder %v", kind, step.content, err, got, entries)
			}
		}
	}
}
