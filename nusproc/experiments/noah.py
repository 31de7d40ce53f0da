"""NOAH supersequences: several experiments in one pulse program, whose name spells them out.

Once the data are split, every module's folder still names the whole program.
"""

import re

# A module's code, the nucleus of its indirect axis, and its row in the catalogue.
_MODULES = {
    "A": ("13C", "ADEQUATE"),
    "B": ("13C", "HMBC"),
    "Bn": ("15N", "HMBC"),
    "M": ("15N", "HMQC"),
    "Mn": ("15N", "HMQC"),
    "S": ("13C", "HSQC"),
    "Sj": ("13C", "HSQC"),
    "Sn": ("15N", "HSQC"),
    "Sp": ("13C", "sensitivity-enhanced HSQC"),
    "Spj": ("13C", "sensitivity-enhanced HSQC"),
    "Spn": ("15N", "sensitivity-enhanced HSQC"),
    "St": ("13C", "HSQC-TOCSY"),
    "Spt": ("13C", "HSQC-TOCSY"),
    "Sc": ("13C", "HSQC-TOCSY"),
    "C": ("1H", "COSY"),
    "Cqf": ("1H", "COSY"),
    "Cc": ("1H", "CLIP-COSY"),
    "Cdqf": ("1H", "DQF-COSY"),
    "D": ("1H", "DQF-COSY"),
    "T": ("1H", "TOCSY"),
    "N": ("1H", "NOESY"),
    "R": ("1H", "ROESY"),
    "Rad": ("1H", "ROESY"),
    "J": ("1H", "J-resolved"),
    "Jqf": ("1H", "J-resolved"),
    "P": ("1H", "pure-shift interferogram"),
    "Pt": ("1H", "pure-shift interferogram"),
}
_NAME = re.compile(r"(?i:noah)[-_ ]?([2-9])?[-_ (]*((?:[A-Z][a-z]*){2,})")


def noah_modules(program: str) -> list[tuple[str, str]]:
    """Return the nucleus and the kind of each module. Both are empty for an unknown code.

    There are none if this is no supersequence, or if its name does not spell them out.
    """
    if not (found := _NAME.search(program)):
        return []
    codes = re.findall("[A-Z][a-z]*", found[2])
    if found[1] and int(found[1]) != len(codes):
        return []
    return [_MODULES.get(code, ("", "")) for code in codes]
