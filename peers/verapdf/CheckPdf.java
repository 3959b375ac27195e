import java.io.File;
import java.util.TreeSet;

import org.verapdf.gf.foundry.VeraGreenfieldFoundryProvider;
import org.verapdf.pdfa.Foundries;
import org.verapdf.pdfa.PDFAParser;
import org.verapdf.pdfa.PDFAValidator;
import org.verapdf.pdfa.flavours.PDFAFlavour;

/**
 * Has veraPDF check files. The arguments are pairs of a flavour, such as 3a or ua1, and a file.
 * Each gives a line with both, and the list of the rules that the file breaks.
 */
public class CheckPdf {
    public static void main(String[] args) throws Exception {
        VeraGreenfieldFoundryProvider.initialise();
        for (int i = 0; i < args.length; i += 2) {
            PDFAFlavour flavour = PDFAFlavour.byFlavourId(args[i]);
            try (PDFAParser parser = Foundries.defaultInstance().createParser(new File(args[i + 1]), flavour);
                    PDFAValidator validator = Foundries.defaultInstance().createValidator(flavour, false)) {
                var broken = new TreeSet<String>();
                validator.validate(parser).getFailedChecks().keySet()
                        .forEach(rule -> broken.add(rule.getClause() + "-" + rule.getTestNumber()));
                System.out.println(args[i] + " " + args[i + 1] + " " + broken);
            }
        }
    }
}
