package main

import "github.com/longsig/longsig"

var (
	containerFormats = []format{{"ASiC-E XAdES", ".asice", textDocument}, {"ASiC-E CAdES", ".asice", textDocument}}
	// containers and formatsInside say how those are signed. Any other format follows from its document.
	containers    = map[string]longsig.Container{"ASiC-E XAdES": longsig.ASiCE, "ASiC-E CAdES": longsig.ASiCE}
	formatsInside = map[string]longsig.Format{"ASiC-E XAdES": longsig.XAdES, "ASiC-E CAdES": longsig.CAdES}
)

// containers warms DSS up on containers too, before it compares.
func (b *bench) containers() (rows []row, err error) {
	dss, err := b.dss()
	if err != nil {
		return nil, err
	}
	for _, f := range containerFormats {
		folder, err := b.samples(f)
		if err != nil {
			return nil, err
		}
		work := task{verb: "verify", folder: folder, threads: 1, limit: scaled(b, dssWarmUp/4), want: passed}
		if _, err := dss(work); err != nil {
			return nil, err
		}
		work.limit = scaled(b, lapTime/2)
		our, their, err := alternate(work, inProcess(b.verifyAfresh), dss)
		if err != nil {
			return nil, err
		}
		rows = append(rows, faster("Verify "+f.name+" LTA, one thread, nothing kept", "DSS", our, their, 15))
	}
	return rows, nil
}
