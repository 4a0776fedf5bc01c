"""The causes of Eurostat's shortlist whose codes or names do not show their ICD-10 codes."""

import re

from mortalis_plugins.readers._headings import plain

SECOND_TOTAL = "total of A00-Y89"
"""The name given to `A-R_V-Y`, which some years have in place of `TOTAL`."""

_ACCIDENTS = "V01-X59, Y85-Y86"
_BY_CODE = {
    "ACC": _ACCIDENTS,
    "ACC_OTH": f"remainder of {_ACCIDENTS}",
    "V_Y85": "V01-V99, Y85",
    "TOXICO": "F11-F16, F18-F19",
    "RHEUM_ARTHRO": "M05-M06, M15-M19",
    "U_COV19_OTH": "U08-U10",
}
# By how their English names start, once "malignant neoplasm of" is cut to "cancer".
_BY_NAME = {
    "tuberculosis": "A15-A19, B90",
    "viral hepatitis": "B15-B19, B94.2",
    "chronic viral hepatitis": "B18.0-B18.2",
    "human immunodeficiency": "B20-B24",
    "neoplasms": "C00-D48",
    "cancer lip": "C00-C14",
    "cancer oesophagus": "C15",
    "cancer stomach": "C16",
    "cancer colon": "C18-C21",
    "cancer liver": "C22",
    "cancer pancreas": "C25",
    "cancer larynx": "C32",
    "cancer trachea": "C33-C34",
    "malignant melanoma": "C43",
    "cancer breast": "C50",
    "cancer cervix": "C53",
    "cancer other parts of uterus": "C54-C55",
    "cancer ovary": "C56",
    "cancer prostate": "C61",
    "cancer kidney": "C64",
    "cancer bladder": "C67",
    "cancer brain": "C70-C72",
    "cancer thyroid": "C73",
    "hodgkin": "C81-C86",
    "other cancer lymphoid": "C88, C90, C96",
    "leukaemia": "C91-C95",
    "non malignant neoplasms": "D00-D48",
    "diseases of the blood": "D50-D89",
    "diabetes": "E10-E14",
    "dementia": "F01, F03",
    "mental and behavioural disorders due to use of alcohol": "F10",
    "parkinson": "G20",
    "alzheimer": "G30",
    "ischaemic heart": "I20-I25",
    "acute myocardial": "I21-I22",
    "other ischaemic": "I20, I23-I25",
    "other heart": "I30-I51",
    "cerebrovascular": "I60-I69",
    "influenza": "J09-J11",
    "pneumonia": "J12-J18",
    "chronic lower respiratory": "J40-J47",
    "asthma": "J45-J46",
    "other lower respiratory": "J40-J44, J47",
    "ulcer of stomach": "K25-K28",
    "chronic liver disease excluding": "K72-K75",
    "chronic liver disease": "K70, K73-K74",
    "diseases of kidney": "N00-N29",
    "sudden infant": "R95",
    "ill defined and unknown": "R96-R99",
    "falls": "W00-W19",
    "accidental drowning": "W65-W74",
    "accidental poisoning": "X40-X49",
    "intentional self harm": "X60-X84, Y87.0",
    "assault": "X85-Y09, Y87.1",
    "event of undetermined": "Y10-Y34, Y87.2",
    "covid 19 virus identified": "U07.1",
    "covid 19 virus not identified": "U07.2",
    "covid 19 other": "U08-U10",
}
_ALL_CHAPTERS = re.compile(r"A-R_V-Y|All causes of death.*", re.IGNORECASE)
_CUTS_ACROSS = re.compile(r"K72-K75")
_CUT = re.compile(r"K70[_,]")
_BROADEST = [
    re.compile(pattern)
    for pattern in (r"^A_B$|\(A00-B99", r"^C$|C00-(?:C97|D48)", r"^I$|\(I00-I99", "V01-Y89")
]


def _with_codes(cause: str) -> str:
    if cause in _BY_CODE:
        return f"{cause} ({_BY_CODE[cause]})"
    if re.search(r"[A-Z]\d\d", cause):
        return cause
    name = plain(cause).replace("malignant neoplasm of", "cancer")
    codes = next((codes for start, codes in _BY_NAME.items() if name.startswith(start)), None)
    return f"{cause} ({codes})" if codes else cause


def cause_names(causes: list[str]) -> dict[str, str | None]:
    """For each of a file's causes its name in the table, or None if it is to be left out."""
    names: dict[str, str | None] = {cause: _with_codes(cause) for cause in causes}
    is_cut = any(_CUT.search(str(name)) for name in names.values())
    for cause, name in names.items():
        if cause.lower() == "total":
            names[cause] = "total"
        elif _ALL_CHAPTERS.fullmatch(cause):
            names[cause] = SECOND_TOTAL
        elif is_cut and _CUTS_ACROSS.search(str(name)):
            names[cause] = None  # a second definition of liver disease, overlapping the first
    return names


def may_be_all(names: list[str]) -> bool:
    """Whether these causes have a total, or at least the largest chapters."""
    return "total" in names or all(any(map(chapter.search, names)) for chapter in _BROADEST)
