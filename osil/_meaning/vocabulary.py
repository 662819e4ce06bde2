"""What tools and people call the rows and columns that are no plain measurements."""

import re

from osil._read.vocabulary import any_of

# These may also be measurements, unless they are whole numbers that never repeat.
NUMBERING = any_of(
    r"(plot|site|tag|ring|well|run|specimen|accession|record|case|serial|code|key|participant"
    r"|animal|tree|customer|zip|postcode|fips)([ ._]?(no|nr|num|number|code))?\.?",
    r".+nummer|idno|seqn|(case|resp|respondent|subj|person|user|hh|p)id",
)
LABEL = any_of(
    "labels?|class|cluster|target|group|type|species|kind|variety|truth|outcome|diagnosis",
    ".+[ ._-](label|cluster)",
)
HEADING = any_of("time|day|dose|units?|batch|replicate")
STATION = any_of(r"(num_)?(station|stn|sta|site|gauge|gage|poste|estaci[oó]n|wmo)s?.{0,8}", "file")
# In a long table, a column of this name says what was measured, and so does not name the samples.
VARIABLE = any_of(r"species|tax(on|a)|scientific[ ._]?name|otu|variable|item|parameter|element")
AMOUNT = any_of(r".*(count|abund|cover|biomass|reads|individuals|freq|density).*|n|number")
FLAG = any_of(r"q_.+|q(rr|t[nxm])|qn_?\d*|.*(flags?|attributes?|quality|_qc|_cd)|souid|eor")
POSITION = any_of(
    r"(.+[ ._])?(start|end|stop|pos(ition)?|length|len|width|strand|chr(om(osome)?)?)([ ._].+)?",
    r".*entrez.*|.*gene[ ._]?id|(tx|cds)(start|end)",
)
# What else is said of a gene, a taxon or a peak, in a table whose columns are samples.
FEATURE_NOTE = any_of(
    r"confidence|consensus|bootstrap|(percent[ ._]?|p)?ident(ity)?|e[ ._-]?value|score|tax[ ._]?id",
    r"(adj[ ._]?)?[pq][ ._-]?(val(ue)?|adj)|fdr|log2?[ ._]?(fc|fold[ ._]?change)|base[ ._]?mean",
    r"gc([ ._]?content)?|eff(ective)?[ ._]?length|(row )?m/?z|rt|(row )?retention[ ._]?time",
)
GENE_STATISTIC = any_of(r"lfcse|stat|aveexpr|logcpm|n\.(proteotypic\.)?sequences|peptides")
EXPRESSION_UNIT = any_of(r"(?<![a-z])((?:read[ ._]?)?counts?|[fr]pkm|[tc]pm)(?![a-z])")
_SURVEY_WEIGHT = any_of(r"dweight|pspwght|pweight|anweight|(survey|sampling|design)[ ._]?weight")
_QUALTRICS = any_of(r"duration \(in seconds\)|progress|finished|status|location(lat|long)itude")
# Tallies of reads that were not assigned: STAR, HTSeq, featureCounts, HUMAnN.
COUNTER = re.compile(
    r"N_(unmapped|multimapping|noFeature|ambiguous)|Unassigned_\w+|UNMAPPED|UNINTEGRATED"
    r"|(__)?(no_feature|too_low_aQual|not_aligned|alignment_not_unique)|__ambiguous"
)
_CYTOMETER = any_of(r"(FSC|SSC)([ ._-].*)?|(FS|SS)[ ._-](lin|log|int).*|(event|cell)[ ._]length")
_BESIDE_CHANNELS = any_of(r"time|event[ ._]?(#|number)|center|offset|width|residual")
SIMILARITY = any_of(r"sim(ilarity)?|(p|percent_?)?ident(ity)?|ani|cor(r|relation)?|r2?|rho")
TECHNICAL = any_of(
    r"(.*[ ._-])?(batch|sample|donor|plate|chemistry|lane|library|run|patient|individual|subject"
    r"|dataset|study|tech(nology)?|platform|protocol|channel|replicate|chip|orig\.ident)"
    r"([ ._-]?(id|name|no|number|version))?"
)
# What else is said of a cell or a sample, in a table whose other rows are genes.
SAMPLE_NOTE = any_of(
    TECHNICAL.pattern,
    r"(t-?sne|umap|pca)[ ._]?[xy\d]|(cell[ ._]?)?(type|cluster|class|label)s?|.+[ ._]id",
    r"age|sex|tissue|condition|group|tumou?r|n[ ._]?(umi|genes?|counts?|features?)s?([ ._].*)?",
)
CODE = any_of(
    r"(.*[ ._-])?(region|channel|type|code|category|status|zone|segment|race|ethnicity|marital"
    r"|occupation|sex|gender|country|state|city|district|department|branch|store|colou?r|origin"
    r"|method|mode|brand|season|weekday)"
)
POSTAL = any_of(r"(zip|post(al)?|pin|fips)[ ._-]?code|zip|fips|plz|(tele)?phone([ ._]?n\w+)?")
SETTING = any_of("depth|temp(erature)?|salinity|ph|slope|aspect|area")  # of a plot
DATED = any_of(r"(.*[ ._-])?(date|dt|dob|datum|fecha|joined|created|since)([ ._-].*)?|.+date")
UNASSIGNED = any_of(r"(unassigned|unclassified|unknown|others?).*")


def cytometry_extras(names: list[str] | None) -> list[str]:
    """If these are a cytometer's channels, those that are no markers."""
    scatter = [name for name in names or () if _CYTOMETER.fullmatch(name)]
    others = [name for name in names or () if _BESIDE_CHANNELS.fullmatch(name)]
    return scatter + others if scatter and len(scatter + others) < len(names or ()) else []


def describes_genes(name: str) -> bool:
    return bool(FEATURE_NOTE.fullmatch(name) or GENE_STATISTIC.fullmatch(name))


def survey_extras(names: list[str]) -> list[str]:
    """Weights, and what Qualtrics records beside the answers."""
    rules = [_SURVEY_WEIGHT, _QUALTRICS] if "Duration (in seconds)" in names else [_SURVEY_WEIGHT]
    return [name for name in names if any(rule.fullmatch(name) for rule in rules)]
