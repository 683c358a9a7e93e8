"""What a column's name says that it is for, if that is not to be a variable."""

import re

_UNIT = "subject|subj|participant|respondent|patient|person"
_NUMBERED = r"[\W_]?(id|no\.?|nr|num|number|code|name)"
#: Whose row it is.
SUBJECT = re.compile(
    rf"(?i:id|seqn|u?subjid|{_UNIT}|({_UNIT}|sample|case|record|serial|id)[\W_]?(id|no\.?|nr|num|number))"
)
#: Names that mark an identifier even if its values repeat.
IDENTIFIER = re.compile(rf"{SUBJECT.pattern}|(?i:.*[\W_]id)|.*[a-z]I[Dd]")
#: Places and occasions that rows share.
GROUP = re.compile(
    r"(?i)((study|trial|clinical|recruitment|experimental|sequencing|assay)[\W_]?)?"
    r"(site|cent(er|re)|hospital|clinic|school|lab|laboratory|plate|batch|condition|experiment|study|cohort"
    rf"|cluster|litter|cage|scanner)({_NUMBERED})?|redcap_data_access_group"
)
#: Places that number their own subjects.
PLACE = re.compile(
    r"(?i)((study|trial|clinical|recruitment)[\W_]?)?(site|cent(er|re)|hospital|clinic|practice|school|class"
    rf"|lab|laboratory|study|cohort|cluster|country|village|household|family|farm|litter|cage)({_NUMBERED})?"
)
_COUNTED = r"([\W_]?(n|no\.?|nr|num|number|id|index|name|code|point))?"
#: Names that hardly mean anything but an occasion, and those that as often mean a duration or an attribute.
VISIT = re.compile(
    rf"(?i)(.*[\W_])?(a?visit|wave|time[\W_]?point|occasion){_COUNTED}|redcap_event_name|eventname"
)
TIME = re.compile(
    r"(?i)(study|calendar|follow[\W_]?up)?[\W_]?(t|time|timestamp|date|step|period|session|round|cycle|epoch|frame"
    rf"|(second|minute|hour|day|week|month|quarter|year)s?|wk|yr){_COUNTED}([\W_]*\(.*\)|_(s|ms|sec|min|h))?"
)
#: How the text of a date starts.
DATE = re.compile(r"(19|20)\d\d([-/](0[1-9]|1[0-2])\b|-?Q[1-4])|\d\d?([-/.])\d\d?\4\d{4}")
_WEIGHT = "(weights?|wt|wgt|wght)"
#: After the usual words come the names in NHANES, IPUMS, the CPS, GSS, BRFSS, ESS and PISA.
SAMPLING_WEIGHT = re.compile(
    r"(?i)(.*[\W_])?(sampl(e|ing)|samp|survey|svy|design|post[\W_]?strat\w*|raking|replicate|probability)"
    rf"[\W_]?{_WEIGHT}([\W_].*|\d+)?|[pfd]weight|ipt?w"
    r"|wt(int|mec|saf|drd1|dr2d)(\dyr|prp)?|(per|hh|asec)wt|wtfinl|fnlwgt|wtss(all|nr)?|_llcpwt|pspwght|anweight"
    r"|w_fstuwt"
)
#: As often a mass as a sampling weight.
ANY_WEIGHT = re.compile(rf"(?i)(final[\W_]?)?{_WEIGHT}")
STRATUM = re.compile(rf"(?i)(.*[\W_])?(strat(a|um)|psu)({_NUMBERED})?|sdmv(stra|psu)|_ststr|vstrat|vpsu")
#: Names of what is more often worked out than measured.
SUMMARY = re.compile(r"(?i)(.*[\W_])?(total|sum|mean|average|avg|ratio|index|bmi|per|diff|change)([\W_].*)?")
