package seal

import (
	"io/fs"
	"iter"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// japaneseFonts are the files that Linux distributions, Windows and macOS have,
// in lower case and in order of preference. The last is for the rare characters of names.
var japaneseFonts = []string{
	"ipaexg.ttf", "ipag.ttf", "ipagp.ttf", "notosanscjk-regular.ttc", "notosanscjkjp-regular.otf", "notosansjp-regular.otf",
	"notosansjp-regular.ttf", "bizudgothic-regular.ttf", "takaogothic.ttf", "vl-gothic-regular.ttf",
	"yugothm.ttc", "yugothr.ttc", "meiryo.ttc", "biz-udgothicr.ttc", "msgothic.ttc",
	"ヒラギノ角ゴシック w3.ttc", "arial unicode.ttf",
	"ipaexm.ttf", "ipam.ttf", "notoserifcjk-regular.ttc", "ipamjm.ttf",
}

// fontFolders returns where the system keeps fonts, and where the user does.
func fontFolders() []string {
	under := func(variable, path string) string {
		if os.Getenv(variable) == "" {
			return ""
		}
		return filepath.Join(os.Getenv(variable), path)
	}
	switch runtime.GOOS {
	case "windows":
		return []string{under("WINDIR", "Fonts"), under("LOCALAPPDATA", `Microsoft\Windows\Fonts`)}
	case "darwin":
		return []string{"/System/Library/Fonts", "/Library/Fonts", under("HOME", "Library/Fonts")}
	}
	folders := []string{under("XDG_DATA_HOME", "fonts"), under("HOME", ".local/share/fonts"), under("HOME", ".fonts")}
	shared := filepath.SplitList(os.Getenv("XDG_DATA_DIRS"))
	if len(shared) == 0 {
		shared = []string{"/usr/local/share", "/usr/share"}
	}
	for _, folder := range shared {
		folders = append(folders, filepath.Join(folder, "fonts"))
	}
	return folders
}

// installedFonts yields those of japaneseFonts that can be read.
func installedFonts() iter.Seq[[]byte] {
	paths := make([]string, len(japaneseFonts))
	for _, folder := range slices.DeleteFunc(fontFolders(), func(folder string) bool { return folder == "" }) {
		// A folder that is absent or closed has no font for us.
		_ = filepath.WalkDir(folder+string(filepath.Separator), func(path string, _ fs.DirEntry, _ error) error {
			i := slices.Index(japaneseFonts, norm.NFC.String(strings.ToLower(filepath.Base(path))))
			if i >= 0 {
				paths[i] = path
			}
			return nil
		})
	}
	return func(yield func([]byte) bool) {
		for _, path := range paths {
			font, err := os.ReadFile(path)
			if err == nil && !yield(font) {
				return
			}
		}
	}
}
