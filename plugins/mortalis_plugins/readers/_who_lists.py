"""The WHO's age formats, and its condensed list of ICD-10 causes."""

COLUMN_AGES = (0, 1, 2, 3, 4, *range(5, 100, 5))
"""Where the columns 2 to 25 start. Column 1 is all ages, and 26 an age that is not stated."""

AGE_FORMATS = {
    0: COLUMN_AGES,
    1: (0, 1, 2, 3, 4, *range(5, 90, 5)),
    2: (0, 1, *range(5, 90, 5)),
    3: (0, 1, 2, 3, 4, *range(5, 80, 5)),
    4: (0, 1, *range(5, 80, 5)),
    5: (0, 1, *range(5, 75, 5)),
    6: (0, 1, *range(5, 70, 5)),
    7: (0, 1, *range(5, 80, 10)),
    8: (0, 1, *range(5, 70, 10)),
}
"""Where each format's groups start; the last is open. Format 9 has all ages together."""

NOT_BY_AGE = 9

# From 1001 on: a chapter to a line, and after it the causes inside it.
_CONDENSED = """
A00-B99 A00 A09 A01-A08 A15-A16 A17-A19 A20 A33-A35 A36 A37 A39 A40-A41 A50-A64 A80 A82 A95 \
    A90-A94,A96-A99 B05 B15-B19 B20-B24 B50-B54 B55 B56-B57 B65 rest:A00-B99
C00-D48 C00-C14 C15 C16 C18-C21 C22 C25 C32 C33-C34 C43 C50 C53 C54-C55 C56 C61 C67 C70-C72 \
    C82-C85 C90 C91-C95 rest:C00-C97 D00-D48
D50-D89 D50-D64 D65-D89
E00-E88 E10-E14 E40-E46 rest:E00-E88
F01-F99 F10-F19 rest:F01-F99
G00-G98 G00,G03 G30 rest:G00-G98
H00-H57
H60-H93
I00-I99 I00-I09 I10-I13 I20-I25 I26-I51 I60-I69 I70 I71-I99
J00-J98 J10-J11 J12-J18 J20-J22 J40-J47 rest:J00-J98
K00-K92 K25-K27 K70-K76 rest:K00-K92
L00-L98
M00-M99
N00-N98 N00-N15 N17-N98
O00-O99 O00-O07 O10-O92 O98-O99 O95-O97
P00-P96
Q00-Q99
R00-R99
V01-Y89 V01-V99 W00-W19 W65-W74 X00-X09 X40-X49 X60-X84 X85-Y09 rest:V01-Y89
"""

CONDENSED = {
    str(number): f"{number} ({codes.replace('rest:', 'remainder of ')})"
    for number, codes in enumerate(_CONDENSED.split(), 1001)
}
"""The causes of list 101, by number, under names that show their ICD-10 codes."""
