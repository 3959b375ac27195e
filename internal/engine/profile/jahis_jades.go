package profile

import "github.com/longsig/longsig/internal/model"

const etsiU = "header/etsiU"

var stampDataRows = []row{
	agreed("tstVD").only(outsideRenewals(etsiU+"/tstVD", etsiU+"/arcTst")),
	forbidden("tstVD/xVals/otherCert"),
	forbidden("tstVD/rVals/otherVals"),
}

var jahisJAdES = &Format{
	Levels: jahisLevels, Style: model.Style{StampData: model.WithSigner, SigT: true},
	tables: []table{
		{source: jahisTable("6.6.1"), in: "protected", closed: true, rows: []row{
			required("alg"),
			optional("cty | kid | crit | sigT | b64"),
			forbidden("x5u"),
			forbidden("x5t"),
			required("x5t#S256 | x5t#o | sigX5ts | x5c"),
			agreed("sigPId"),
			agreed("sigPl"),
			agreed("srAts"),
			agreed("srCms"),
			agreed("adoTst"),
			rule("sigD", not(has("payload")), "profile.sigd-alone").only(has("protected/sigD")),
		}},
		// The compact serialization, which figure 6.6.3 forbids, has no place for etsiU.
		{source: jahisTable("6.6.2"), in: "header", closed: true, rows: []row{
			required("etsiU").from(model.T),
		}},
		{source: jahisTable("6.6.2"), in: etsiU, closed: true, rows: []row{
			optional("cSig"),
			required("sigTst").from(model.T),
			signedTokensOnly("sigTst"),
		}},
		{source: jahisTable("6.6.3"), in: etsiU, rows: append([]row{
			optional("xRefs"),
			agreed("rRefs"),
			forbidden("axRefs"),
			forbidden("arRefs"),
			forbidden("sigRTst"),
			forbidden("rfsTst"),
			required("xVals").from(model.LT),
			forbidden("xVals/otherCert"),
			required("rVals").from(model.LT),
			forbidden("rVals/otherVals"),
			forbidden("axVals"),
			forbidden("arVals"),
		}, stampDataRows...)},
		{source: jahisTable("6.6.4"), in: "header", rows: []row{
			optional("etsiU").is("base64url").from(model.LTA), // not the clear incorporation
			optional("etsiU/arcTst"),                          // it makes the level
		}},
		// Table 6.6.6 is about HttpHeaders, which this one forbids.
		{source: jahisTable("6.6.5"), in: "protected/sigD", each: true, rows: []row{
			required("mId").is("http://uri.etsi.org/19182/ObjectIdByURIHash"),
		}},
		{source: jahisTable("6.6.7"), in: "protected/sigD", each: true, rows: []row{
			required("pars"),
			required("hashM"),
			required("hashV"),
			optional("ctys"),
		}},
	},
}
