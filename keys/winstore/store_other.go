//go:build !windows

package winstore

func readStore(string, bool, bool) ([][]byte, error) { return nil, ErrUnavailable }

func openKey(string, bool, []byte) (handle, error) { return nil, ErrUnavailable }

func systemText(status) string { return "" }
