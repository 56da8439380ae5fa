"""Values that stand for no value. As keys, they would join rows that have nothing in common."""

import re

# What databases and spreadsheets write. Nobody calls anything so.
OF_PROGRAMS = re.compile(r"\\N|#N/A|<NA>|NULL")
# Also what people write. NA is Namibia, None may be a category, and Nan and Null are names.
OF_LINKS = re.compile(
    rf"{OF_PROGRAMS.pattern}|null|nan|NaN|-+|[–—]|\?+"
    r"|(?i:n/a|n\.a\.|unknown|not (available|applicable|given|specified|listed|set)"
    r"|[(\[<](none|null|unknown|missing|empty|blank|n/a|not (set|given)"
    r"|not? [\w ]*(listed|available|specified|found))[)\]>])"
)
OF_WEIGHTS = re.compile(rf"{OF_LINKS.pattern}|(?i:na|nan|none|null)")
LONGEST = 60
